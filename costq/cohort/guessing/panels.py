"""Which columns make up each test."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...arrays import Bools
from ...wording import fold
from .. import limits
from ..files.table import Table
from ..roles.order import STOP_WORDS
from ..values.labels import label_key
from .profiles import Profile, profiles_of

_FEWEST_ROWS = 5


def blank_together(table: Table) -> list[list[str]]:
    """Groups of columns that may be the results of one order."""
    partly = (
        p
        for p in profiles_of(table)
        if p.is_predictor and min(p.filled.sum(), (~p.filled).sum()) >= _FEWEST_ROWS
    )
    return [[p.name for p in group] for group in _grouped(partly) if len(group) > 1]


def _grouped(profiles: Iterable[Profile]) -> list[list[Profile]]:
    """Alike both in who has them and in who lacks them, the commonest first."""
    groups: list[list[Profile]] = []
    for profile in profiles:
        group = next((own for own in groups if _alike(profile.filled, own[0].filled)), None)
        if group is None:
            groups.append(group := [])
        group.append(profile)
    # With no order recorded, the listed order is taken as the real one.
    return sorted(groups, key=lambda group: -group[0].filled.mean())


def _alike(one: Bools, other: Bools) -> bool:
    differing = (one != other).sum()
    return bool(differing <= 0.2 * min((one | other).sum(), (~one | ~other).sum()))


def name_for(columns: list[str]) -> str:
    """REDCap names a question's boxes scan___1, scan___2."""
    return columns[0].partition("___")[0] + (" panel" if len(columns) > 1 else "")


def tests_by_blanks(profiles: list[Profile]) -> dict[str, list[Profile]]:
    groups = _grouped(p for p in profiles if 0.05 < p.filled.mean() < 0.96)[: limits.MAX_TESTS]
    return {name_for([p.name for p in group]): group for group in groups}


def tests_by_order(
    steps: list[Profile], profiles: list[Profile]
) -> tuple[dict[str, list[Profile]], bool]:
    """Tests named in order columns, each with the columns filled exactly where it is named."""
    names = {
        label_key(label): label
        for step in steps
        for label in step.cells.labels.spellings
        if label_key(label) not in STOP_WORDS
    }
    tests: dict[str, list[Profile]] = {}
    for key, label in sorted(names.items()):
        done = np.any([step.cells.labels.rows_with([key]) for step in steps], axis=0)
        own = [p for p in profiles if label_key(p.name) == key]
        alike = [p for p in profiles if (p.filled == done).all() and not done.all()]
        taken = [p for columns in tests.values() for p in columns]
        free = [p for p in alike if label_key(p.name) not in names and p not in taken]
        columns = own + free
        if not columns:
            return {}, False
        tests[columns[0].name if key.isdigit() else label] = columns
    if all(key.isdigit() for key in names):  # the numbers fix the tests' positions
        complete = sorted(names) == [str(k + 1) for k in range(len(names))]
        return tests, complete and bool(tests)
    return dict(sorted(tests.items(), key=lambda item: profiles.index(item[1][0]))), True


def keys_for(name: str, columns: list[Profile], dates: list[Profile]) -> dict[str, Any]:
    keys: dict[str, Any] = {"name": name, "columns": [p.name for p in columns], "cost": 1.0}
    if done_if := next((p.done_if for p in columns if p.done_if), None):
        keys["done_if"] = done_if
    done = np.any([p.filled for p in columns], axis=0)
    named = [date for date in dates if fold(columns[0].name) in re.split("[ _]", fold(date.name))]
    alike = [date for date in dates if (date.filled == done).mean() > 0.98]
    return keys | ({"date": (named or alike)[0].name} if named or alike else {})
