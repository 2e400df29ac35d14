"""Decision rules, and walking patients through them. Each column is one policy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..graph import START, STOP, Edge, State, add
from ..learners.regressions import Contrast
from ..losses import Loss
from ..risks import View

Decide = Callable[[View, State], Ints]  # the state's patients x policies: a test, or STOP

UNVISITED = -1
_BASE = 8  # a trail is the tests taken so far, as the digits of a number


@dataclass(frozen=True)
class Rules:
    """Order the test whose benefit most exceeds its charge; stop if none does."""

    benefits: dict[Edge, Contrast]  # the loss saved by a test and by what follows it
    charges: Floats  # tests x policies, in units of loss; infinite if unavailable
    loss: Loss
    margin: float  # a benefit smaller than this is not worth a test, even a free one
    tie_break: float  # the share of a charge that is waived for the most doubtful patient
    dropped: dict[Edge, Bools] = field(default_factory=dict)  # by policy: it gained too little

    def column(self, column: int) -> "Rules":
        benefits = {edge: benefit.column(column) for edge, benefit in self.benefits.items()}
        dropped = {edge: own[[column]] for edge, own in self.dropped.items() if own[column]}
        return replace(self, benefits=benefits, charges=self.charges[:, [column]], dropped=dropped)

    def without(self, edges: Iterable[Edge], *, only_first: bool = False) -> "Rules":
        """With these edges dropped from every policy, or from the first alone."""
        count = self.charges.shape[1]
        return replace(
            self, dropped=dict.fromkeys(edges, np.arange(count) < (1 if only_first else count))
        )

    def options(self, state: State) -> list[int]:
        return [test for test in range(len(self.charges)) if (state, test) in self.benefits]

    def net_benefit(self, view: View, edge: Edge) -> Floats:
        charge = self.charges[edge[1]]
        if self.tie_break:
            doubt = self.loss.doubt(view.risks.link, view.score(edge[0]))
            charge = np.outer(1 - self.tie_break * doubt, charge)
        net = np.asarray(self.benefits[edge](view) - (charge + self.margin))
        return (
            np.where(self.dropped[edge], np.minimum(net, 0), net) if edge in self.dropped else net
        )

    def worth(self, view: View, state: State) -> Floats:
        """What going on at its best saves, against stopping here."""
        best = np.zeros((len(view.rows(state)), self.charges.shape[1]))
        for test in self.options(state):
            np.maximum(best, self.net_benefit(view, (state, test)), out=best)
        return best

    def __call__(self, view: View, state: State) -> Ints:
        best = np.zeros((len(view.rows(state)), self.charges.shape[1]))
        action = np.full(best.shape, STOP, dtype=np.int8)
        for test in self.options(state):
            net = self.net_benefit(view, (state, test))
            action[net > best] = test
            np.maximum(best, net, out=best)
        return action


@dataclass(frozen=True)
class Visit:
    """The policies' walks in one state, for the patients who cover it: patients x policies."""

    trail: Ints  # how the walk came here, or UNVISITED
    action: Ints

    @property
    def here(self) -> Bools:
        return np.asarray(self.trail != UNVISITED)

    def does(self, action: int) -> Bools:
        return np.asarray(self.here & (self.action == action))


def walk(view: View, decide: Decide, policies: int = 1) -> dict[State, Visit]:
    """Follows each patient as far as their results allow. Has every state that is asked for."""
    trails: dict[State, Ints] = {START: np.zeros((len(view), policies), dtype=np.int32)}
    visits: dict[State, Visit] = {}
    while trails:
        state = min(trails)
        visit = visits[state] = Visit(trails.pop(state), decide(view, state))
        for test in range(int(visit.action.max(initial=STOP)) + 1):
            going = visit.does(test)
            if going.any():
                child = add(state, test)
                covered = view.within(child, state)
                longer = extended(visit.trail[covered], test)
                trails[child] = np.where(going[covered], longer, trails.get(child, UNVISITED))
    return visits


def tests_on(trail: int) -> list[int]:
    return [*tests_on(trail // _BASE), trail % _BASE - 1] if trail else []


def extended(trail: Ints, test: int | Ints) -> Ints:
    return trail * _BASE + (test + 1)


def path_name(names: list[str], trail: int) -> str:
    return " > ".join(names[test] for test in tests_on(trail))
