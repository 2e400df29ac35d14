"""An export with a row per patient and every column, before any column has a role."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...wording import loose
from .. import limits
from ..files.table import Table
from ..spec import Spec
from ..values.ids import id_labels
from .entries import is_long, result_names
from .linking import continued, id_cells
from .read import check_columns, reshape

LAYOUT_KEYS = ("id", "combine", "time", "window", "results")

_MOST_RESULTS = limits.MAX_COLUMNS_IN_USE - 10
_MOST_PANELS = 4  # each one more doubles the time to learn
_SAMPLE_PATIENTS = 2000


@dataclass(frozen=True, eq=False)
class Preview:
    table: Table
    results: tuple[str, ...] = ()  # the columns that the layout shows to be tests' results
    panels: tuple[list[str], ...] = ()  # the commonest sets of results that are taken together


def preview(table: Table, results: Table | None, keys: Mapping[str, Any]) -> Preview:
    """By those of a spec's keys that describe the layout."""
    layout = {key: keys.get(key) or None for key in (*LAYOUT_KEYS, "missing")}
    layout |= {"combine": layout["combine"] or "first", "day_first": keys.get("day_first")}
    long = {key: name for key, name in (layout["results"] or {}).items() if name}
    layout["results"] = long | {"unit": None} if long else None  # units matter once in use
    spec, last = stand_in(layout), results or table
    check_columns(table, results, spec, ())
    structure = {loose(name) for name in (spec.id, spec.time, *long.values()) if name}
    names = _distinct([*_usable(table), *(_usable(results) if results else ())], structure)
    tested = [name for name in names if name not in table.columns]
    if is_long(last, spec):
        spellings = result_names(last, spec).spellings
        in_use = {loose(name) for test in keys.get("tests", ()) for name in test["columns"]}
        spellings = sorted(spellings, key=lambda name: loose(name) not in in_use)
        tested = _distinct(spellings, structure | set(map(loose, names)))[:_MOST_RESULTS]
        names += tested
    elif spec.id and spec.time and results is None:
        ids = id_cells(table, spec.id)
        starts = np.diff(id_labels(ids).codes[continued(ids)], prepend=-2) != 0
        tested = [name for name in names if _is_drawn(table, name, starts)]
    tested = [name for name in tested if name != spec.window.get("from")][:_MOST_RESULTS]
    rows = reshape(table, results, stand_in(layout, tested), names)
    dated = {name: rows.earliest[name] for name in tested if name in rows.earliest}
    return Preview(rows.table, tuple(tested), _panels(dated))


def _usable(table: Table) -> list[str]:
    return [name for name in table.columns if table.names.count(name) == 1]


def _distinct(names: Sequence[str], taken: set[str]) -> list[str]:
    first = {loose(name): name for name in reversed(names)}
    return [name for name in names if first.pop(loose(name), None) and loose(name) not in taken]


def _is_drawn(table: Table, name: str, starts: Bools) -> bool:
    """Whether a column is on some rows only, and not as a rule on a patient's first or last."""
    filled = table.cells[table.names.index(name)].filled
    at_an_end = max((filled & rows).sum() for rows in (starts, np.roll(starts, -1)))
    return bool(filled.mean() < 0.9 and at_an_end < 0.9 * filled.sum())


def stand_in(layout: Mapping[str, Any], tested: list[str] | None = None) -> Spec:
    """A spec that gives no column a role, since none has been chosen yet."""
    tests = [{"name": "(test)", "columns": tested or ["(result)"], "cost": 0}]
    return Spec.from_dict({"outcome": "(outcome)", "baseline": "(known)", "tests": tests, **layout})


def _panels(earliest: Mapping[str, Floats]) -> tuple[list[str], ...]:
    moments = {name: own[:_SAMPLE_PATIENTS] for name, own in earliest.items()}
    done = {name: ~np.isnan(own) for name, own in moments.items()}

    def together(one: str, other: str) -> bool:
        return bool((moments[one] == moments[other]).sum() >= 0.7 * (done[one] | done[other]).sum())

    panels: list[list[str]] = []
    for name in sorted(done, key=lambda name: -done[name].sum()):
        if own := next((panel for panel in panels if together(name, panel[0])), None):
            own.append(name)
        elif len(panels) < _MOST_PANELS and done[name].mean() > 0.05:
            panels.append([name])
    return tuple(panels)
