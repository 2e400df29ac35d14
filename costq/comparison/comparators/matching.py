"""What rival methods share: the match to COST-Q's goal, and the labels that they learn from.

They get COST-Q's risk models, learners and labels, so that only the way of deciding differs.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints
from ...engine.graph import State
from ...engine.learners.regressions import (
    RidgeContrast,
    RidgeRegression,
)
from ...engine.losses import Loss
from ...engine.solving.budget import TIE_BREAK, order_rates, smallest_weight, weight_grid
from ...engine.solving.goal import Goal
from ...engine.solving.planner import Planner
from ...engine.solving.rules import Decide
from ...engine.training import Training
from .catalogue import Comparator

FEWEST_TO_REGRESS = 10


class Method(Protocol):
    """A way of learning rules, made ready for one training and one loss."""

    @property
    def cheap(self) -> bool:
        """Whether many prices at once cost little more than one."""

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Decide:
        """`charges` is tests x policies: each price times the cost weight."""


def matched_comparator(
    name: str, about: str, method: Callable[[Training, Loss], Method], goal: Goal
) -> Comparator:
    def learn(planner: Planner) -> Decide:
        return matched(method(planner.training, goal.loss), planner.training, goal)

    return Comparator(name, "method", learn, f"{about}, at the same budget or cost weight.")


def matched(method: Method, training: Training, goal: Goal) -> Decide:
    """The method's rules at the goal's cost weight, or at the smallest that meets its budget."""
    if goal.budget is None:
        return method.solve((goal.cost_weight or 0.0) * goal.prices[:, None])
    total = goal.prices.sum() or 1.0
    prices = goal.prices / total

    def solve(weights: Floats) -> Decide:
        return method.solve(np.outer(prices, weights), TIE_BREAK)

    weight = np.inf
    if goal.budget > 0:
        weight = smallest_weight(
            lambda weights: prices @ order_rates(training, solve(weights), len(weights)),
            weight_grid(prices, training.baseline_loss(goal.loss), 24 if method.cheap else 6),
            goal.budget / total * (1 + 1e-10),
            batch=7 if method.cheap else 1,
        )
    if weight == np.inf:
        return method.solve(np.where(prices > 0, np.inf, 0.0)[:, None])
    return solve(np.array([weight]))


def has_our_learners(training: Training) -> bool:
    return training.settings.auxiliary is None and training.settings.final is None


def loss_saved(
    training: Training, loss: Loss, state: State, end: State, rows: Ints, *, expected: bool = False
) -> Floats:
    """Rows x 1: the loss saved between two states, on the outcome or as the later risk expects."""
    before, after = training.honest_risk(state, rows), training.honest_risk(end, rows)
    outcome = after if expected else training.sample.outcome[rows]
    return (loss(outcome, before) - loss(outcome, after))[:, None]


def quiet_saving(
    training: Training, loss: Loss, state: State, end: State, rows: Ints, weight: Floats
) -> RidgeContrast:
    """As the default method does it: the expected saving, then a shrunken fit of the surprise."""
    view, basis, places = training.view, training.bases[state], training.view.places(state, rows)
    expected = loss_saved(training, loss, state, end, rows, expected=True)
    surprise = loss_saved(training, loss, state, end, rows) - expected
    main = RidgeRegression(view, basis, loss, places, weight).fit(expected)
    rest = RidgeRegression(view, basis, loss, places, weight, towards_zero=True).fit(surprise)
    return main.plus(rest)
