"""A scenario shaped like a hospital's records: 20 columns, in a baseline and four panels.

Two hidden factors, inflammation and organ damage, drive the panels, and either can cause the
outcome. So the ill are a mixture, and no normal or linear model is right.

All that a panel tells is one index, a weighted sum of its flags and of the logs of its
measurements. No single column gives the index away, but together they fix it exactly. That lets
`oracle` solve the world on five numbers, while a learner must find them among the 20.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arrays import Floats
from ..cohort.spec import Spec
from .practice import OrderingHabits
from .scenario import Scenario

_LOADINGS = np.array([[0.7, 0.1], [0.1, 0.7], [0.8, 0.0], [0.2, 0.8]])  # panels x factors
_BY_BASELINE = np.array([0.25, 0.2, 0.1, 0.25])


@dataclass(frozen=True)
class _SimulatedPanel:
    name: str
    cost: float
    lead: str  # the measurement that makes up the rest of the index
    second: str
    idle: str  # follows the index a little, and adds nothing to the other columns
    flag: str

    def columns(self, index: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        """They depend on the patient through the index alone."""
        second, idle = np.outer([0.4, 0.3], index) + rng.standard_normal((2, len(index)))
        flag = rng.random(len(index)) < expit(index - 1.5)
        lead = index - 0.45 * second - 0.8 * flag
        return {
            self.lead: (20 * np.exp(0.8 * lead)).round(3),
            self.second: (5 * np.exp(0.5 * second)).round(3),
            self.idle: (100 + 12 * idle).round(),
            self.flag: flag.astype(float),
        }


_PANELS = (
    _SimulatedPanel("Blood", 15, "blood_1", "blood_2", "blood_3", "blood_flag"),
    _SimulatedPanel("Urine", 25, "urine_1", "urine_2", "urine_3", "urine_flag"),
    _SimulatedPanel("Markers", 70, "marker_1", "marker_2", "marker_3", "marker_flag"),
    _SimulatedPanel("Scan", 140, "scan_1", "scan_2", "scan_3", "scan_flag"),
)


class _PanelScenario(Scenario):
    """Its values are the indices of the baseline and of each panel."""

    @property
    def noise_covariance(self) -> Floats:
        shared = _LOADINGS @ _LOADINGS.T
        return np.asarray(shared + np.diag(1 - np.diag(shared)))

    def baseline_of(self, table: pd.DataFrame) -> Floats:
        age, days = (table["age"] - 60) / 12, np.log(table["days_ill"] / 4)
        return np.asarray(0.7 * age + 0.5 * days + 1.1 * (table["smoker"] - 0.3))[:, None]

    def written(self, values: Floats, rng: np.random.Generator) -> pd.DataFrame:
        panels = zip(_PANELS, values[:, 1:].T, strict=True)
        return pd.concat([pd.DataFrame(own.columns(index, rng)) for own, index in panels], axis=1)


def _draw_baseline(rng: np.random.Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "age": np.clip(rng.normal(60, 12, n), 18, 100).round(),
            "days_ill": np.maximum(rng.lognormal(np.log(4), 0.8, n), 0.1).round(1),
            "smoker": (rng.random(n) < 0.3).astype(int),
            "female": (rng.random(n) < 0.5).astype(int),
        }
    )


def _risk(values: Floats) -> Floats:
    baseline, blood, urine, markers, scan = values.T
    # A very low blood index is a bad sign too.
    inflamed = expit(0.3 * baseline + 0.6 * blood + 0.3 * blood**2 + 1.5 * markers - 3.6)
    damaged = expit(0.4 * baseline + 0.7 * urine + 1.8 * scan - 3.4)
    return np.asarray(1 - (1 - inflamed) * (1 - damaged))


FOUR_PANELS = _PanelScenario(
    name="four-panels",
    description=(
        "Ours: four baseline columns and four panels of four, with skewed and yes-or-no columns. "
        "Either of two hidden factors can cause the outcome."
    ),
    spec=Spec.from_dict(
        {
            "title": "Four panels (synthetic)",
            "synthetic": True,
            "outcome": "ill",
            "baseline": ["age", "days_ill", "smoker", "female"],
            "order": ["first_test", "second_test", "third_test", "fourth_test"],
            "tests": [
                {"name": p.name, "columns": [p.lead, p.second, p.idle, p.flag], "cost": p.cost}
                for p in _PANELS
            ],
        }
    ),
    draw_baseline=_draw_baseline,
    results=lambda baseline, noise: _BY_BASELINE * baseline + noise,
    risk=_risk,
    practice=OrderingHabits(
        first=(1.4, 0.8, 0.0, -0.3),
        first_by_baseline=(0.2, 0.3, 0.4, 0.5),
        further=0.2,
        further_by_result=0.6,
    ),
    cost_weight=0.0005,
)
