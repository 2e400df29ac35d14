"""The policies that COST-Q is compared with. Each is a name and a way of learning rules."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...engine.graph import START, state_name, states_of, test_names
from ...engine.risks import View
from ...engine.solving.planner import Planner
from ...engine.solving.rules import Decide, path_name, tests_on, walk
from ...engine.training import Training
from .panels import Panel, routes, usable_edges

COSTQ = "COST-Q"
FLOW_CHART = "COST-Q as a flow chart"
PRACTICE = "Current practice"
ALWAYS_STOP = "Always stop"
ALWAYS_ALL = "Always test all"


@dataclass(frozen=True)
class Comparator:
    """`learn` is called with each outer fold's planner, and may use nothing but that planner."""

    name: str
    kind: str  # "chart", "method", "panel" or "rule"
    learn: Callable[[Planner], Decide]
    about: str = ""  # what it does, unless its name says so

    def on(self, planner: Planner, prices: Floats) -> "Learned":
        return Learned(planner.training, self.learn(planner), prices)


@dataclass(frozen=True)
class Learned:
    """A comparator's rules from one fit, to use on new patients."""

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
        risk[list(patients.unread)] = np.nan
        columns = {"path": paths[place], "risk": risk, "cost": costs[place]}
        return pd.DataFrame(columns, index=patients.index)


def fixed(name: str, kind: str, decide: Decide) -> Comparator:
    """Rules that are the same in every fold. Only the risk models are learned."""
    return Comparator(name, kind, lambda _: decide)


def fixed_panels(training: Training) -> list[Comparator]:
    """Every panel that the spec permits and the records support, from no test to the most."""
    names = test_names(training.sample.schema.spec)
    special = {START: ALWAYS_STOP, 2 ** len(names) - 1: ALWAYS_ALL}
    return [
        fixed(special.get(panel, f"Always {state_name(names, panel)}"), "panel", Panel(route))
        for panel, route in routes(usable_edges(training)).items()
    ]
