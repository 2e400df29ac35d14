"""What a policy remembers of a cohort's columns, to read new patients by the same rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..notes import Note, info, warning
from ..wording import closest, fold, loose, quote, quoted, tidy
from .files.load import TableSource
from .files.table import Provenance, Rows, Table
from .layouts.entries import with_unit
from .layouts.read import read_list_rows
from .roles.done import tests_done, with_done_if
from .spec import Spec, columns_in_use, done_if_columns, predictors
from .values.cautions import panel_notes
from .values.columns import read_column
from .values.ids import id_texts
from .values.intake import cells_of_values
from .values.learned import Column, Fault, Values
from .values.records import Records, match_columns, records_of, require_columns

__all__ = ["Column", "Patients", "Schema", "column_roles"]

_ABSENT_COLUMN = warning("absent-column", "A list of patients lacks a column of one of the tests.")
_UNREAD_ROWS = warning("unreadable-rows", "Some rows of a list could not be read.", gravity=2)
_UNUSED_NAME = info("unused-name", "A patient was given with a name that the policy does not use.")


@dataclass(frozen=True, eq=False)
class Patients:
    """New patients, coded like the cohort."""

    values: Floats  # (n, columns); NaN is blank or an unseen category
    has: Bools  # (n, tests)
    index: pd.Index
    unfamiliar: Bools  # (n, columns): an unseen category
    notes: tuple[Note, ...]
    unread: dict[int, str]  # by position, why a row could not be read; it gets no advice
    rows: Ints | None = None  # each patient's row number in a file; the position in a DataFrame
    ids: tuple[str, ...] | None = None  # the spec's `id` column, if the table has it


@dataclass(frozen=True)
class Schema:
    """The spec and the reading of each column. It holds no row and no rare label."""

    spec: Spec
    columns: tuple[Column, ...]  # the baseline, then each test's
    binary: bool

    def read_patients(self, source: TableSource, results: TableSource | None = None) -> Patients:
        """Read a path, a binary file or a DataFrame. It needs the baseline, and no outcome."""
        spec, names = self.spec, predictors(self.spec)
        export = read_list_rows(
            source, results, spec, (*names, *done_if_columns(spec)), self.columns
        )
        table = export.table
        for column in self.columns:
            with_unit(column, export.units, spec)
        require_columns(table, spec.baseline, "the policy needs (its cells may be blank)")
        patients = self._read(table, export.done)
        notes = (*table.notes, *(part.note for part in table.left_out), *patients.notes)
        notes += _absent_notes(table, export.offered, spec)
        return replace(patients, notes=notes, rows=table.rows.numbers, ids=_ids(table, spec))

    def read_patient(self, results: Mapping[str, Any]) -> Patients:
        """One patient, by column name. A name left out, or None, is unknown or not done."""
        if not isinstance(results, Mapping | pd.Series):
            raise InputError(
                f"Give one patient as a dict, such as {{{self.columns[0].name!r}: ...}}, not as a "
                f"{type(results).__name__}. For a table of patients, use `apply`."
            )
        names, cells = [], []
        for name, value in results.items():
            if not pd.api.types.is_scalar(value):
                raise InputError(f"{quote(name)} takes one value, not {quote(value)}.")
            if pd.isna(value) and loose(str(name)) in map(loose, done_if_columns(self.spec)):
                continue  # as if left out: the results then tell whether the test was done
            names.append(tidy(str(name)))
            cells.append(cells_of_values([value]))
        notes = _check_names(names, self.spec)
        table = Table(
            tuple(names), tuple(cells), Rows(np.zeros(1, int), "form"), Provenance("a form")
        )
        patient = self._read(table, {})
        return replace(patient, notes=patient.notes + notes)

    def _read(self, table: Table, done: Mapping[int, Bools]) -> Patients:
        records = records_of(table, self.spec, predictors(self.spec), self.columns)
        records = with_done_if(records, table, done, insist=False)
        absent = Values(np.full(len(records), np.nan), np.zeros(len(records), dtype=bool), ())
        read = [
            read_column(records, column) if column.name in records.cells else absent
            for column in self.columns
        ]
        filled = np.column_stack([column.filled for column in read])
        has = tests_done(self.columns, filled, records.done)
        faults = [*records.faults, *(fault for column in read for fault in column.faults)]
        if table.rows.style == "form":
            records.refuse(faults)
        unread = _why_unread(table, records, faults)
        notes = [
            *_unread_notes(table, unread),
            *records.notes,
            *(note for column in read for note in column.notes),
        ]
        return Patients(
            values=np.column_stack([column.values for column in read]),
            has=has,
            index=table.index,
            unfamiliar=np.column_stack([column.unfamiliar for column in read]),
            notes=(*notes, *panel_notes(self.spec, self.columns, filled, has)),
            unread=unread,
        )

    def frame(self, values: Floats) -> pd.DataFrame:
        """Coded values as a table of numbers and category labels."""
        table = {}
        for column, own in zip(self.columns, values.T, strict=True):
            table[column.name] = own
            if column.categories:
                codes = np.nan_to_num(own, nan=-1).astype(int)
                table[column.name] = pd.Categorical.from_codes(codes, column.categories)
        return pd.DataFrame(table)


def column_roles(spec: Spec) -> list[tuple[str, int | None]]:
    """Each column that a policy may use, with the position of its test."""
    roles: list[tuple[str, int | None]] = [(name, None) for name in spec.baseline]
    return roles + [(name, k) for k, test in enumerate(spec.tests) for name in test.columns]


def _why_unread(table: Table, records: Records, faults: list[Fault]) -> dict[int, str]:
    reasons: dict[int, dict[str, str]] = {}  # by row and column: a cell's first fault is enough
    for fault in faults:
        for row in np.flatnonzero(fault.rows).tolist():
            cell = quote(records.cells[fault.name].text(row))
            reason = f"In {quote(fault.name)}, {cell} {fault.problem}."
            reasons.setdefault(row, {}).setdefault(fault.name, reason)
    unread = {row: " ".join(own.values()) for row, own in reasons.items()}
    shifted = "The row has more values than there are column names."
    return unread | dict.fromkeys(np.flatnonzero(table.overflowing).tolist(), shifted)


def _unread_notes(table: Table, unread: dict[int, str]) -> list[Note]:
    if not unread:
        return []
    start = "No advice is given where a value cannot be read: "
    end = ". The reason in each row names the value. Correct it, or leave it blank."
    return [table.rows.note(_UNREAD_ROWS, np.array(sorted(unread)), start, end)]


def _absent_notes(table: Table, offered: Sequence[str], spec: Spec) -> tuple[Note, ...]:
    notes, present = [], match_columns(table.names, predictors(spec))
    used = set(map(loose, columns_in_use(spec)))
    spare = [name for name in offered if name and loose(name) not in used]
    for test in spec.tests:
        if absent := [name for name in test.columns if name not in present]:
            meaning = "not done" if len(absent) == len(test.columns) else "partly unknown"
            match = closest(absent[0], spare)
            notes.append(
                _ABSENT_COLUMN(
                    f"The table has no column {quoted(absent)}, so {quote(test.name)} counts as "
                    f"{meaning} for everyone."
                    + (f" If {quote(match)} holds it, rename that column." if match else "")
                )
            )
    return tuple(notes)


def _ids(table: Table, spec: Spec) -> tuple[str, ...] | None:
    position = next(
        (k for k, name in enumerate(table.names) if spec.id and loose(name) == loose(spec.id)), None
    )
    return None if position is None else id_texts(table.cells[position])


def _check_names(names: list[str], spec: Spec) -> tuple[Note, ...]:
    """Refuse a name that looks like a slip for a column not given; note the other extras."""
    found = match_columns(names, predictors(spec))
    absent = [name for name in predictors(spec) if name not in found]
    known = set(map(loose, columns_in_use(spec)))
    extra = [name for name in names if loose(name) not in known]
    for name in extra:
        for test in spec.tests:
            if fold(name) == fold(test.name) and set(test.columns) <= set(absent):
                raise InputError(
                    f"{quote(name)} is a test. Give its result as {quoted(test.columns)}."
                )
        swapped = (other for other in absent if sorted(loose(other)) == sorted(loose(name)))
        if match := next(swapped, None) or closest(name, absent, cutoff=0.75):
            raise InputError(f"There is no column {quote(name)}. Did you mean {quote(match)}?")
    if extra and not found:
        raise InputError(
            f"There is no column {quoted(extra)}. The columns are {quoted(absent, most=30)}."
        )
    return (_UNUSED_NAME(f"The policy does not use {quoted(extra)}."),) if extra else ()
