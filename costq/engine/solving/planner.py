"""From one training and a goal to rules. Nothing here refits a risk model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints
from ..graph import Edge, State
from ..losses import Loss
from ..memo import Memo
from ..risks import View
from ..training import Training
from .action import Endings
from .backward import Solver
from .budget import ENOUGH, TIE_BREAK, order_rates, smallest_weight, weight_grid
from .goal import UNSETTLED, Goal, read_loss
from .paper import PaperSolver
from .pruning import pruned
from .recall import loss_for_recall
from .rules import Decide, Rules

_FRONTIER_STEPS = 16
_NEARLY_ALL = 0.99  # of the spending
_ROUGHLY = 0.9  # of the budget, which is near enough to try a threshold at


class Method(Protocol):
    """A way of learning rules, made ready for one training and one loss."""

    @property
    def cheap(self) -> bool:
        """Whether many prices at once cost little more than one."""

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Decide:
        """`charges` is tests x policies, in units of loss."""


@dataclass(frozen=True)
class Tariff:
    """A goal once its searches are done."""

    loss: Loss
    cost_weight: float
    charges: Floats  # of each test, in units of loss
    tie_break: float = 0.0
    dropped: tuple[Edge, ...] = ()


class Planner:
    def __init__(self, training: Training) -> None:
        self.training = training
        self._usual = Memo(2)  # what no goal affects
        self._solvers, self._rounds, self._tariffs = Memo(12), Memo(256), Memo(256)

    def solver(self, loss: Loss) -> Solver | PaperSolver:
        training = self.training
        if training.settings.paper:
            return self._solvers(loss, lambda: PaperSolver(training, loss))
        usual = self._usual("solver", lambda: Solver(training, read_loss(training.sample.schema)))
        if loss == usual.loss:
            return usual
        return self._solvers(loss, lambda: Solver(training, loss, usual))

    def tariff(self, goal: Goal) -> Tariff:
        if not goal.seeks_threshold:
            return self._priced(goal)
        return self._tariffs(replace(goal, loss=UNSETTLED), lambda: self._for_recall(goal))

    def rules(self, goal: Goal) -> Rules:
        return self._rules(self.tariff(goal))

    def rival_rules(self, method: Callable[[Training, Loss], Method], goal: Goal) -> Decide:
        """Another method's rules, for the loss that ours are learned for and the same spending."""
        goal = self.settled(goal)
        ready = method(self.training, goal.loss)
        tariff = self._search(ready, goal, partial(self._spending, ready))
        return ready.solve(tariff.charges[:, None], tariff.tie_break)

    def settled(self, goal: Goal) -> Goal:
        """With the loss that these records give it."""
        return replace(goal, loss=self.tariff(goal).loss) if goal.seeks_threshold else goal

    def rules_at(self, goal: Goal, weights: Floats) -> Decide:
        """A policy for each cost weight, in place of the goal's own weight or budget."""
        if goal.seeks_threshold:
            return _SideBySide([self.rules(goal.at_weight(weight)) for weight in weights])
        return pruned(self.training, self.solver(goal.loss).solve(goal.charges(weights)))

    def spent_by(self, decide: Decide, prices: Floats, policies: int = 1) -> Floats:
        """The mean spending, estimated on the training patients."""
        return prices @ order_rates(self.training, decide, policies)

    def spread_of_weights(self, goal: Goal) -> Floats:
        """Cost weights whose policies go from spending nothing to spending most, in even steps."""
        goal = self.settled(goal.at_most_spending())
        least = goal.cost_weight or 0.0
        solver, scale = self.solver(goal.loss), self.training.baseline_loss(goal.loss)
        grid = least + weight_grid(goal.prices, scale, 80 if solver.cheap else 12)
        if len(grid) == 1 or np.isinf(goal.levies).all():
            return grid[:1]
        spent = self.spent_by(solver.solve(goal.charges(grid)), goal.prices, len(grid))
        targets = np.linspace(spent.min(), spent.max(), _FRONTIER_STEPS + 1)[1:-1]
        between = np.abs(spent - targets[:, None]).argmin(axis=1)
        between = between[(spent[between] > spent.min()) & (spent[between] != spent[0])]
        # Twice the first weight that buys nothing, so that the folds' policies buy nothing either.
        dearest = 2 * grid[-1 if goal.seeks_threshold else max(int(spent.argmin()), 1)]
        return np.unique(np.r_[least, grid[between], dearest])[::-1]

    def _rules(self, tariff: Tariff) -> Rules:
        rules = self.solver(tariff.loss).solve(tariff.charges[:, None], tariff.tie_break)
        return rules.without(tariff.dropped)

    def _priced(self, goal: Goal) -> Tariff:
        """Finds the policy, drops its negligible branches, and spends again what that frees."""
        whole = self._searched(goal, ())
        rules, binds = self._rules(whole), whole.cost_weight > (goal.cost_weight or 0.0)
        lean = pruned(self.training, rules)
        if goal.budget is None or not lean.dropped:
            return replace(whole, dropped=tuple(lean.dropped))
        before, after = (self.spent_by(own, goal.prices)[0] for own in (rules, lean))
        if after <= goal.budget and (not binds or after >= _NEARLY_ALL * before):
            return replace(whole, dropped=tuple(lean.dropped))
        tariff = self._searched(goal, tuple(lean.dropped))
        after = self.spent_by(self._rules(tariff), goal.prices)[0]
        return tariff if after >= _NEARLY_ALL * before else whole

    def _searched(self, goal: Goal, dropped: tuple[Edge, ...], enough: float = ENOUGH) -> Tariff:
        solver = self.solver(goal.loss)

        def work_out(prices: Floats, charges: Floats) -> Floats:
            rules = solver.solve(charges, TIE_BREAK).without(dropped)
            return self.spent_by(rules, prices, charges.shape[1])

        def spending(prices: Floats, charges: Floats) -> Floats:
            """Remembered, because the searches for nearby budgets begin with the same rounds."""
            key = goal.loss, dropped, prices.tobytes(), charges.tobytes()
            return self._rounds(key, lambda: work_out(prices, charges))

        return replace(self._search(solver, goal, spending, enough), dropped=dropped)

    def _spending(self, method: Method, prices: Floats, charges: Floats) -> Floats:
        return self.spent_by(method.solve(charges, TIE_BREAK), prices, charges.shape[1])

    def _search(
        self,
        method: Method,
        goal: Goal,
        spending: Callable[[Floats, Floats], Floats],
        enough: float = ENOUGH,
    ) -> Tariff:
        """At the goal's cost weight, raised as little as keeps the spending within its budget."""
        least = goal.cost_weight or 0.0
        base = goal.charges(np.array([least]))
        if goal.budget is None:
            return Tariff(goal.loss, least, base[:, 0])
        # Searching in shares of the total price makes the currency irrelevant, to the last bit.
        total = goal.prices.sum() or 1.0
        prices = np.array([float(f"{price / total:.11e}") for price in goal.prices])
        budget = float(f"{goal.budget / total:.11e}")
        scale = self.training.baseline_loss(goal.loss)
        grid = weight_grid(prices, scale, 24 if method.cheap else 8)
        extra = smallest_weight(
            lambda weights: spending(prices, base + np.outer(prices, weights)),
            grid,
            budget * (1 + 1e-10),
            batch=7 if method.cheap else 1,
            enough=enough,
        )
        if budget == 0 or extra == np.inf:  # no new patient may be an exception
            weight = least + min(extra, float(grid[-1])) / total
            return Tariff(goal.loss, weight, np.where(prices > 0, np.inf, base[:, 0]))
        charges = base[:, 0] + extra * prices
        return Tariff(goal.loss, least + extra / total, charges, TIE_BREAK if extra else 0.0)

    def _for_recall(self, goal: Goal) -> Tariff:
        def endings_under(loss: Loss) -> Endings:
            return self._endings(self._searched(replace(goal, loss=loss), (), _ROUGHLY))

        free = Tariff(Loss("log"), 0.0, np.zeros(len(goal.costs)))
        informed = self._usual("endings", lambda: self._endings(free))
        loss = loss_for_recall(goal.action, informed, endings_under)
        tariff = self._priced(replace(goal, loss=loss))
        if goal.action.confidence and not self._endings(tariff).threshold(goal.action):
            # Everyone would be acted on, whatever the tests showed.
            return replace(tariff, charges=np.full(len(goal.costs), np.inf))
        return tariff

    def _endings(self, tariff: Tariff) -> Endings:
        return Endings.in_training(self.training, self._rules(tariff))[0]


@dataclass(frozen=True)
class _SideBySide:
    policies: list[Rules]

    def __call__(self, view: View, state: State) -> Ints:
        return np.hstack([rules(view, state) for rules in self.policies])
