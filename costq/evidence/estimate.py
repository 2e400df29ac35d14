"""Estimates that carry their own uncertainty through sums, differences and ratios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints

Z95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """One measure for several policies. Subtracting two gives a paired difference."""

    scores: Floats  # rows x policies; their mean is the estimate
    drift: Floats  # folds x policies: the fold's policy less the final one, on the fold's rows
    patient: Ints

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
        return sampling + (np.cov(self.drift, rowvar=False) if len(self.drift) > 1 else 0)

    def table(self, low: float = -np.inf, high: float = np.inf) -> pd.DataFrame:
        """A row per policy: estimate, lower, upper, kept within what the measure can be."""
        value, reach = self.value, Z95 * self.error
        figures = {"estimate": value, "lower": value - reach, "upper": value + reach}
        return pd.DataFrame(figures).clip(low, high)

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.scores + other.scores, self.drift + other.drift, self.patient)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1.0

    def __mul__(self, factor: float | Floats) -> "Estimate":
        return Estimate(self.scores * factor, self.drift * factor, self.patient)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        """By the delta method; NaN where the denominator is 0."""
        below = np.where(other.value == 0, np.nan, other.value)
        ratio = self.value / below
        change = (self - other * ratio) * (1 / below)
        return Estimate(change.scores + ratio, change.drift, self.patient)
