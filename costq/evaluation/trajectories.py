"""Where policies take a cohort's patients, as far as the records can follow them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine.graph import STOP, State, add
from ..engine.risks import View
from ..engine.solving.rules import UNVISITED, Decide, Visit, walk

Terms = dict[State, Floats]  # for each state: the patients who cover it x columns
AtEnd = Callable[[Ints, Floats], Floats]  # from rows and their risks (rows x 1), a value for each


@dataclass(frozen=True)
class FoldPolicy:
    """Some of the cohort's rows, the models that see them, and the rules that they follow."""

    rows: Ints
    view: View
    decide: Decide


class Trajectories:
    """Arrays have a row for each of the cohort's patients who covers the state, as in `layout`."""

    def __init__(self, layout: View, fold_policies: list[FoldPolicy], policies: int) -> None:
        self.layout, self.policies = layout, policies
        self.visits: dict[State, Visit] = {}
        self.risks: dict[State, Floats] = {}
        for fold_policy in fold_policies:
            for state, visit in walk(fold_policy.view, fold_policy.decide, policies).items():
                self._record(fold_policy, state, visit)

    def _record(self, fold_policy: FoldPolicy, state: State, visit: Visit) -> None:
        if state not in self.visits:
            shape = len(self.layout.rows(state)), self.policies
            self.visits[state] = Visit(
                np.full(shape, UNVISITED, dtype=np.int32), np.full(shape, STOP, dtype=np.int8)
            )
            self.risks[state] = np.full((shape[0], 1), 0.5)  # never counted where unvisited
        places = self.layout.places(state, fold_policy.rows[fold_policy.view.rows(state)])
        self.visits[state].trail[places] = visit.trail
        self.visits[state].action[places] = visit.action
        self.risks[state][places, 0] = fold_policy.view.risk(state)

    def column(self, k: int) -> "Trajectories":
        one = Trajectories(self.layout, [], 1)
        for state, visit in self.visits.items():
            one.visits[state] = Visit(visit.trail[:, [k]], visit.action[:, [k]])
        one.risks = self.risks
        return one

    def orders(self) -> Iterator[tuple[State, int, Floats]]:
        """Each edge that some policy takes, and who takes it."""
        for state, visit in self.visits.items():
            for test in range(int(visit.action.max(initial=STOP)) + 1):
                if (going := visit.does(test)).any():
                    yield state, test, going.astype(float)

    def at_end(self, value: AtEnd) -> Terms:
        """A value of the final risk, as its value with no test plus the change at each test.

        Only those changes need weighting, which is much quieter than weighting the whole.
        """
        values = {s: value(self.layout.rows(s), risk) for s, risk in self.risks.items()}
        terms = {s: visit.here * values[s].astype(float) for s, visit in self.visits.items()}
        for state, test, going in self.orders():
            child = add(state, test)
            terms[child] -= (going * values[state])[self.layout.within(child, state)]
        return terms

    def spending(self, prices: Floats) -> Terms:
        """An order is known before its result is, so it counts in the state that makes it."""
        terms: Terms = {s: np.zeros(visit.trail.shape) for s, visit in self.visits.items()}
        for state, test, going in self.orders():
            terms[state] += going * prices[test]
        return terms

    def trails(self) -> list[int]:
        """Every path on which some policy stops, shortest first."""
        ends = {t for v in self.visits.values() for t in np.unique(v.trail[v.does(STOP)]).tolist()}
        return sorted(ends)

    def end_states(self) -> set[State]:
        """The sets of tests with which somebody stops, or is lost from sight."""
        visits = self.visits.items()
        return {state for state, own in visits if own.does(STOP).any() or not own.here.any()}

    def endings(self, weight: Callable[[State], Floats]) -> tuple[Floats, Floats]:
        """Cohort x policies: the final risk and its weight, which is 0 where it is unknown."""
        risks, weights = np.zeros((2, len(self.layout), self.policies))
        for state, visit in self.visits.items():
            rows, ends = self.layout.rows(state), visit.does(STOP)
            risks[rows] += ends * self.risks[state]
            weights[rows] += ends * weight(state)[rows, None]
        return risks, weights
