"""From a table and its spec to a cohort."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..notes import Note
from ..wording import did_you_mean, loose, quote
from .cohort import Cohort, Reading
from .files.layout import BLANK_ROW
from .files.load import TableSource
from .files.table import LeftOut
from .layouts.entries import with_unit
from .layouts.pieces import check_rows_are_whole
from .layouts.read import read_cohort_rows
from .roles.done import tests_done, unticked_box_notes, with_done_if
from .roles.groups import read_patient_ids, read_subgroup
from .roles.order import read_order
from .roles.outcome import read_outcome
from .roles.sampling import Unverified, check_sampling, read_unverified, read_weights
from .schema import Schema, column_roles
from .spec import Spec, columns_in_use, predictors
from .values.cautions import copy_notes, coverage_notes, selective_outcome_notes, value_notes
from .values.cells import Cells
from .values.columns import learn_column
from .values.ids import case_notes, id_labels
from .values.learned import Column, Values
from .values.numbers import check_numbers
from .values.quantities import TITRE_UNIT, read_quantities
from .values.records import Records, records_of


def read_cohort(source: TableSource, spec: Spec, *, results: TableSource | None = None) -> Cohort:
    """Read hospital records by their spec.

    `source` is a path, a binary file or a DataFrame, and so is `results`, a second table with the
    patients' results. What cannot be read for certain raises `InputError`; what deserves a look
    is in the cohort's `notes`.
    """
    if not isinstance(spec, Spec):
        raise InputError(
            f"The spec must be a costq.Spec, not a {type(spec).__name__}. Make one with "
            "Spec.load(path) or Spec.from_dict(keys)."
        )
    names = columns_in_use(spec)
    export = read_cohort_rows(source, results, spec, names)
    table = export.table
    _check_column_settings(export.offered, spec)
    everyone = with_done_if(records_of(table, spec, names), table, export.done, insist=True)
    if not export.reshaping:
        check_rows_are_whole(everyone)
    outcome = read_outcome(everyone)
    lacking = np.isnan(outcome.values)
    weight = read_weights(everyone, lacking)
    used, unverified_rows = ~lacking & (weight > 0), lacking & (weight > 0)
    check_sampling(spec, outcome.binary, outcome.values[used])
    records = everyone.take(used)
    left_out = table.left_out + tuple(
        LeftOut(reason, int(rows.sum()), table.rows.name(rows))
        for reason, rows in (("no outcome", unverified_rows), ("weight of 0", weight == 0))
        if rows.any()
    )

    patient, patient_notes = read_patient_ids(records)
    columns, read = _learn(records, column_roles(spec), patient)
    columns = tuple(with_unit(column, export.units, spec) for column in columns)
    adjusters, adjusters_read = _learn(records, [(name, None) for name in spec.adjust_for], patient)
    values = _stack(read, len(records))
    filled = np.column_stack([column.filled for column in read])
    has = tests_done(columns, filled, records.done)
    started = export.started(spec)
    order = read_order(records, has, None if started is None else started[used])
    others = everyone.take(unverified_rows)
    unverified = read_unverified(others, columns, adjusters, weight[unverified_rows])

    notes = [*table.notes, *(part.note for part in left_out if part.reason != BLANK_ROW)]
    notes += [*records.notes, *outcome.notes, *unticked_box_notes(everyone, table)]
    notes += _selection_notes(spec, columns, values, has, unverified)
    if spec.id:
        notes += case_notes(spec.id, id_labels(everyone.cells[spec.id]).keys)
    else:
        notes += copy_notes(values, has, records.rows)
    if not outcome.binary:
        notes += value_notes(spec.outcome, outcome.values[used], records.rows, capped=False)
    for column, own in zip((*columns, *adjusters), (*read, *adjusters_read), strict=True):
        notes += own.notes
        if not column.categories:
            notes += value_notes(column.name, own.values, records.rows.holding(column.name))
    notes += [*coverage_notes(spec, columns, values, filled, has), *order.notes, *patient_notes]
    return Cohort(
        schema=Schema(spec, columns, outcome.binary),
        values=values,
        has=has,
        outcome=outcome.values[used],
        order=order.steps,
        order_source=order.source,
        patient=patient,
        adjusters=_stack(adjusters_read, len(records)),
        adjuster_columns=adjusters,
        weight=weight[used],
        unverified=unverified,
        subgroups={name: read_subgroup(records, name, patient) for name in spec.subgroups},
        risk_score=_read_risk_score(records),
        index=table.index if used.all() else table.index[used],
        notes=tuple(notes),
        reading=Reading(
            table.origin,
            records.rows,
            left_out,
            outcome.meaning,
            outcome.non_events,
            _cells_to_keep(records, columns),
            {name: records.cells[name] for name in names if name not in predictors(spec)},
            export.reshaping,
        ),
    )


def _check_column_settings(offered: Sequence[str], spec: Spec) -> None:
    """A misspelt name here would silently leave a column read the wrong way."""
    present = set(map(loose, offered))
    for key in ("categorical", "numeric", "missing_by_column", "values"):
        for name in getattr(spec, key):
            if loose(name) not in present:
                raise InputError(
                    f"The spec's `{key}` names {quote(name)}, which is not in the table. "
                    + did_you_mean(name, columns_in_use(spec), "columns in use")
                )


def _cells_to_keep(records: Records, columns: Sequence[Column]) -> dict[str, Cells]:
    """Those that a policy learned elsewhere may read otherwise than this cohort did."""
    names = {column.name for column in columns if column.categories or column.unit == TITRE_UNIT}
    return {
        name: cells
        for name, cells in records.cells.items()
        if name in names or cells.stored is not None
    }


def _learn(
    records: Records, roles: Sequence[tuple[str, int | None]], patient: Ints
) -> tuple[tuple[Column, ...], list[Values]]:
    learned = [learn_column(records, name, patient, test) for name, test in roles]
    return tuple(column for column, _ in learned), [values for _, values in learned]


def _stack(read: Sequence[Values], n: int) -> Floats:
    return np.column_stack([column.values for column in read]) if read else np.empty((n, 0))


def _read_risk_score(records: Records) -> Floats | None:
    name = records.spec.risk_score
    if name is None:
        return None
    quantities = read_quantities(records, name)
    if np.isnan(quantities.values).all():
        raise InputError(
            f"The `risk_score` column {quote(name)} holds no numbers. Name a numeric score, or "
            "leave `risk_score` out to use the fitted baseline risk."
        )
    return np.array(check_numbers(records, Column(name), quantities).values)


def _selection_notes(
    spec: Spec, columns: Sequence[Column], values: Floats, has: Bools, others: Unverified
) -> list[Note]:
    if not len(others):
        return []
    everyone = np.vstack([values, others.values]), np.vstack([has, others.has])
    return selective_outcome_notes(spec, columns, *everyone, len(values))
