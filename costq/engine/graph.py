"""The state graph. A state is the set of tests done so far, held as a bit mask."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Bools, Ints
from ..cohort.spec import Spec

State = int
Edge = tuple[State, int]  # a state, and the test that is added to it

START: State = 0
STOP = -1  # as an index it picks the column after the last test's


def add(state: State, test: int) -> State:
    return state | 1 << test


def remove(state: State, test: int) -> State:
    return state & ~(1 << test)


def contains(state: State, other: State) -> bool:
    return state & other == other


def tests_in(state: State) -> list[int]:
    return [test for test in range(state.bit_length()) if state >> test & 1]


def state_of(tests: Iterable[int]) -> State:
    return sum(1 << test for test in set(tests))


def states_of(has: Bools) -> Ints:
    """Each row's state, from a patients x tests table of which results it has."""
    return np.asarray(has @ (1 << np.arange(has.shape[1])), dtype=np.int64)


def smallest(states: list[State]) -> list[State]:
    """Those that contain none of the others."""
    return [s for s in states if not any(other != s and contains(s, other) for other in states)]


def edges_between(states: Iterable[State]) -> list[Edge]:
    present = set(states)
    return sorted(
        (remove(state, test), test)
        for state in present
        for test in tests_in(state)
        if remove(state, test) in present
    )


def reachable(edges: Iterable[Edge], start: State = START) -> set[State]:
    found = {start}
    for state, test in sorted(edges):  # a state's number is above those of its subsets
        if state in found:
            found.add(add(state, test))
    return found


def permitted(spec: Spec, edge: Edge) -> bool:
    """Whether `requires` and `not_after` let a policy take this edge."""
    state, test = edge
    done = {spec.tests[other].name for other in tests_in(state)}
    rules = spec.tests[test]
    return done.issuperset(rules.requires) and done.isdisjoint(rules.not_after)


def test_names(spec: Spec) -> list[str]:
    return [test.name for test in spec.tests]


def state_name(names: Sequence[str], state: State) -> str:
    return " + ".join(names[test] for test in tests_in(state)) or "no test"
