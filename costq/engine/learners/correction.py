"""A regression that corrects a prior, and only where the records leave little doubt."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Floats, Ints
from ..propensity import effective_size
from .ridge import Prior, gram_of, tune

_LEAST_FREEDOM = 0.02  # a group of terms with less than this is left out


@dataclass(frozen=True)
class Penalty:
    """The terms that a correction needs, and the ridge on each."""

    terms: Ints
    ridge: Floats

    @classmethod
    def tuned(
        cls,
        design: Floats,
        sizes: tuple[int, ...],
        weight: Floats,
        stake: Floats,
        label: Floats,
        scepticism: float,
    ) -> Self:
        """Labels are shares of the stake, with a variance inverse to it.

        They are taken to be `scepticism` times as noisy as they are.
        """
        stake = _floored(stake)
        squares, gram = float(weight @ (label**2 / stake)), gram_of(design, weight * stake)
        unit = np.sqrt(squares / gram[0, 0]) or 1.0
        prior = Prior.of([(size, 0.01, 0.0) for size in sizes])
        scatter = squares / unit**2, effective_size(weight) / scepticism
        fit = tune(gram, design @ (weight * label) / unit, prior, scatter=scatter, rounds=12)
        freedom = np.bincount(prior.group, (fit.inverse * gram).sum(axis=1))
        terms = np.flatnonzero(freedom[prior.group] >= _LEAST_FREEDOM)
        return cls(terms, fit.noise / fit.variance[prior.group[terms]] / gram[0, 0])

    def smoother(self, design: Floats, weight: Floats, stake: Floats) -> Floats:
        """Its terms x patients: turns labels into coefficients, under any loss's stakes."""
        design, precision = design[self.terms], weight * _floored(stake)
        gram = gram_of(design, precision) + np.diag(self.ridge * precision.sum())
        return np.asarray(np.linalg.solve(gram, design * weight))


def _floored(stake: Floats) -> Floats:
    return np.asarray(np.maximum(stake, 0.02 * stake.mean()))
