"""What rival methods share: the match to COST-Q's goal, and the labels that they learn from.

They get COST-Q's risk models, learners and labels, so that only the way of deciding differs.
"""

from collections.abc import Callable

from ...arrays import Floats, Ints
from ...engine.graph import State
from ...engine.learners.regressions import (
    RidgeContrast,
    RidgeRegression,
)
from ...engine.losses import Loss
from ...engine.solving.goal import Goal
from ...engine.solving.planner import Method, Planner
from ...engine.solving.rules import Decide
from ...engine.training import Training
from .catalogue import Comparator

FEWEST_TO_REGRESS = 10


def matched_comparator(
    name: str, about: str, method: Callable[[Training, Loss], Method], goal: Goal
) -> Comparator:
    def learn(planner: Planner) -> Decide:
        return planner.rival_rules(method, goal)

    return Comparator(
        name, "method", learn, f"{about}, for the same goal, at the same budget or cost weight."
    )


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
