"""A testing rule that a user writes, such as a guideline's."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...cohort.schema import Column, Schema
from ...engine.graph import STOP, State, add, permitted, state_name, test_names
from ...engine.risks import View
from ...engine.solving.goal import find_test
from ...engine.solving.rules import Decide, walk
from ...engine.training import Training
from ...errors import InputError
from ...wording import did_you_mean, fold, loose, quote

_COMPARISONS = {
    "above": np.greater,
    "at_least": np.greater_equal,
    "below": np.less,
    "at_most": np.less_equal,
}


@dataclass(frozen=True)
class _RuleStep:
    test: str
    column: str | None
    limits: tuple[tuple[str, float], ...]
    among: tuple[str, ...]

    def __str__(self) -> str:
        if self.column is None:
            return f"{self.test} for everyone"
        words = [f"{kind.replace('_', ' ')} {limit:g}" for kind, limit in self.limits]
        return f"{self.test} if {self.column} is {' and '.join(words) or ' or '.join(self.among)}"


class Rule:
    """Steps taken in order. Each orders its test if its condition holds on the results in hand.

    `Rule().then("PHI", when="PCPT", above=10).then("MPS", when="PHI", at_least=27, at_most=55)`

    A condition on a blank value, or on a test that the rule has not ordered, does not hold.
    """

    def __init__(self) -> None:
        self._steps: tuple[_RuleStep, ...] = ()

    def then(
        self,
        test: str,
        *,
        when: str | None = None,
        above: float | None = None,
        at_least: float | None = None,
        below: float | None = None,
        at_most: float | None = None,
        among: Iterable[str] = (),
    ) -> "Rule":
        """A new rule with one more step. `when` names a column; `among` lists its categories."""
        given = dict(zip(_COMPARISONS, (above, at_least, below, at_most), strict=True))
        limits = tuple((kind, _limit(kind, v)) for kind, v in given.items() if v is not None)
        labels = tuple(map(str, [among] if isinstance(among, str | Real) else among))
        if (when is None) != (not limits and not labels) or (limits and labels):
            raise InputError(
                f"The step for {quote(test)} needs a column in `when` together with either limits "
                "or categories in `among`. Give none of them to order the test for everyone."
            )
        lows, highs = (
            [value for kind, value in limits if kind in side]
            for side in (("above", "at_least"), ("below", "at_most"))
        )
        if lows and highs and max(lows) > min(highs):
            raise InputError(
                f"The step for {quote(test)} asks for {when} from {max(lows):g} to "
                f"{min(highs):g}, which nobody has. Put the smaller limit first."
            )
        longer = Rule()
        longer._steps = (*self._steps, _RuleStep(str(test), when and str(when), limits, labels))
        return longer

    @property
    def steps(self) -> list[dict[str, object]]:
        """Each as the keywords of `then`."""
        return [
            {"test": step.test, "when": step.column, **dict(step.limits), "among": list(step.among)}
            for step in self._steps
        ]

    def __str__(self) -> str:
        return ", then ".join(map(str, self._steps)) or "No test"

    def __repr__(self) -> str:
        return f"<Rule: {self}>"


def _limit(kind: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{kind} is {value!r}. Give a finite number, in the column's own unit.")
    return float(value)


@dataclass(frozen=True)
class _BoundStep:
    test: int
    position: int | None  # of the column
    needs: State  # the test that gives the column
    limits: tuple[tuple[str, float], ...]
    codes: tuple[int, ...]

    def holds(self, values: Floats) -> Bools:
        holds = np.ones(len(values), dtype=bool)
        for kind, limit in self.limits:
            holds &= _COMPARISONS[kind](values[:, self.position], limit)
        return holds & np.isin(values[:, self.position], self.codes) if self.codes else holds


def rule_decide(rule: Rule, training: Training) -> Decide:
    """The rule on this cohort's columns. It must keep to the spec, and to what records support."""
    steps: list[_BoundStep] = []
    for step in rule._steps:
        steps.append(_bind(step, training.sample.schema, {earlier.test for earlier in steps}))

    def decide(view: View, state: State) -> Ints:
        values = view.values[view.rows(state)]
        done, action = np.zeros(len(values), dtype=int), np.full(len(values), STOP, dtype=np.int8)
        for step in steps:
            due = (action == STOP) & (done & step.needs == step.needs) & step.holds(values)
            if state >> step.test & 1:
                done[due] |= 1 << step.test
            else:
                action[due] = step.test
        return action[:, None]

    _check_edges(decide, training)
    return decide


def _bind(step: _RuleStep, schema: Schema, earlier: set[int]) -> _BoundStep:
    test = find_test(schema, step.test, "The rule")
    if step.column is None:
        return _BoundStep(test, None, 0, (), ())
    names = [column.name for column in schema.columns]
    position = next((k for k, name in enumerate(names) if loose(name) == loose(step.column)), None)
    if position is None:
        raise InputError(
            f"The rule looks at {quote(step.column)}, which is no baseline or test column. "
            + did_you_mean(step.column, names, "columns")
        )
    column = schema.columns[position]
    if column.test is not None and column.test not in earlier:
        raise InputError(
            f"The rule looks at {quote(column.name)} before it has ordered "
            f"{schema.spec.tests[column.test].name}. Add a step for that test first."
        )
    needs = 0 if column.test is None else 1 << column.test
    return _BoundStep(test, position, needs, step.limits, _codes(step, column))


def _codes(step: _RuleStep, column: Column) -> tuple[int, ...]:
    if bool(step.among) != bool(column.categories):
        mend = "list its categories in `among`" if column.categories else "give limits"
        kind = "categories" if column.categories else "numbers"
        raise InputError(f"The rule's column {quote(column.name)} holds {kind}, so {mend}.")
    codes = {fold(label): code for code, label in enumerate(column.categories)}
    for label in step.among:
        if fold(label) not in codes:
            raise InputError(
                f"The rule asks for {quote(label)} in {quote(column.name)}, which no record has. "
                + did_you_mean(label, column.categories, "categories")
            )
    return tuple(codes[fold(label)] for label in step.among)


def _check_edges(decide: Decide, training: Training) -> None:
    spec = training.sample.schema.spec
    names = test_names(spec)
    for state, visit in walk(training.view, decide).items():
        for test in np.unique(visit.action[visit.here & (visit.action != STOP)]).tolist():
            if not permitted(spec, (state, test)):
                raise InputError(
                    f"The rule orders {names[test]} after {state_name(names, state)}, which the "
                    "spec's `requires` or `not_after` forbids. Change the steps or their order."
                )
            if closed := training.support[add(state, test)].closed:
                raise InputError(
                    f"The rule orders {state_name(names, add(state, test))}, which these records "
                    f"cannot judge: {closed}. Leave a test out of the rule."
                )
