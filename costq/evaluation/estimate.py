"""Estimates that carry their own uncertainty through sums, differences and ratios."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints

Z95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """One measure for several policies. Subtracting two gives a paired difference."""

    scores: Floats  # rows x policies; their mean is the estimate
    drift: Floats  # the same: a row's score under its fold's policy less under the final one
    patient: Ints
    fold: Ints

    @classmethod
    def steady(cls, scores: Floats, patient: Ints, fold: Ints) -> "Estimate":
        """Of something that is not learned anew in each fold."""
        return cls(scores, np.zeros_like(scores), patient, fold)

    @property
    def value(self) -> Floats:
        return np.asarray(self.scores.mean(axis=0))

    @property
    def error(self) -> Floats:
        """The standard error: sampling of patients, plus how much the learned policy varies."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def covariance(self) -> Floats:
        centred = self.scores - self.value
        if self.patient.max() + 1 < len(self.patient):
            centred = np.column_stack([np.bincount(self.patient, part) for part in centred.T])
        sampling = centred.T @ centred * len(centred) / (len(centred) - 1) / len(self.scores) ** 2
        return np.asarray(sampling + self._learning_covariance())

    def _learning_covariance(self) -> Floats:
        """How the folds' mean drifts vary, beyond what their own sampling noise explains."""
        parts = [self.drift[self.fold == k] for k in range(self.fold.max() + 1)]
        parts = [part for part in parts if len(part)]
        means = np.array([part.mean(axis=0) for part in parts])
        noise = np.mean([part.var(axis=0) / len(part) for part in parts], axis=0)
        centred = (means - means.mean(axis=0)) / np.sqrt(max(len(parts) - 1, 1))
        seen = (centred**2).sum(axis=0)
        centred *= np.sqrt(np.maximum(seen - noise, 0) / np.where(seen > 0, seen, 1))
        return np.asarray(centred.T @ centred)

    def table(self, low: float = -np.inf, high: float = np.inf) -> pd.DataFrame:
        """A row per policy: estimate, lower, upper, kept within what the measure can be."""
        value, reach = self.value, Z95 * self.error
        figures = {"estimate": value, "lower": value - reach, "upper": value + reach}
        return pd.DataFrame(figures).clip(low, high)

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


def at_least_binomial(figures: Floats, count: Floats) -> Floats:
    """Widens a share's interval to Wilson's for `count` patients: none seen is not none at all."""
    (share, lower, upper), slack = figures.T, Z95**2 / np.maximum(count, 1e-9)
    middle = (share + slack / 2) / (1 + slack)
    reach = np.sqrt(slack * share * (1 - share) + slack**2 / 4) / (1 + slack)
    widened = [share, np.minimum(lower, middle - reach), np.maximum(upper, middle + reach)]
    return np.asarray(np.clip(np.column_stack(widened), 0, 1))
