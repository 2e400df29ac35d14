"""A test's `done_if`, where a patient has several rows and it holds in only some of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools
from ..roles.done import rows_done
from ..spec import Spec
from ..values.records import match_columns
from .entries import Entries
from .linking import NOBODY, LinkedTable


@dataclass(frozen=True, eq=False)
class Status:
    source: LinkedTable
    refuted: Bools  # (rows,) the row says that the test was not done there
    done: Bools  # (patients,) in some row


def statuses(
    sources: Sequence[LinkedTable], spec: Spec, patients: int, *, insist: bool
) -> dict[int, Status]:
    """By test, from the last table that has all the columns of its `done_if`."""
    found = {}
    for k, test in enumerate(spec.tests):
        for source in sources if test.done_if else ():
            present = match_columns(source.table.names, list(test.done_if))
            if len(present) == len(test.done_if):
                cells = {name: source.table.cells[at] for name, at in present.items()}
                holds = rows_done(test, cells, insist=insist) & (source.patient != NOBODY)
                stated = np.logical_and.reduce([own.filled for own in cells.values()])
                done = np.bincount(source.patient[holds], minlength=patients) > 0
                found[k] = Status(source, stated & ~holds, done)
    return found


def without_unopened(column: Entries, by_test: Mapping[int, Status], spec: Spec) -> Entries:
    """The unticked boxes of an unopened form must not stand in for those of a completed one."""
    for k, status in by_test.items():
        test = spec.tests[k]
        if column.source is status.source and column.name in (*test.columns, test.date):
            return column.take(~(status.refuted[column.places] & status.done[column.patient]))
    return column
