"""One patient's visit: what is known so far, and what the policy makes of it.

Everything here needs only a policy, so a saved one serves without its cohort.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from ..cohort.schema import Schema
from ..engine.graph import STOP, permitted, states_of
from ..engine.risks import View
from ..engine.solving.rules import walk
from ..errors import InputError
from ..wording import quote
from .facts import PolicyFacts, facts_of
from .policy import Policy, Position, Recommendation, fitted_policy

Value = float | str | None  # a number, a category, or unknown

CLOSE = 0.1  # a call is close if this relative error in one benefit would reverse it


@dataclass(frozen=True)
class VisitEntry:
    """The baseline, a test's result, or the news that a test cannot be had."""

    test: int | None  # None for the baseline
    values: Mapping[str, Value] | None  # None if the test is refused or unavailable
    notes: tuple[str, ...] = ()  # how what was typed has been read


@dataclass(frozen=True)
class VisitStep:
    entry: VisitEntry
    risk: float  # once the entry is known
    advised: bool  # the policy asked for this test at this point


@dataclass(frozen=True, eq=False)
class Option:
    """A test that could come next. Its benefit includes the tests that may follow it."""

    name: str
    price: float
    benefit: float  # in units of loss
    net_benefit: float  # above 0 if it is worth its price
    left_out: bool  # it would be advised, had the policy not dropped it from this step
    affordable: bool  # a budget of 0 rules out whatever has a price
    worth: float | None  # the benefit in money; None if the policy sets no value on money
    share: float  # the benefit as a share of the loss to expect on stopping now
    possible_risks: Floats  # equally likely, once its result is known
    chance_of_crossing: float | None  # to the threshold's other side; None without one

    @property
    def likely_range(self) -> tuple[float, float]:
        """Holds 8 in 10 of the possible risks."""
        low, high = np.quantile(self.possible_risks, [0.1, 0.9])
        return float(low), float(high)


@dataclass(frozen=True, eq=False)
class Advice:
    facts: PolicyFacts
    threshold: float | None
    steps: tuple[VisitStep, ...]
    next_test: str | None
    options: tuple[Option, ...]  # the best first, but those left out last
    withheld: dict[str, str]  # tests that the policy cannot offer from here, and why
    doubts: tuple[str, ...]  # why the records may not support the advice

    @property
    def risk(self) -> float:
        return self.steps[-1].risk

    @property
    def reaches_threshold(self) -> bool:
        return self.threshold is not None and self.risk >= self.threshold

    @property
    def tests_done(self) -> list[int]:
        entries = (step.entry for step in self.steps)
        return [e.test for e in entries if e.test is not None and e.values is not None]

    @property
    def results(self) -> dict[str, Value]:
        return {k: v for step in self.steps for k, v in (step.entry.values or {}).items()}

    @property
    def unavailable(self) -> list[str]:
        entries = (step.entry for step in self.steps)
        refused = (e.test for e in entries if e.test is not None and e.values is None)
        return [self.facts.names[test] for test in refused]

    @property
    def path(self) -> str:
        return " > ".join(self.facts.names[test] for test in self.tests_done)

    @property
    def cost(self) -> float:
        return float(sum(self.facts.prices[test] for test in self.tests_done))

    @property
    def close_calls(self) -> list[str | None]:
        """The other actions that would do nearly as well, best first. None is stopping."""
        actions: list[tuple[str | None, float, float]] = [(None, 0.0, 0.0)]
        offered = (o for o in self.options if o.affordable and not o.left_out)
        actions += [(o.name, o.net_benefit, o.benefit) for o in offered]
        (_, best, its_benefit), *others = sorted(actions, key=lambda action: -action[1])
        return [name for name, net, gain in others if best - net < CLOSE * max(gain, its_benefit)]


def advise(policy: Policy, entries: Sequence[VisitEntry], threshold: float | None = None) -> Advice:
    """The advice after these entries, the baseline first.

    The visit is replayed from its start, so nothing is left over from another policy or value.
    """
    fitted = fitted_policy(policy)
    results: dict[str, Value] = {}
    unavailable: list[str] = []
    steps: list[VisitStep] = []
    latest: Recommendation | None = None
    for entry in entries:
        name = None if entry.test is None else fitted.names[entry.test]
        advised = latest is None or latest.next_test == name
        if entry.values is not None:
            results.update(entry.values)
        elif name is not None:
            unavailable.append(name)
        latest = policy.recommend(results, unavailable=unavailable)
        steps.append(VisitStep(entry, latest.risk, advised))
    if latest is None:
        raise InputError("A visit starts with the patient's baseline. Enter that first.")
    at = Position.of(fitted, results, unavailable)
    options = [_option(at, test, latest, threshold) for test in at.open_tests]
    return Advice(
        facts_of(policy),
        threshold,
        tuple(steps),
        latest.next_test,
        tuple(sorted(options, key=lambda option: (option.left_out, -option.net_benefit))),
        _withheld(at, tests_left(fitted.schema, entries)),
        tuple(at.doubts()),
    )


def _option(at: Position, test: int, latest: Recommendation, threshold: float | None) -> Option:
    fitted, name = at.fitted, at.fitted.names[test]
    price, benefit, net = map(float, latest.options.loc[name])
    at_stake = float(fitted.goal.loss.at_stake(fitted.risks.link, at.view.score(at.state))[0])
    risks = at.possible_risks(test)
    crossing = None
    if threshold is not None:
        crossing = float(np.mean((risks >= threshold) != (latest.risk >= threshold)))
    if (edge := (at.state, test)) in at.rules.dropped and net == 0:  # where it was capped
        net = float(replace(at.rules, dropped={}).net_benefit(at.view, edge)[0, 0])
    worth, affordable = None, bool(np.isfinite(at.rules.charges[test, 0]))
    if fitted.cost_weight > 0 and affordable:
        # From the net benefit, so that it passes the price exactly when that passes 0.
        worth = max(price + net / fitted.cost_weight, 0.0)
    share = float(np.clip((benefit - at.rules.margin) / at_stake, 0, 1))
    left_out = bool(net > max(latest.options["net_benefit"].max(), 0))
    return Option(name, price, benefit, net, left_out, affordable, worth, share, risks, crossing)


def _withheld(at: Position, left: list[int]) -> dict[str, str]:
    spec, reasons = at.fitted.schema.spec, {}
    done = {name for test, name in enumerate(at.fitted.names) if at.view.state[0] >> test & 1}
    for test in left:
        own = spec.tests[test]
        if test in at.open_tests:
            continue
        if earlier := [name for name in own.not_after if name in done]:
            reasons[own.name] = f"it may not follow {' or '.join(earlier)}"
        elif not permitted(spec, (int(at.view.state[0]), test)):
            missing = [name for name in own.requires if name not in done]
            reasons[own.name] = f"it needs {' and '.join(missing)} first"
        else:
            reasons[own.name] = "too few records have it at this point"
    return reasons


def tests_left(schema: Schema, entries: Sequence[VisitEntry]) -> list[int]:
    """The tests with neither a result nor a refusal."""
    settled = {entry.test for entry in entries}
    return [test for test in range(len(schema.spec.tests)) if test not in settled]


def read_entry(schema: Schema, test: int | None, typed: Mapping[str, Value]) -> VisitEntry:
    """What was typed for the baseline or for one test, read by the rules of the cohort's file."""
    try:
        patient = schema.read_patient(typed)
    except InputError as error:
        raise InputError(_by_label(schema, str(error))) from None
    if test is not None and not patient.has[0, test]:
        raise InputError(
            f"{schema.spec.tests[test].name} has no result yet. Enter one, or mark the test as "
            "refused or unavailable."
        )
    notes = tuple(_by_label(schema, note) for note in patient.notes)
    return VisitEntry(test, _values_of(schema, patient.values[0], test), notes)


def _by_label(schema: Schema, message: str) -> str:
    """The reader names columns, and a form shows their labels."""
    labels = {quote(name): quote(label) for name, label in schema.spec.labels.items()}
    return re.sub(r"'[^']*'", lambda found: labels.get(found[0], found[0]), message, count=1)


def recorded_entry(cohort: Cohort, row: int, test: int | None) -> VisitEntry:
    """The same from a cohort's row. A test that the patient never had counts as unavailable."""
    if test is not None and not cohort.has[row, test]:
        return VisitEntry(test, None)
    return VisitEntry(test, _values_of(cohort.schema, cohort.values[row], test))


def followable(policy: Policy, cohort: Cohort, rows: Ints) -> Ints:
    """Those of these rows that hold every result the policy asks for; all of them if none does."""
    fitted = fitted_policy(policy)
    view = View(fitted.risks, cohort.values[rows], states_of(cohort.has[rows]))
    visits = walk(view, fitted.usual_rules).items()
    ends = np.concatenate([view.rows(state)[visit.does(STOP)[:, 0]] for state, visit in visits])
    return rows[np.sort(ends)] if len(ends) else rows


def _values_of(schema: Schema, row: Floats, test: int | None) -> dict[str, Value]:
    return {
        column.name: None
        if np.isnan(value)
        else (column.categories[int(value)] if column.categories else float(value))
        for column, value in zip(schema.columns, row, strict=True)
        if column.test == test
    }
