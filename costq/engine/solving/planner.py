"""From one training and a recipe to rules. Nothing here refits a risk model."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats
from ..losses import Loss
from ..training import Training
from .backward import Solver
from .budget import TIE_BREAK, order_rates, smallest_weight, weight_grid
from .goal import Goal
from .paper import PaperSolver
from .rules import Rules

_LOSSES_KEPT = 4
_SEARCH_ROUNDS_KEPT = 256
_FRONTIER_STEPS = 16


@dataclass(frozen=True)
class Tariff:
    """A recipe once its budget search is done."""

    cost_weight: float
    charges: Floats  # of each test, in units of loss
    tie_break: float


class Planner:
    def __init__(self, training: Training) -> None:
        self.training = training
        self._solvers: dict[Loss, Solver | PaperSolver] = {}
        self._rounds: dict[tuple[Loss, bytes, bytes], Floats] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"training": self.training, "_solvers": {}, "_rounds": {}}

    def solver(self, loss: Loss) -> Solver | PaperSolver:
        solver = self._solvers.get(loss)
        if solver is None:
            solver = (PaperSolver if self.training.settings.paper else Solver)(self.training, loss)
            self._solvers = dict([*self._solvers.items(), (loss, solver)][-_LOSSES_KEPT:])
        return solver

    def rules(self, goal: Goal) -> Rules:
        tariff = self.tariff(goal)
        return self.solver(goal.loss).solve(tariff.charges[:, None], tariff.tie_break)

    def spending(self, loss: Loss, prices: Floats, weights: Floats, tie_break: float = 0) -> Floats:
        """The mean spending at each cost weight, estimated on the training patients."""
        return self.spent_by(self.solver(loss).solve(np.outer(prices, weights), tie_break), prices)

    def spent_by(self, rules: Rules, prices: Floats) -> Floats:
        return prices @ order_rates(self.training, rules, rules.charges.shape[1])

    def spread_of_weights(self, loss: Loss, prices: Floats) -> Floats:
        """Cost weights whose policies go from spending nothing to spending most, in even steps."""
        count = 80 if self.solver(loss).cheap else 12
        grid = weight_grid(prices, self.training.baseline_loss(loss), count)
        if len(grid) == 1:
            return grid
        spent = self.spending(loss, prices, grid)
        targets = np.linspace(spent.min(), spent.max(), _FRONTIER_STEPS + 1)[1:-1]
        between = np.abs(spent - targets[:, None]).argmin(axis=1)
        between = between[(spent[between] > spent.min()) & (spent[between] != spent[0])]
        # Twice the first weight that buys nothing, so that the folds' policies buy nothing either.
        dearest = 2 * grid[max(int(spent.argmin()), 1)]
        return np.unique(np.r_[0.0, grid[between], dearest])[::-1]

    def tariff(self, goal: Goal) -> Tariff:
        if goal.budget is None:
            weight = goal.cost_weight or 0.0
            return Tariff(weight, weight * goal.prices, 0.0)
        # Searching in shares of the total price makes the currency irrelevant, to the last bit.
        total = goal.prices.sum() or 1.0
        prices = np.array([float(f"{price / total:.11e}") for price in goal.prices])
        budget = float(f"{goal.budget / total:.11e}")
        cheap = self.solver(goal.loss).cheap
        grid = weight_grid(prices, self.training.baseline_loss(goal.loss), 24 if cheap else 8)
        weight = smallest_weight(
            partial(self._search_round, goal.loss, prices),
            grid,
            budget * (1 + 1e-10),
            batch=7 if cheap else 1,
        )
        if budget == 0 or weight == np.inf:  # no new patient may be an exception
            weight = min(weight, float(grid[-1]))
            return Tariff(weight / total, np.where(prices > 0, np.inf, 0.0), 0.0)
        return Tariff(weight / total, weight * prices, TIE_BREAK)

    def _search_round(self, loss: Loss, prices: Floats, weights: Floats) -> Floats:
        """Remembered, because the searches for nearby budgets begin with the same rounds."""
        key = loss, prices.tobytes(), weights.tobytes()
        spent = self._rounds.get(key)
        if spent is None:
            spent = self.spending(loss, prices, weights, TIE_BREAK)
            self._rounds = dict([*self._rounds.items(), (key, spent)][-_SEARCH_ROUNDS_KEPT:])
        return spent
