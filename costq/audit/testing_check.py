"""Does testing follow the outcome, among patients whose records so far look alike?

Under the method's assumption the outcome tells nothing about the next test once the history is
known. The check is the covariance of two surprises: in having the test, and in the outcome. Under
the assumption it is zero if the model of either is right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtri

from ..arrays import Bools, Floats
from ..engine.graph import test_names
from ..engine.sample import Folds, Sample
from .offers import Offers, offers_in

# On sound records the pooled check and those of single tests together fire about 1 time in 50.
_POOLED_LEVEL, _SINGLE_LEVEL = 0.015, 0.007
_LEAST_LOG_RATIO = np.log(1.1)  # a smaller lean is not worth a correction, however certain
_LARGEST_LOG_RATIO = 6.0
_LEAST_CHANCE = 0.02
_MOST_PATIENTS = 20_000


@dataclass(frozen=True)
class Lean:
    """How far testing follows the outcome: having the event, or one standard deviation more."""

    log_ratio: float  # of the odds of a test
    error: float
    z: float
    chances: tuple[float, float]  # of a test for like patients, with that outcome and without
    outcomes: tuple[float, float]  # the mean as the tested would tell it, and as it is

    @classmethod
    def of(cls, offers: Sequence[Offers], binary: bool) -> Self:
        patient, weight, taken, log_odds, surprise, expected = (
            np.concatenate([getattr(own, name) for own in offers])
            for name in ("patient", "weight", "taken", "log_odds", "surprise", "expected")
        )
        chance = expit(log_odds)
        terms = weight * (taken - chance) * surprise
        freedom = np.repeat([own.freedom for own in offers], [len(own.taken) for own in offers])
        spread = float(np.linalg.norm(np.bincount(patient, terms / np.sqrt(freedom)))) or np.inf
        information = float((weight * chance * (1 - chance)) @ surprise**2) + 1e-12
        log_ratio = _log_ratio(taken, log_odds, surprise, weight)
        levels = (1 - expected, -expected) if binary else (0.5, -0.5)
        high, low = (np.average(expit(log_odds + log_ratio * y), weights=weight) for y in levels)
        told, real = (
            np.average(expected, weights=weight) + np.average(surprise, weights=own)
            for own in (weight * taken / chance.clip(_LEAST_CHANCE), weight)
        )
        z = float(terms.sum() / spread)
        return cls(log_ratio, spread / information, z, (high, low), (told, real))

    def passes(self, level: float) -> bool:
        return bool(abs(self.z) > ndtri(1 - level / 2) and abs(self.log_ratio) > _LEAST_LOG_RATIO)


@dataclass(frozen=True)
class Reason:
    """A recorded column, and how it multiplies the odds of a test for each standard deviation."""

    column: str
    test: str
    odds_ratio: float  # 1 or more, whichever way the column works


@dataclass(frozen=True)
class OutcomeCheck:
    pooled: Lean | None  # None if no test was both given and withheld often enough
    by_test: dict[int, Lean]
    strongest_reason: Reason | None

    @property
    def found(self) -> bool:
        singles = (own.passes(_SINGLE_LEVEL / len(self.by_test)) for own in self.by_test.values())
        return self.pooled is not None and (self.pooled.passes(_POOLED_LEVEL) or any(singles))


def check_testing(sample: Sample) -> OutcomeCheck:
    """It uses no seed and no folds, so a cohort has one answer."""
    if sample.patient.max() >= _MOST_PATIENTS:
        chosen = Folds.draw(sample.patient, 1, 0).rank < _MOST_PATIENTS
        sample = sample.take(np.flatnonzero(chosen))
    offers, binary = list(offers_in(sample)), sample.schema.binary
    by_test = {
        test: Lean.of([own for own in offers if own.test == test], binary)
        for test in sorted({own.test for own in offers})
    }
    pooled = Lean.of(offers, binary) if offers else None
    return OutcomeCheck(pooled, by_test, _strongest_reason(offers, test_names(sample.schema.spec)))


def _strongest_reason(offers: Sequence[Offers], names: list[str]) -> Reason | None:
    """A column's pull on a test is averaged over that test's offers, by their precision.

    Where the column was not yet known it had no pull, so a few odd patients cannot win.
    """
    reasons = []
    for test in sorted({own.test for own in offers}):
        made = [own for own in offers if own.test == test]
        precision = [len(own.taken) * own.taken.var() for own in made]
        for column in dict.fromkeys(column for own in made for column in own.pulls):
            pull = np.average([own.pulls.get(column, 0.0) for own in made], weights=precision)
            reasons.append(Reason(column, names[test], float(np.exp(pull))))
    return max(reasons, key=lambda reason: reason.odds_ratio, default=None)


def _log_ratio(taken: Bools, log_odds: Floats, surprise: Floats, weight: Floats) -> float:
    """The slope of a logistic regression on the surprise, from the history's log odds."""
    slope = 0.0
    for _ in range(12):
        chance = expit(log_odds + slope * surprise)
        curvature = (weight * chance * (1 - chance)) @ surprise**2 + 1e-9
        slope += np.clip((weight * (taken - chance)) @ surprise / curvature, -1, 1)
    return float(np.clip(slope, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))
