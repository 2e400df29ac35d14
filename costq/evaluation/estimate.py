"""The one place where patients are averaged, and estimates that carry their own uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..engine.balance import NO_TOTALS, Balance
from ..engine.propensity import effective_size
from ..engine.sample import Sample

Z95 = 1.959964
# Of a drift in outcomes, this share counts, up to so many standard errors. See benchmarks/coverage.
_DRIFT_SHARE, _MOST_DRIFT = 0.7, 2.0
FIGURES = ["estimate", "lower", "upper"]


class Population:
    """Those whom some rows stand for. Every mean and count of patients goes by its weights."""

    def __init__(
        self, weight: Floats, patient: Ints, fold: Ints, balance: Balance = NO_TOTALS
    ) -> None:
        self.weight, self.patient, self.fold = weight / weight.mean(), patient, fold
        self.balance = balance
        self.rows_per_patient = len(patient) / len(np.unique(patient))

    @classmethod
    def of(cls, sample: Sample, fold: Ints) -> "Population":
        return cls(sample.weight, sample.patient, fold, sample.balance)

    def mean(self, values: Floats) -> Floats:
        return np.asarray(self.weight @ values / len(self.weight))

    def estimate(self, scores: Floats) -> "Estimate":
        """The mean of something that is not learned anew in each fold."""
        return Estimate(scores, np.zeros_like(scores), self)

    def effective(self, followed: Floats) -> Floats:
        """For each column of further weights, the patients that its rows are worth."""
        sizes = [effective_size(self.weight * own) for own in followed.T]
        return np.asarray(np.array(sizes) / self.rows_per_patient)

    def count(self, members: Floats, like: Floats) -> Floats:
        """The size of each group, in patients who weigh what those marked in `like` do."""
        marked = self.weight * like
        usual = marked @ self.weight / marked.sum() if marked.any() else 1.0
        return np.asarray(self.weight @ members / usual / self.rows_per_patient)


@dataclass(frozen=True)
class Estimate:
    """One measure for several policies or groups. Subtracting two gives a paired difference."""

    scores: Floats  # rows x columns; their mean over the population is the estimate
    drift: Floats  # the same: a row's score under its fold's policy less under the final one
    population: Population

    @property
    def value(self) -> Floats:
        return self.population.mean(self.scores)

    @property
    def error(self) -> Floats:
        """The standard error: sampling of patients, and the drift of the learned policy."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def covariance(self) -> Floats:
        patient = self.population.patient
        centred, further = self.population.balance.errors(self.scores, self.population.weight)
        if patient.max() + 1 < len(patient):
            centred = np.column_stack([np.bincount(patient, part) for part in centred.T])
        squares = centred.T @ centred * len(centred) / (len(centred) - 1) + further.T @ further
        # An estimate is of the folds' policies, and the truth is the final policy's.
        drift = self.population.mean(self.drift)
        return np.asarray(squares / len(patient) ** 2 + np.outer(drift, drift))

    def with_drift_limited(self, within: Floats | None = None) -> "Estimate":
        """The final policy met these outcomes, so part of the drift is only its optimism.

        A share `within` a class of patients is limited by the error of the rest of that class, if
        that is less: the class's own size does not drift.
        """
        parts = [self.scores] if within is None else [self.scores, within - self.scores]
        most = _MOST_DRIFT * np.min([self.population.estimate(part).error for part in parts], 0)
        drift = np.abs(self.population.mean(self.drift))
        share = np.minimum(_DRIFT_SHARE, most / np.where(drift, drift, 1))
        return replace(self, drift=self.drift * share)

    def interval(self) -> Floats:
        """Columns x `FIGURES`."""
        return self.value[:, None] + np.outer(Z95 * self.error, [0, -1, 1])

    def moved_to(self, value: Floats | float) -> "Estimate":
        return replace(self, scores=self.scores + (value - self.value))

    def within(self, most: Floats | float) -> "Estimate":
        """Of a share, which weighting can take past what it can be."""
        return self.moved_to(np.clip(self.value, 0, most))

    def at_least(self, least: Floats) -> "Estimate":
        return self.moved_to(np.maximum(self.value, least))

    def root(self) -> "Estimate":
        root = np.sqrt(np.maximum(self.value, 0))
        return (self * (0.5 / np.where(root > 0, root, np.inf))).moved_to(root)

    def combined(self, sums: Floats) -> "Estimate":
        """A column for each row of `sums`, which weighs these columns."""
        return replace(self, scores=self.scores @ sums.T, drift=self.drift @ sums.T)

    def __add__(self, other: "Estimate") -> "Estimate":
        return replace(self, scores=self.scores + other.scores, drift=self.drift + other.drift)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1.0

    def __mul__(self, factor: float | Floats) -> "Estimate":
        return replace(self, scores=self.scores * factor, drift=self.drift * factor)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        """By the delta method; NaN where the denominator is 0."""
        below = np.where(other.value == 0, np.nan, other.value)
        ratio = self.value / below
        change = (self - other * ratio) * (1 / below)
        return replace(change, scores=change.scores + ratio)


def stacked(estimates: Sequence[Estimate]) -> Estimate:
    """Their columns side by side, so that their errors stay paired."""
    scores, drift = (
        np.hstack([e.scores for e in estimates]),
        np.hstack([e.drift for e in estimates]),
    )
    return Estimate(scores, drift, estimates[0].population)


def share_below(values: Floats, mass: Floats) -> Floats:
    """For each row, the share of `mass` that lies at lower values. Ties count half."""
    level = np.unique(values, return_inverse=True)[1]
    at = np.bincount(level, mass) / (mass.sum() or 1.0)
    return np.asarray((np.cumsum(at) - at / 2)[level])


def at_least_binomial(figures: Floats, count: Floats) -> Floats:
    """Widens a share's interval to Wilson's for `count` patients: none seen is not none at all."""
    (share, lower, upper), slack = figures.T, Z95**2 / np.maximum(count, 1e-9)
    middle = (share + slack / 2) / (1 + slack)
    reach = np.sqrt(slack * share * (1 - share) + slack**2 / 4) / (1 + slack)
    widened = [share, np.minimum(lower, middle - reach), np.maximum(upper, middle + reach)]
    return np.asarray(np.clip(np.column_stack(widened), 0, 1))
