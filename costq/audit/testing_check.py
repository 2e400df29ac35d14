"""Does testing follow the outcome, among patients whose records so far look alike?

Under the method's assumption the outcome tells nothing about the next test once the history is
known. Each patient's path is read as a series of offers, each of one test, taken or not. The check
is the covariance of two surprises: in taking the offer, and in the outcome. It is zero if either
model is right.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, ndtri

from ..arrays import Bools, Floats, Ints
from ..engine.encoding import Encoder, Features
from ..engine.graph import START, STOP, State
from ..engine.learners.curves import Curves, curve_table
from ..engine.learners.ridge import Problem
from ..engine.learners.smooth import fit_smooth
from ..engine.sample import Folds, Sample

# On sound records the pooled check and those of single tests together fire about 1 time in 50.
_POOLED_LEVEL, _SINGLE_LEVEL = 0.015, 0.007
_LEAST_LOG_RATIO = np.log(1.1)  # a smaller lean is not worth a correction, however certain
_FEWEST_OFFERS, _FEWEST_EACH_WAY = 30, 5
_MOST_PATIENTS = 20_000
_RIDGE = 1.0
_LARGEST_LOG_RATIO = 6.0


@dataclass(frozen=True, eq=False)
class Offers:
    """Patients with one history, of whom some had one test next."""

    test: int
    patient: Ints
    weight: Floats
    taken: Bools
    log_odds: Floats  # of taking it, by the history alone
    surprise: Floats  # the outcome, less all that the history foretells of it
    expected: Floats  # the outcome, less that surprise
    freedom: float  # the share of the surprise's variance that fitting has left


@dataclass(frozen=True)
class Lean:
    """How far testing follows the outcome: having the event, or one standard deviation more."""

    log_ratio: float  # of the odds of a test
    error: float
    z: float
    chances: tuple[float, float]  # of a test for like patients, with that outcome and without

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
        outcomes = (1 - expected, -expected) if binary else (0.5, -0.5)
        high, low = (np.average(expit(log_odds + log_ratio * y), weights=weight) for y in outcomes)
        return cls(log_ratio, spread / information, float(terms.sum() / spread), (high, low))

    def passes(self, level: float) -> bool:
        return bool(abs(self.z) > ndtri(1 - level / 2) and abs(self.log_ratio) > _LEAST_LOG_RATIO)


@dataclass(frozen=True)
class OutcomeCheck:
    pooled: Lean | None  # None if no test was both given and withheld often enough
    by_test: dict[int, Lean]

    @property
    def found(self) -> bool:
        singles = (own.passes(_SINGLE_LEVEL / len(self.by_test)) for own in self.by_test.values())
        return self.pooled is not None and (self.pooled.passes(_POOLED_LEVEL) or any(singles))


def check_testing(sample: Sample) -> OutcomeCheck:
    """It uses no seed and no folds, so a cohort has one answer."""
    if sample.patient.max() >= _MOST_PATIENTS:
        chosen = Folds.draw(sample.patient, 1, 0).rank < _MOST_PATIENTS
        sample = sample.take(np.flatnonzero(chosen))
    offers, binary = list(_all_offers(sample)), sample.schema.binary
    by_test = {
        test: Lean.of([own for own in offers if own.test == test], binary)
        for test in sorted({own.test for own in offers})
    }
    return OutcomeCheck(Lean.of(offers, binary) if offers else None, by_test)


def _all_offers(sample: Sample) -> Iterator[Offers]:
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    adjusting = Encoder.fit(sample.adjuster_columns, sample.adjusters, sample.state)
    encoded, adjusters = encoder(sample.values), adjusting(sample.adjusters)
    outcome = sample.outcome
    if not sample.schema.binary:  # a wild value must not decide the check
        outcome = np.clip(outcome, *np.quantile(outcome, (0.005, 0.995)))
        outcome = (outcome - outcome.mean()) / (outcome.std() or 1.0)
    for state, rows, action in _histories(sample):
        if len(rows) >= _FEWEST_OFFERS:
            known = encoder.select(encoded, state, rows)
            known = known.beside(adjusting.select(adjusters, START, rows))
            yield from _offers_in(
                sample.take(rows), known, outcome[rows], action, sample.weight[rows]
            )


def _histories(sample: Sample) -> Iterator[tuple[State, Ints, Ints]]:
    """Each state that patients passed through, with those rows and what they had next."""
    state, going = np.zeros(len(sample), dtype=np.int64), np.ones(len(sample), dtype=bool)
    for action in sample.order.astype(np.int64).T:
        for own in np.unique(state[going]).tolist():
            rows = np.flatnonzero(going & (state == own))
            yield own, rows, action[rows]
        going &= action != STOP
        state[going] |= 1 << action[going]


def _offers_in(
    part: Sample, known: Features, outcome: Floats, action: Ints, weight: Floats
) -> Iterator[Offers]:
    """The tests are offered as listed, each to those who took none of the earlier ones."""
    waiting, foretold = np.arange(len(action)), None
    for test in range(part.test_count):
        taken = action[waiting] == test
        rows, waiting = waiting, waiting[~taken]
        too_few = len(rows) < _FEWEST_OFFERS or min(taken.sum(), len(waiting)) < _FEWEST_EACH_WAY
        if too_few or np.ptp(outcome[rows]) == 0:
            continue
        if foretold is None:
            foretold = _fitted(known, outcome, weight, binary=part.schema.binary)
            foretold = expit(foretold) if part.schema.binary else foretold
        own = known.take(rows)
        log_odds = _fitted(own, taken.astype(float), weight[rows], binary=True)
        terms = np.column_stack([np.ones(len(rows)), own.x, log_odds, foretold[rows]])
        doubt = _precision(weight[rows]) * expit(log_odds) * expit(-log_odds)
        surprise, used = _unexplained(outcome[rows] - foretold[rows], terms, doubt)
        expected, freedom = outcome[rows] - surprise, max(1 - used / len(rows), 0.1)
        yield Offers(
            test, part.patient[rows], weight[rows], taken, log_odds, surprise, expected, freedom
        )


def _precision(weight: Floats) -> Floats:
    return np.asarray(weight * weight.sum() / (weight @ weight))


def _fitted(features: Features, y: Floats, weight: Floats, *, binary: bool) -> Floats:
    problem = Problem(y, _precision(weight), np.zeros(len(y)), binary)
    model, _ = fit_smooth(features, problem, Folds(np.arange(len(y)), 2))
    return model(Curves(features.x, curve_table()))


def _unexplained(values: Floats, terms: Floats, weight: Floats) -> tuple[Floats, float]:
    """Residuals, and the degrees of freedom used.

    Both models shrink, so both leave a little of the same trend, which would pass for a link.
    """
    gram = (terms.T * weight) @ terms
    inverse = np.linalg.inv(gram + np.diag(np.r_[1e-6, np.full(len(gram) - 1, _RIDGE)]))
    slopes = inverse @ (terms.T @ (weight * values))
    return values - terms @ slopes, float(np.trace(inverse @ gram))


def _log_ratio(taken: Bools, log_odds: Floats, surprise: Floats, weight: Floats) -> float:
    """The slope of a logistic regression on the surprise, from the history's log odds."""
    slope = 0.0
    for _ in range(12):
        chance = expit(log_odds + slope * surprise)
        step = (weight * (taken - chance)) @ surprise
        step /= (weight * chance * (1 - chance)) @ surprise**2 + 1e-9
        slope = float(
            np.clip(slope + np.clip(step, -1, 1), -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO)
        )
    return slope
