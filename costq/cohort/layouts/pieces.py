"""Telling rows that complete each other from rows that each stand for a patient or a visit."""

import numpy as np
import pandas as pd

from ...arrays import Bools, Ints
from ...errors import InputError
from ...wording import count, loose, quote, quoted
from ..files.table import Table
from ..spec import Spec, result_columns
from ..values.ids import id_labels
from ..values.learned import Column
from ..values.records import Records, match_columns, records_of
from .combine import ADD_COMBINE
from .entries import disagreeing
from .linking import NOBODY, column_of, continued, id_cells

_MOST_SPLIT = 0.7  # repeat visits too lack some of each other's tests, but not as a rule
_FEWEST_SPLIT = 5


def check_rows_are_whole(records: Records) -> None:
    """Read as visits, the rows of a patient's forms or draws would show tests as not done."""
    spec = records.spec
    baseline, outcome = _filled(records, spec.baseline), records.cells[spec.outcome].filled
    tests = np.column_stack([_filled(records, test.columns) for test in spec.tests])
    if spec.id is None:
        if tests.any() and outcome.any() and not tests[outcome].any():
            raise InputError(
                f"No row has both {quote(spec.outcome)} and a test's result, as when a patient has "
                f"a row for each form. {ADD_COMBINE}, and name the patient's `id`."
            )
        return
    patient = _patients(records, spec.id)
    several = np.bincount(patient) > 1
    if not several.any():
        return
    parts = np.column_stack([baseline, outcome, tests])
    held = np.column_stack([_any(patient, part) for part in parts.T]).sum(axis=1)
    has_whole_row = _any(patient, parts.sum(axis=1) == held[patient])
    changes = _any(patient, _changing(records, patient, (*spec.baseline, spec.outcome)))
    outcome_apart = _any(patient, outcome & (parts.sum(axis=1) == 1))
    split = ~has_whole_row & (~changes | outcome_apart)
    # A patient with one test has a whole row in any layout, and so shows nothing.
    telling = several & (split | (held > 3))
    unnamed = several & ~changes & _any(patient, ~records.cells[spec.id].filled)
    if unnamed.sum() > len(several) / 2:  # the id is on each patient's first row only
        split = telling = unnamed
    fewest = max(several.sum() / 4, min(_FEWEST_SPLIT, len(several) / 2))
    if split.sum() >= max(_MOST_SPLIT * telling.sum(), fewest):
        raise InputError(
            f"The rows of {count(int(split.sum()), 'patient')} complete each other, as in "
            f"{records.rows.name(patient == split.argmax())}: the table has a row for each form "
            f"or draw. {ADD_COMBINE} to make one row of each patient's."
        )


def is_plain_list(table: Table, spec: Spec) -> bool:
    """Whether new patients have a row each, although the cohort's may not have had."""
    if not (spec.combine and spec.id and len(table)) or column_of(table, spec.id) is None:
        return True
    ids = id_cells(table, spec.id)
    if not ids.filled[0]:
        return True
    if not ids.filled.all():
        # Patients whose id was left out differ from the one above; a patient's own rows do not.
        records = records_of(table, spec, spec.baseline, [Column(name) for name in spec.baseline])
        owner = continued(ids)
        changes = _any(owner, _changing(records, owner, tuple(records.cells)))
        return bool(changes[np.unique(owner[~ids.filled])].mean() > 0.5)
    dates = [spec.time, spec.window["from"]] if spec.time and spec.window else []
    return len(id_labels(ids).keys) == len(table) and len(match_columns(table.names, dates)) < 2


def long_table_hint(table: Table, spec: Spec) -> None:
    """Refuse a table in which the tests' columns are values of a column, with the keys to add."""
    tested = result_columns(spec)
    if spec.results or match_columns(table.names, tested):
        return
    for name, cells in zip(table.names, table.cells, strict=True):
        if name and len(cells.texts) <= 5000:
            keys = set(map(loose, cells.texts.to_pylist()))
            if len(found := [own for own in tested if loose(own) in keys]) > len(tested) / 2:
                raise InputError(
                    f"The table has a row per result: {quoted(found, most=3)} can be found under "
                    f"{quote(name)}. Add `results` to the spec, as in "
                    f'results = {{ name = "{name}", value = "the column of values" }}.'
                )


def _patients(records: Records, name: str) -> Ints:
    ids = records.cells[name]
    owner = continued(ids)
    alone = -1 - np.arange(len(owner))
    return np.asarray(
        pd.factorize(np.where(owner == NOBODY, alone, id_labels(ids).codes[owner]))[0]
    )


def _filled(records: Records, names: tuple[str, ...]) -> Bools:
    return np.asarray(np.any([records.cells[name].filled for name in names], axis=0))


def _any(patient: Ints, rows: Bools) -> Bools:
    return np.bincount(patient, rows) > 0


def _changing(records: Records, patient: Ints, names: tuple[str, ...]) -> Bools:
    rows = np.zeros(len(patient), dtype=bool)
    for cells in map(records.cells.__getitem__, names):
        rows[cells.filled] |= disagreeing(patient[cells.filled], cells.take(cells.filled))
    return rows
