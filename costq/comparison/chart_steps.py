"""A flow chart as steps to read, in the records' own labels and units."""

from dataclasses import dataclass

import numpy as np

from ..cohort.cohort import Cohort
from ..engine.graph import START, STOP, State, add, test_names
from .comparators.branches import Branch, Condition, shortened
from .comparators.flow_chart import FlowChart


@dataclass(frozen=True)
class FlowBranch:
    """One way out of a step."""

    when: list[list[str]]  # alternatives, each of conditions that must all hold; none if always
    test: str | None  # None to stop
    then: str


@dataclass(frozen=True)
class FlowStep:
    name: str
    who: str
    tests_done: int
    branches: list[FlowBranch]


def chart_steps(chart: FlowChart, cohort: Cohort) -> list[FlowStep]:
    """The chart in plain, unescaped words."""
    names, states = test_names(cohort.spec), chart.ordering_states

    def branch(state: State, action: int, when: list[list[str]]) -> FlowBranch:
        if action == STOP:
            return FlowBranch(when, None, "")
        ahead = add(state, action)
        then = f"then go to step {states.index(ahead) + 1}" if ahead in states else "then stop"
        return FlowBranch(when, names[action], then)

    def step(state: State) -> FlowStep:
        ways_in = {b.choice for s in states for b in chart.steps[s] if _leads(s, b, state)}
        done = " or ".join(names[test] for test in sorted(ways_in))
        ways = _ways_out(chart.steps[state], cohort)
        who = "Before any test" if state == START else f"After {done}"
        branches = [branch(state, action, when) for action, when in ways.items()]
        return FlowStep(f"Step {states.index(state) + 1}", who, state.bit_count(), branches)

    return [step(state) for state in states]


def _leads(state: State, branch: Branch, target: State) -> bool:
    return branch.choice != STOP and add(state, branch.choice) == target


def _ways_out(branches: list[Branch], cohort: Cohort) -> dict[int, list[list[str]]]:
    """Each action's conditions, with stopping last. The last is "Otherwise" if that is shorter."""
    ways: dict[int, list[list[str]]] = {}
    for branch in sorted(shortened(branches), key=lambda own: own.choice == STOP):
        conditions = [_in_words(condition, cohort) for condition in branch.conditions]
        ways.setdefault(branch.choice, []).append(conditions)
    *others, last = ways
    if not others:
        ways[last] = []
    elif sum(map(len, ways[last])) > 1:
        ways[last] = [["Otherwise"]]
    return ways


def _in_words(condition: Condition, cohort: Cohort) -> str:
    column, spec = cohort.schema.columns[condition.column], cohort.spec
    values = cohort.values[slice(None) if column.test is None else cohort.has[:, column.test]]
    levels = np.unique(values[:, condition.column])
    seen = levels[~np.isnan(levels)]
    unit = spec.units.get(column.name, "")
    unit = unit if unit in ("", "%") else f" {unit}"
    low, high = f"{condition.low:,.10g}", f"{condition.high:,.10g}"
    label = spec.labels.get(column.name, column.name.replace("_", " "))
    if condition.takes_no_value:
        return f"{label} is unknown"
    if condition.categories is not None:
        words = _among(column.categories, condition.categories)
    elif np.isinf(condition.low) and np.isinf(condition.high):
        words = "is known"
    elif len(seen) == 2:  # a yes or no that was coded as a number
        words = f"is {seen[int(seen[0] < condition.low)]:,.10g}{unit}"
    elif np.isinf(condition.low):
        words = f"is under {high}{unit}"
    elif np.isinf(condition.high):
        words = f"is {low}{unit} or more"
    else:
        words = f"is from {low} to under {high}{unit}"
    unknown = " (or unknown)" if condition.blank and len(seen) < len(levels) else ""
    return f"{label} {words}{unknown}"


def _among(categories: tuple[str, ...], chosen: frozenset[int]) -> str:
    inside = [name for code, name in enumerate(categories) if code in chosen]
    outside = [name for code, name in enumerate(categories) if code not in chosen]
    if not outside:
        return "is known"
    if len(inside) <= len(outside):
        return f"is {' or '.join(inside)}"
    return f"is {'not' if len(outside) == 1 else 'neither'} {' nor '.join(outside)}"
