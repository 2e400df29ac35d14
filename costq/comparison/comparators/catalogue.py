"""The policies that COST-Q is compared with. Each is a name and a way of learning rules."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...engine.graph import START, state_name, states_of, test_names
from ...engine.losses import Loss
from ...engine.risks import View
from ...engine.solving.goal import Goal
from ...engine.solving.planner import Planner
from ...engine.solving.rules import Decide, path_name, tests_on, walk
from ...engine.support import FEWEST_IN_STATE
from ...engine.training import Training
from .bowl import Bowl
from .panels import Panel, rationed, routes, usable_edges
from .rivals import Method, OneTime, OnlyComplete, complete_rows, matched

COSTQ = "COST-Q"
FLOW_CHART = "COST-Q as a flow chart"
PRACTICE = "Current practice"
ALWAYS_STOP = "Always stop"
ALWAYS_ALL = "Always test all"
RATIONED = "All tests, highest risk first"


@dataclass(frozen=True)
class Comparator:
    """`learn` is called with each outer fold's planner, and may use nothing but that planner."""

    name: str
    kind: str  # "costq", "chart", "method", "panel", "rule", "pinned" or "frontier"
    learn: Callable[[Planner], Decide]

    def on(self, planner: Planner, prices: Floats) -> "Learned":
        return Learned(planner.training, self.learn(planner), prices)


@dataclass(frozen=True)
class Learned:
    """A contender's rules from one fit, to use on new patients."""

    training: Training
    decide: Decide
    prices: Floats

    def apply(self, table: Any) -> pd.DataFrame:
        """The columns path, risk and cost, as `Policy.apply` gives them."""
        schema = self.training.sample.schema
        patients, names = schema.read_patients(table), test_names(schema.spec)
        view = View(self.training.risks, patients.values, states_of(patients.has))
        trail, risk = np.zeros(len(view), dtype=int), np.zeros(len(view))
        for state, visit in walk(view, self.decide).items():
            here = visit.here[:, 0]
            visitors = view.rows(state)[here]  # a later state overwrites an earlier one
            trail[visitors], risk[visitors] = visit.trail[here, 0], view.risk(state)[here]
        trails, place = np.unique(trail, return_inverse=True)
        paths = np.array([path_name(names, t) for t in trails.tolist()], dtype=object)
        costs = np.array([self.prices[tests_on(t)].sum() for t in trails.tolist()])
        columns = {"path": paths[place], "risk": risk, "cost": costs[place]}
        return pd.DataFrame(columns, index=patients.index)


def costq(goal: Goal, name: str = COSTQ, kind: str = "costq") -> Comparator:
    return Comparator(name, kind, lambda planner: planner.rules(goal))


def fixed(name: str, kind: str, decide: Decide) -> Comparator:
    """Rules that are the same in every fold. Only the risk models are learned."""
    return Comparator(name, kind, lambda _: decide)


def rival_methods(training: Training, goal: Goal, *, linear: bool = False) -> list[Comparator]:
    """BOWL, Only-Complete and One-Time, at the recipe's budget or cost weight.

    Only-Complete is left out if too few had every test. `linear` is for BOWL's decision model.
    """

    def comparator(name: str, method: Callable[[Training, Loss], Method]) -> Comparator:
        def learn(planner: Planner) -> Decide:
            return matched(method(planner.training, goal.loss), planner.training, goal)

        return Comparator(name, "method", learn)

    rivals = [comparator("BOWL", partial(Bowl, linear=linear)), comparator("One-Time", OneTime)]
    if len(complete_rows(training)) >= FEWEST_IN_STATE:
        rivals.insert(1, comparator("Only-Complete", OnlyComplete))
    return rivals


def fixed_panels(training: Training) -> list[Comparator]:
    """Every panel that the spec permits and the records support, from no test to the most."""
    names = test_names(training.sample.schema.spec)
    special = {START: ALWAYS_STOP, 2 ** len(names) - 1: ALWAYS_ALL}
    return [
        fixed(special.get(panel, f"Always {state_name(names, panel)}"), "panel", Panel(route))
        for panel, route in routes(usable_edges(training)).items()
    ]


def rationed_panel(training: Training, goal: Goal) -> list[Comparator]:
    """Always test all, matched to the budget; nothing if that needs no rationing."""
    route = routes(usable_edges(training)).get(2 ** len(goal.costs) - 1)
    budget = goal.budget
    if route is None or not budget or budget >= goal.prices.sum():
        return []
    return [
        Comparator(RATIONED, "method", lambda p: rationed(p.training, route, goal.prices, budget))
    ]
