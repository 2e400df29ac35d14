"""What an edge's benefit is learned from: the loss that its test saved, and what lay ahead."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Floats, Ints
from ..graph import Edge, State, add
from ..learners.grid import GRID, stake_on_grid
from ..learners.regressions import RidgeContrast
from ..losses import Loss
from ..risks import View
from ..training import Training
from .rules import Rules

_CAUTION = 4.0


@dataclass(frozen=True)
class EdgeRecords:
    """The patients whom an edge learns from. Nothing here depends on a loss or a price."""

    edge: Edge
    rows: Ints
    weight: Floats
    places: Ints  # among the patients of the edge's state
    in_child: Ints  # and among those of the state that it leads to
    before: Floats  # out-of-fold risks
    after: Floats
    outcome: Floats

    @classmethod
    def of(cls, training: Training, edge: Edge, rows: Ints, weight: Floats) -> Self:
        places, in_child = (training.view.places(s, rows) for s in (edge[0], add(*edge)))
        before, after = training.aligned_risks(edge, rows, weight)
        outcome = training.sample.outcome[rows]
        return cls(edge, rows, weight, places, in_child, before, after, outcome)

    @property
    def trust(self) -> float:
        """The best of several noisy options looks better than it is, less so with more patients."""
        return float(1 / (1 + _CAUTION / np.sqrt(len(self.rows))))

    def savings(self, loss: Loss) -> tuple[Floats, Floats]:
        """Columns of the loss that the test saved: as the new risk expects, and as observed."""
        observed = loss(self.outcome, self.before) - loss(self.outcome, self.after)
        return loss.excess(self.after, self.before)[:, None], observed[:, None]


@dataclass(frozen=True)
class Ahead:
    """The worth of going on from a state under its rules, with a column for each policy."""

    rules: Rules
    view: View
    state: State

    @property
    def policies(self) -> int:
        return int(self.rules.charges.shape[1])

    @cached_property
    def of_patients(self) -> Floats:
        return self.rules.worth(self.view, self.state)

    @cached_property
    def on_grid(self) -> Floats:
        """By the benefits' priors alone."""
        rules, best = self.rules, np.zeros((len(GRID), self.policies))
        stake = stake_on_grid(rules.loss, self.view.risks.link)
        for test in rules.options(self.state):
            benefit = rules.benefits[self.state, test]
            if isinstance(benefit, RidgeContrast) and benefit.prior is not None:
                best = np.maximum(best, stake * benefit.prior - rules.charges[test] - rules.margin)
        return best
