"""How a test moves the score under the joint model, where nothing else of a patient matters.

Given the outcome, the log odds takes a normal step whose mean is half its variance, up for the ill
and down for the well. So a benefit can be worked out exactly, on a grid of scores.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.special import expit, ndtri

from ...arrays import Floats
from ..graph import Edge, add
from ..learners.grid import GRID, interpolation
from ..losses import Link, Loss
from ..pooling import Pooled

_RESULTS = ndtri((np.arange(64) + 0.5) / 64)  # equally likely
_RESULTS /= _RESULTS.std()
_LONGEST = 8.0


@dataclass(frozen=True)
class Move:
    link: Link
    size: float  # the step's standard deviation

    @classmethod
    def under(cls, pooled: Pooled, link: Link, edge: Edge) -> Self:
        known = np.array([pooled.separation(edge[0]), pooled.separation(add(*edge))])
        if not link.binary:
            known = -1 / (1 / pooled.whole.variance + known)  # less the variance left unexplained
        return cls(link, float(np.sqrt(max(known[1] - known[0], 0.0))))

    @classmethod
    def that_saves(cls, target: float, link: Link, loss: Loss, share: Floats) -> Self:
        """The move with this mean saving, for patients whose `share` at each score is given."""

        def excess(size: float) -> float:
            return float(share @ cls(link, size).saving(loss)) - target

        if excess(0.0) >= 0 or excess(_LONGEST) <= 0:
            return cls(link, 0.0 if excess(0.0) >= 0 else _LONGEST)
        return cls(link, brentq(excess, 0.0, _LONGEST, xtol=1e-4))

    def saving(self, loss: Loss) -> Floats:
        """At each score of the grid, the loss that the test is expected to save."""
        scores, chance = self._outcomes
        before, after = self.link.risk(GRID[:, None]), self.link.risk(scores)
        return np.asarray(np.einsum("ij,ij->i", chance, loss.excess(after, before)))

    @cached_property
    def transition(self) -> Floats:
        """Grid x grid: takes a function of the next score to its mean."""
        scores, chance = self._outcomes
        starts = np.arange(0, chance.size + 1, chance.shape[1])
        mean = csr_array((chance.ravel(), np.arange(chance.size), starts))
        return np.asarray((mean @ interpolation(scores.ravel())).toarray())

    @property
    def _outcomes(self) -> tuple[Floats, Floats]:
        """Grid x results: the next score, and its chance."""
        steps, chance = self.size * _RESULTS, np.ones((len(GRID), 1))
        if self.link.binary:
            steps = np.r_[steps + self.size**2 / 2, steps - self.size**2 / 2]
            chance = expit(np.outer(GRID, [1, -1]))
        return GRID[:, None] + steps, np.repeat(chance, len(_RESULTS), axis=1) / len(_RESULTS)
