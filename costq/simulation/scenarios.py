"""The built-in scenarios.

Only Scenario 1's patients and prices are the paper's. Its supplement, with Scenario 2's formula
and both behaviour policies, was not available, so those are ours, written to its description.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from ..arrays import Floats
from ..cohort.spec import Spec
from ..errors import InputError
from ..prostate import HIGHEST_PSA, pcpt1_log_odds
from .four_panels import FOUR_PANELS
from .practice import OrderingHabits
from .scenario import Scenario

ORDER_COLUMNS = ["first_test", "second_test"]


def get_scenario(name: str) -> Scenario:
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario {name!r}. Choose one of: {', '.join(SCENARIOS)}.")
    return SCENARIOS[name]


def _abstract_spec(title: str, costs: list[float], order: list[str]) -> Spec:
    """Baseline X0, results X1, X2, ... and outcome Y, as the paper names them."""
    numbers = range(1, len(costs) + 1)
    keys: dict[str, Any] = {
        "title": title,
        "synthetic": True,
        "outcome": "Y",
        "baseline": ["X0"],
        "risk_score": "X0",
        "labels": {"X0": "Baseline score", **{f"X{j}": f"Result {j}" for j in numbers}},
        "tests": [
            {"name": f"Test {j}", "columns": [f"X{j}"], "cost": costs[j - 1]} for j in numbers
        ],
    }
    return Spec.from_dict({**keys, "order": order} if order else keys)


def _truncated_normal(mean: Floats | float, sd: float, quantile: Floats) -> Floats:
    """The quantile function of a normal distribution truncated to [-2, 2]."""
    low, high = ndtr((-2 - mean) / sd), ndtr((2 - mean) / sd)
    return np.asarray(mean + sd * ndtri(low + quantile * (high - low)))


def _scenario1_risk(values: Floats) -> Floats:
    x0, x1, x2 = values.T
    waves = 8 * np.sin(2 * x1) * np.sin(2 * x2) / 2.2
    return np.asarray(expit(0.15 * x0 + 1.2 * x1 + 1.2 * x2 + waves))


SCENARIO1 = Scenario(
    name="scenario1",
    description=(
        "The paper's Scenario 1: two tests that say most when read together, so the best policy "
        "tests nearly everyone. The rule by which tests were ordered is ours."
    ),
    spec=_abstract_spec("Scenario 1 (synthetic)", [0.01, 0.02], ORDER_COLUMNS),
    draw_baseline=lambda rng, n: pd.DataFrame({"X0": _truncated_normal(0, 1, rng.random(n))}),
    results=lambda baseline, noise: _truncated_normal(baseline, 0.9, ndtr(noise)),
    risk=_scenario1_risk,
    practice=OrderingHabits(first=(0.7, 0.7), first_by_baseline=(0.7, -0.3), further=0.2),
)


def _scenario2_risk(values: Floats) -> Floats:
    x0, x1, x2 = values.T
    main_effects = 2 * np.cos(np.pi * x0) + 4 * (x1 - 0.5) ** 2 + 0.3 * np.sin(2 * np.pi * x2)
    interactions = 12 * x0**2 * (x1 - 0.5) + 12 * (1 - x0) * x1**2 * np.cos(np.pi * x2)
    return np.asarray(expit((main_effects + interactions) / 3))


SCENARIO2 = Scenario(
    name="scenario2",
    description=(
        "Our own version of the paper's Scenario 2: independent uniform measurements and a weak "
        "nonlinear signal. The prices are the paper's; the formula and the ordering rule are ours."
    ),
    spec=_abstract_spec("Scenario 2, our version (synthetic)", [0.004, 0.002], ORDER_COLUMNS),
    draw_baseline=lambda rng, n: pd.DataFrame({"X0": rng.random(n)}),
    results=lambda baseline, noise: ndtr(noise),
    risk=_scenario2_risk,
    practice=SCENARIO1.practice,
    scores=lambda values: (values - 0.5) * 12**0.5,
)


def _normal_baseline(rng: np.random.Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame({"X0": rng.standard_normal(n)})


def _crossover_risk(values: Floats) -> Floats:
    x0, x1, x2 = values.T
    return np.asarray(expit(0.9 * x0 + 1.8 * expit(-3 * x0) * x1 + 1.8 * expit(3 * x0) * x2))


CROSSOVER = Scenario(
    name="crossover",
    description=(
        "Ours: Test 1 is informative at a low baseline score and Test 2 at a high one, so no "
        "fixed panel is best."
    ),
    spec=_abstract_spec("Crossover (synthetic)", [0.04, 0.04], ORDER_COLUMNS),
    draw_baseline=_normal_baseline,
    results=lambda baseline, noise: 0.3 * baseline + noise,
    risk=_crossover_risk,
    practice=OrderingHabits(first=(0.7, 0.7), first_by_baseline=(0.5, 0.1)),
)

THREE_TESTS = Scenario(
    name="three-tests",
    description=(
        "Ours: a cheap weak test, a dear strong one, and a third that only echoes the baseline "
        "and is useless. The order of testing is not recorded."
    ),
    spec=_abstract_spec("Three tests, one useless (synthetic)", [0.01, 0.09, 0.01], order=[]),
    draw_baseline=_normal_baseline,
    results=lambda baseline, noise: np.array([0.3, 0.2, 0.7]) * baseline + noise,
    risk=lambda values: expit(values @ np.array([0.7, 0.9, 1.4, 0.0]) - 1),
    practice=OrderingHabits(
        first=(1.4, 0.4, -0.2),
        first_by_baseline=(0.3, 0.6, 0.1),
        further=0.3,
        further_by_result=0.6,
        listed_order_only=True,
    ),
)


# The prostate cohort is built on standard scores of logit PCPT, log PHI and logit MPS. Its
# constants were solved for a prevalence of 20%, median PHI 30 without and 50 with high-grade
# cancer, and AUCs near 0.66 (PCPT), 0.77 (PHI), 0.75 (MPS) and 0.83 (all three).
_PCPT_CENTRE, _PCPT_SPREAD = -2.03, 0.84
_PHI_CENTRE, _PHI_SPREAD = 3.5, 0.53
_MPS_CENTRE = -0.9
_CORRELATION_WITH_PCPT = np.array([0.3, 0.42])


def _draw_men(rng: np.random.Generator, n: int) -> pd.DataFrame:
    """Men referred for biopsy, all within the PCPT calculator's ranges."""
    age = 55 + np.floor(32 * rng.beta(0.95, 2.0, n))
    psa = np.clip(rng.lognormal(np.log(4.65), 0.5, n), 0.3, HIGHEST_PSA).round(2)
    dre, biopsy, african_american = (rng.random(n) < share for share in (0.23, 0.2, 0.1))
    return pd.DataFrame(
        {
            "age": age.astype(int),
            "age_group": np.where(age < 65, "55 to 64", "65 and over"),
            "PSA": psa,
            "abnormal_DRE": np.where(dre, "yes", "no"),
            "prior_negative_biopsy": np.where(biopsy, "yes", "no"),
            "african_american": np.where(african_american, "yes", "no"),
            "PCPT": 100 * expit(pcpt1_log_odds(psa, age, dre, biopsy, african_american)),
        }
    )


def _pcpt_score(percent: Floats) -> Floats:
    return np.asarray((logit(percent / 100) - _PCPT_CENTRE) / _PCPT_SPREAD)


def _prostate_results(baseline: Floats, noise: Floats) -> Floats:
    shared = _CORRELATION_WITH_PCPT
    phi, mps = (shared * _pcpt_score(baseline) + np.sqrt(1 - shared**2) * noise).T
    return np.column_stack(
        [np.exp(_PHI_CENTRE + _PHI_SPREAD * phi), 100 * expit(_MPS_CENTRE + mps)]
    )


def _prostate_scores(values: Floats) -> Floats:
    pcpt, phi, mps = values.T
    return np.column_stack(
        [
            _pcpt_score(pcpt),
            (np.log(phi) - _PHI_CENTRE) / _PHI_SPREAD,
            logit(mps / 100) - _MPS_CENTRE,
        ]
    )


PROSTATE = Scenario(
    name="prostate",
    description=(
        "Ours: simulated men referred for prostate biopsy, with a PCPT 1.0 score, a blood test "
        "(PHI) and a urine test (MPS). No real patient is in it."
    ),
    spec=Spec.from_dict(
        {
            "title": "Prostate biopsy (synthetic)",
            "synthetic": True,
            "disease": "high-grade prostate cancer",
            "procedure": "biopsy",
            "outcome": "high_grade",
            "baseline": ["PCPT"],
            "risk_score": "PCPT",
            "subgroups": ["age_group"],
            "order": ORDER_COLUMNS,
            "currency": "USD",
            "labels": {
                "PCPT": "PCPT 1.0 risk score",
                "PHI": "Prostate Health Index",
                "MPS": "MyProstateScore",
                "high_grade": "High-grade cancer",
                "age_group": "Age group",
            },
            "units": {"PCPT": "%"},
            "tests": [
                {"name": "PHI", "columns": ["PHI"], "cost": 100},
                {"name": "MPS", "columns": ["MPS"], "cost": 760},
            ],
        }
    ),
    draw_baseline=_draw_men,
    results=_prostate_results,
    risk=lambda values: expit(_prostate_scores(values) @ np.array([0.1, 1.0, 0.85]) - 1.94),
    practice=OrderingHabits(first=(1.0, 0.5), first_by_baseline=(0.3, 0.6), further=0.1),
    scores=_prostate_scores,
    noise_correlation=0.2,
    cost_weight=0.024 / 760,  # makes MPS cost what it does in the paper's analysis of the trial
    decimals=2,
)

SCENARIOS = {
    each.name: each
    for each in (SCENARIO1, SCENARIO2, CROSSOVER, THREE_TESTS, PROSTATE, FOUR_PANELS)
}
