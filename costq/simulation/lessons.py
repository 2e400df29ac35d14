"""Small experiments for teaching, on simulated patients whose truth is known.

They use the prostate scenario, in which a score is free, test 0 is cheap and test 1 is dear.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import entr

from ..arrays import Floats, Ints
from ..audit.screening import screen
from ..engine.encoding import Encoder
from ..engine.graph import State, state_of
from ..engine.propensity import PropensityModel
from ..engine.sample import Sample
from ..engine.settings import Settings
from ..evaluation.aipw import AipwEstimator, history_design
from ..evaluation.estimate import Population
from ..evaluation.quintiles import risk_groups
from .scenarios import PROSTATE

WORLD = PROSTATE
BOTH = state_of([0, 1])
TEST_NAMES = ("Blood test", "Urine test")
COST_WEIGHT = 1e-4  # the log loss that one dollar is worth
HOSPITAL_SIZE = 2000

_HOSPITALS = 12
_TREAT_AT = 0.15
_NODES = np.linspace(-4, 4, 161)  # a result's standard normal noise


@dataclass(frozen=True, eq=False)
class OrderingLesson:
    """One hospital's records."""

    patients: int
    shares: pd.DataFrame  # fifths of the score x (no test, each test alone, both)
    diseased: float  # among everyone
    diseased_if_fully_tested: float


def who_is_tested(selectivity: float, patients: int = 20_000) -> OrderingLesson:
    """`selectivity` is how hard clinicians lean on what they know; at 0 they test at random."""
    cohort = WORLD.cohort(patients, selectivity=selectivity)
    sample = Sample.of(cohort)
    groups, state = risk_groups(cohort, np.empty(0), sample.weight), sample.state
    shares = pd.crosstab(groups.label, state, normalize="index").set_axis(list(groups.names))
    full = state == BOTH
    return OrderingLesson(
        patients,
        shares.reindex(columns=range(BOTH + 1), fill_value=0.0),
        float(cohort.outcome.mean()),
        float(cohort.outcome[full].mean()),
    )


def score_a_rule(selectivity: float, threshold: float) -> pd.DataFrame:
    """The share treated by a rule: do both tests, and treat at a risk of `threshold` or more.

    A row for each hospital. The columns are "truth" (with the results that nobody ordered),
    "fully tested", and "weighted" (the estimator behind every figure in COST-Q).
    """
    return pd.DataFrame(_score_at(seed, selectivity, threshold) for seed in range(_HOSPITALS))


def is_biased(estimates: pd.DataFrame) -> dict[str, bool]:
    """Whether each column's mean is further from the column "truth" than chance would take it."""
    errors = estimates.drop(columns="truth").sub(estimates["truth"], axis=0)
    return {name: bool(abs(own.mean()) > 3 * own.sem()) for name, own in errors.items()}


def _score_at(seed: int, selectivity: float, threshold: float) -> dict[str, float]:
    sample = Sample.of(WORLD.cohort(HOSPITAL_SIZE, seed, selectivity=selectivity))
    treated = 1.0 * (WORLD.patients(HOSPITAL_SIZE, seed).risk >= threshold)
    return {
        "truth": float(treated.mean()),
        "fully tested": float(treated[sample.state == BOTH].mean()),
        "weighted": _estimate(sample, treated),
    }


def _propensity(sample: Sample) -> PropensityModel:
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    return PropensityModel(sample, encoder, Settings())


def _estimate(sample: Sample, values: Floats) -> float:
    """COST-Q's estimate of their mean, from the values of those who had both tests."""
    propensity, full = _propensity(sample), np.flatnonzero(sample.state == BOTH)

    def design(state: State, rows: Ints) -> Floats:
        features = propensity.features(state, rows)
        return history_design(features, features.x.sum(axis=1), sample.outcome[rows])

    estimator = AipwEstimator(propensity, Population.of(sample, propensity.folds.label), design)
    return float(estimator.scores(BOTH, full, values[full, None]).mean())


def score_under_a_hunch(odds_ratio: float) -> pd.DataFrame:
    """The share of patients who are cases that the same rule finds, when clinicians sense disease.

    A row for each hospital. The columns are "truth"; "fully tested"; "paper", weighted by the
    history alone; "corrected", COST-Q's estimate; and "found", whether its check warned.
    """
    return pd.DataFrame(_score_with_hunch(seed, odds_ratio) for seed in range(_HOSPITALS))


def _score_with_hunch(seed: int, odds_ratio: float) -> dict[str, float]:
    cohort = WORLD.cohort(HOSPITAL_SIZE, seed, hunch=np.log(odds_ratio))
    cases = cohort.outcome * (WORLD.patients(HOSPITAL_SIZE, seed).risk >= _TREAT_AT)
    screening, plain = screen(cohort), Sample.of(cohort)
    return {
        "truth": float(cases.mean()),
        "fully tested": float(cases[plain.state == BOTH].mean()),
        "paper": float(np.average(cases, weights=_propensity(plain).weight(BOTH))),
        "corrected": _estimate(screening.sample, cases),
        "found": screening.check.found,
    }


@dataclass(frozen=True, eq=False)
class Opening:
    """One test taken first, worked backward from the other. Worth is in dollars."""

    test: int
    risk: Floats  # after each of its possible results, rising
    chance: Floats  # of each result
    second_worth: Floats  # of the other test, after each result
    goes_on: float  # the chance that this exceeds the other's price
    own_worth: float
    option_worth: float  # of being free to order the other test, net of its price
    price: float

    @property
    def net_worth(self) -> float:
        return self.own_worth + self.option_worth - self.price


@dataclass(frozen=True, eq=False)
class Backward:
    risk: float  # before any test
    openings: tuple[Opening, Opening]

    @property
    def best(self) -> Opening | None:
        """None if it is best to order nothing."""
        opening = max(self.openings, key=lambda own: own.net_worth)
        return opening if opening.net_worth > 0 else None


def work_backward(score: float, prices: tuple[float, float]) -> Backward:
    """The best first step for one patient, exactly, by summing over both tests' results."""
    noise = np.stack(np.meshgrid(_NODES, _NODES, indexing="ij"), axis=-1).reshape(-1, 2)
    baseline = np.full((len(noise), 1), float(score))
    risk = WORLD.risk(np.hstack([baseline, WORLD.results(baseline, noise)]))
    mass = np.exp(-((noise @ np.linalg.inv(WORLD.noise_covariance)) * noise).sum(axis=1) / 2)
    risk, mass = (cells.reshape(len(_NODES), -1) for cells in (risk, mass / mass.sum()))
    openings = _opening(0, risk, mass, prices), _opening(1, risk.T, mass.T, prices)
    return Backward(float((risk * mass).sum()), openings)


def _opening(test: int, risk: Floats, mass: Floats, prices: tuple[float, float]) -> Opening:
    """Rows are this test's results, and columns the other's."""
    chance = mass.sum(axis=1)
    after = (risk * mass).sum(axis=1) / chance
    second = doubt_in_dollars(after) - (doubt_in_dollars(risk) * mass).sum(axis=1) / chance
    own = doubt_in_dollars(chance @ after) - chance @ doubt_in_dollars(after)
    gain = np.maximum(second - prices[1 - test], 0)
    goes_on, option = float(chance @ (gain > 0)), float(chance @ gain)
    return Opening(test, after, chance, second, goes_on, float(own), option, prices[test])


def doubt_in_dollars(risk: Floats) -> Floats:
    """The log loss to expect on stopping at a true risk."""
    return np.asarray((entr(risk) + entr(1 - risk)) / COST_WEIGHT)
