"""Every test, for those at the highest baseline risk, as far as the budget goes."""

import numpy as np

from ....engine.graph import START
from ....engine.solving.goal import Goal
from ....engine.training import Training
from ..catalogue import Comparator
from ..panels import Panel, Route, routes, usable_edges


def comparator(training: Training, goal: Goal) -> Comparator | None:
    route = routes(usable_edges(training)).get(2 ** len(goal.costs) - 1)
    if route is None or not goal.budget or goal.budget >= goal.prices.sum():
        return None
    share = goal.budget / goal.prices.sum()
    return Comparator(
        "All tests, highest risk first",
        "method",
        lambda planner: rationed(planner.training, route, share),
        "Every test for the patients at the highest baseline risk, as far as the budget goes, and "
        "none for the rest.",
    )


def rationed(training: Training, route: Route, share: float) -> Panel:
    """The panel for at most this share of the population."""
    scores = training.view.score(START)
    order = np.argsort(-scores, kind="stable")
    reached = np.cumsum(training.sample.weight[order]) / training.sample.weight.sum()
    first_left_out = np.searchsorted(reached[:-1], share + 1e-12, side="right")
    return Panel(route, float(scores[order[first_left_out]]))
