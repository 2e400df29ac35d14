"""What a policy does next, by baseline score and first result."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..engine.graph import START, STOP, add
from ..engine.risks import View
from ..policy.doubts import doubts_in
from ..policy.fitted import FittedPolicy
from .paths import Route
from .quintiles import RiskGroups

_GRID = 140
_SHOWN = (0.01, 0.99)  # the quantiles between which regions are drawn
_MOST_DOTS = 1000
_DOTS_OVER_REGIONS = 400  # there they only show where the patients are


@dataclass(frozen=True, eq=False)
class Axis:
    title: str
    unit: str
    values: Floats
    categories: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Regions:
    """The policy itself on a grid; rows go with `y`."""

    x: Floats
    y: Floats
    step: Ints
    acts: Bools
    supported: Bools


@dataclass(frozen=True, eq=False)
class DecisionMap:
    """Dots are patients who had the test. A `step` is a position in `steps`."""

    test: str
    steps: list[Route]  # how a path starts: without the test, with it alone, or with it and another
    x: Axis
    y: Axis
    step: Ints
    acts: Bools  # testing stops there, and the procedure is done
    decides: bool  # the policy has a threshold
    tested: int  # patients who had the test; the dots are those with both values, or a sample
    regions: Regions | None  # only if these two values are all that the policy sees
    unseen: tuple[str, ...]  # the columns that it also sees


def first_tests(fitted: FittedPolicy, view: View, weight: Floats) -> list[int]:
    """The tests that the policy orders first for anyone, the most common first."""
    first = fitted.usual_rules(view, START)[:, 0]
    counts = weight @ (first[:, None] == np.arange(len(fitted.names)))
    return [test for test in np.argsort(-counts, kind="stable").tolist() if counts[test]]


def result_columns(fitted: FittedPolicy, view: View, test: int) -> list[int]:
    """A test's columns, first the one that moves the prediction most."""
    state = add(START, test)
    move = view.score(state) - view.score(START)[view.rows(state)]

    def explained(position: int) -> float:
        values = view.values[view.rows(state), position]
        cuts = np.quantile(np.nan_to_num(values), np.linspace(0, 1, 7))
        band = values if fitted.schema.columns[position].categories else np.digitize(values, cuts)
        _, group, sizes = np.unique(band, return_inverse=True, return_counts=True)
        return float((np.bincount(group, move) ** 2 / sizes).sum())

    own = [k for k, column in enumerate(fitted.schema.columns) if column.test == test]
    return sorted(own, key=explained, reverse=True)


def decision_map(
    fitted: FittedPolicy, view: View, groups: RiskGroups, test: int, column: int | None
) -> DecisionMap:
    """`view` is the cohort. With no `column`, the result is summed up by the risk that it gives."""
    schema, state = fitted.schema, add(START, test)
    rows, known = view.rows(state), fitted.risks.encoder.columns_of(state)
    baseline = [k for k in known if schema.columns[k].test is None]
    plain = len(baseline) == 1 and not schema.columns[baseline[0]].categories
    x = Axis(groups.title, groups.unit, groups.score[rows])
    x = _column_axis(fitted, view.values[rows], baseline[0]) if plain else x
    y = (
        _risk_axis(fitted, view, test)
        if column is None
        else _column_axis(fitted, view.values[rows], column)
    )
    on_axes = {column, *(baseline if plain else ())}
    unseen = tuple(_label(fitted, k) for k in known if k not in on_axes)
    regions = None
    if plain and column is not None and not unseen and not y.categories:
        regions = _regions(fitted, view, test, baseline[0], column)
    dots = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(x.values + y.values)))
    dots = np.sort(dots[: _DOTS_OVER_REGIONS if regions else _MOST_DOTS])
    x, y = (Axis(axis.title, axis.unit, axis.values[dots], axis.categories) for axis in (x, y))
    step, acts = (own[dots] for own in _next_step(fitted, view, test))
    steps, decides = _steps(fitted, test), fitted.threshold is not None
    return DecisionMap(
        fitted.names[test], steps, x, y, step, acts, decides, len(rows), regions, unseen
    )


def _steps(fitted: FittedPolicy, test: int) -> list[Route]:
    """No test; each test first (for this one: and then stop); this one and then each test."""
    names = fitted.names
    return [(), *((name,) for name in names), *((names[test], name) for name in names)]


def _next_step(fitted: FittedPolicy, view: View, test: int) -> tuple[Ints, Bools]:
    state = add(START, test)
    first = fitted.usual_rules(view, START)[view.rows(state), 0].astype(np.int64)
    second = fitted.usual_rules(view, state)[:, 0]
    step = np.where((first == test) & (second != STOP), 1 + len(fitted.names) + second, 1 + first)
    risk = np.where(first == STOP, view.risk(START)[view.rows(state)], view.risk(state))
    threshold = np.inf if fitted.threshold is None else fitted.threshold
    return step, np.isin(step, (0, 1 + test)) & (risk >= threshold)


def _regions(fitted: FittedPolicy, cohort: View, test: int, across: int, up: int) -> Regions | None:
    state, ends = add(START, test), np.nanquantile(cohort.values[:, [across, up]], _SHOWN, axis=0)
    if not (ends[1] > ends[0]).all():
        return None
    x, y = np.linspace(ends[0], ends[1], _GRID).T
    values = np.full((_GRID**2, len(fitted.schema.columns)), np.nan)
    values[:, across], values[:, up] = np.tile(x, _GRID), np.repeat(y, _GRID)
    view = View(fitted.risks, values, np.full(len(values), state))
    (step, acts), familiar = _next_step(fitted, view, test), np.zeros(values.shape, dtype=bool)
    supported = np.ones(len(values), dtype=bool)
    came_here = (step == 1 + test) | (step > len(fitted.names))
    for at, applies in ((START, True), (state, came_here)):
        for holds in (doubt.holds for doubt in doubts_in(fitted, view, at, familiar)):
            supported &= ~(holds & applies)
    grid = _GRID, _GRID
    return Regions(x, y, step.reshape(grid), acts.reshape(grid), supported.reshape(grid))


def _label(fitted: FittedPolicy, position: int) -> str:
    name = fitted.schema.columns[position].name
    return fitted.schema.spec.labels.get(name, name)


def _column_axis(fitted: FittedPolicy, values: Floats, position: int) -> Axis:
    column = fitted.schema.columns[position]
    unit = fitted.schema.spec.units.get(column.name, "")
    return Axis(_label(fitted, position), unit, values[:, position], column.categories)


def _risk_axis(fitted: FittedPolicy, view: View, test: int) -> Axis:
    risk, spec = view.risk(add(START, test)), fitted.schema.spec
    if fitted.schema.binary:
        return Axis(f"Risk after {fitted.names[test]}", "%", 100 * risk)
    return Axis(f"Prediction after {fitted.names[test]}", spec.units.get(spec.outcome, ""), risk)
