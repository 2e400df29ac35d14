"""Fixed panels: the same tests for everyone, in an order that the spec and the records allow."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Ints
from ...engine.graph import START, STOP, Edge, State, add, edges_between, permitted, tests_in
from ...engine.risks import View
from ...engine.training import Training

Route = tuple[int, ...]


def usable_edges(training: Training) -> list[Edge]:
    """Edges that `requires` and `not_after` permit, between states that the records support."""
    spec = training.sample.schema.spec
    return [edge for edge in edges_between(training.risks.models) if permitted(spec, edge)]


def routes(edges: list[Edge]) -> dict[State, Route]:
    """A way to each state that has one, as near to the listed order as the edges allow."""
    found: dict[State, Route] = {START: ()}
    for state, test in sorted(edges):
        if state in found:
            route = (*found[state], test)
            found[add(state, test)] = min(route, found.get(add(state, test), route))
    return dict(sorted(found.items(), key=lambda item: (len(item[1]), tests_in(item[0]))))


def next_on(route: Route, state: State) -> int:
    return next((test for test in route if not state >> test & 1), STOP)


@dataclass(frozen=True)
class Panel:
    """One route, for everyone whose baseline score is above `lowest`."""

    route: Route
    lowest: float = -np.inf

    def __call__(self, view: View, state: State) -> Ints:
        chosen = view.score(START)[view.rows(state), None] > self.lowest
        return np.where(chosen, next_on(self.route, state), STOP)
