"""Another hospital's cohort in the terms of a saved policy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..wording import loose, quote, quoted
from .cohort import Cohort
from .files.table import Rows
from .roles.sampling import Unverified
from .schema import Schema
from .spec import Spec, predictors
from .values.blanks import named_events
from .values.cells import Cells
from .values.columns import read_column, read_column_leniently
from .values.intake import cells_of_series
from .values.labels import TRUTH
from .values.learned import Column, Values
from .values.notation import is_known_unit, unit_key
from .values.quantities import TITRE_UNIT
from .values.records import Records


def recode(cohort: Cohort, schema: Schema) -> Cohort:
    """The result has the schema's columns and tests, and keeps its own ids, order and subgroups."""
    theirs, ours = cohort.spec, schema.spec
    _check_outcome(cohort, schema)
    tests = _positions([t.name for t in ours.tests], [t.name for t in theirs.tests], "tests")
    _positions(ours.baseline, theirs.baseline, "baseline columns")
    for test, k in zip(ours.tests, tests, strict=True):
        _positions(test.columns, theirs.tests[k].columns, f"columns of {quote(test.name)}")
    places = _positions(predictors(ours), predictors(theirs), "columns")
    read = [_reread(cohort, k, c, ours) for c, k in zip(schema.columns, places, strict=True)]
    new_number = np.append(np.argsort(tests), -1).astype(np.int8)
    spec = replace(
        theirs, baseline=ours.baseline, tests=ours.tests, labels=ours.labels, units=ours.units
    )
    renamed = {
        cohort.schema.columns[k].name: c.name for c, k in zip(schema.columns, places, strict=True)
    }
    cells = {renamed.get(name, name): own for name, own in cohort.reading.cells.items()}
    return replace(
        cohort,
        schema=replace(schema, spec=spec),
        values=np.column_stack([column.values for column in read]),
        has=cohort.has[:, tests],
        unverified=_their_unverified(cohort, schema, places, tests),
        outcome=_outcome(cohort, schema),
        order=new_number[cohort.order],
        notes=(*cohort.notes, *(note for column in read for note in column.notes)),
        reading=replace(cohort.reading, cells=cells),
    )


def _their_unverified(
    cohort: Cohort, schema: Schema, places: list[int], tests: list[int]
) -> Unverified:
    """In the schema's columns. A label that the schema does not know is blank."""
    values = cohort.unverified.values[:, places]
    for position, (column, k) in enumerate(zip(schema.columns, places, strict=True)):
        own, seen = cohort.schema.columns[k], ~np.isnan(values[:, position])
        if seen.any() and (own.categories or column.categories):
            codes = values[seen, position]
            written = (
                np.array(own.categories, object)[codes.astype(int)] if own.categories else codes
            )
            cells = {column.name: cells_of_series(pd.Series(written))}
            records = Records(cells, Rows(np.arange(len(codes)), "frame"), schema.spec)
            values[seen, position] = read_column_leniently(records, column)
        elif own.unit == "%" and column.fractions:
            values[:, position] /= 100
    return replace(cohort.unverified, values=values, has=cohort.unverified.has[:, tests])


def _check_outcome(cohort: Cohort, schema: Schema) -> None:
    kinds = ("a measured quantity", "a yes-or-no outcome")
    if cohort.schema.binary != schema.binary:
        raise InputError(
            f"The policy predicts {kinds[schema.binary]}, but the records' outcome "
            f"{quote(cohort.spec.outcome)} is {kinds[cohort.schema.binary]}. Check `outcome` and "
            "`event` in their spec."
        )
    # Hospitals may code an outcome by other numbers, but a word cannot mean its opposite.
    events = named_events(schema.spec) or {key for key, truth in TRUTH.items() if truth}
    clash = sorted(key for key in events & cohort.reading.non_events if not key.isdigit())
    is_same_column = loose(schema.spec.outcome) == loose(cohort.spec.outcome)
    if is_same_column and clash:
        raise InputError(
            f"The policy predicts {quoted(clash)} in "
            f"{quote(schema.spec.outcome)}, which the records' spec counts as no event. Give both "
            "the same `event`."
        )


def _positions(ours: Sequence[str], theirs: Sequence[str], what: str) -> list[int]:
    """Where each of our names stands among theirs. The two must be the same set."""
    if sorted(ours) == sorted(theirs):
        return [theirs.index(name) for name in ours]
    keys = [loose(name) for name in theirs]
    if sorted(map(loose, ours)) != sorted(set(keys)):
        raise InputError(
            f"The policy's {what} are {quoted(ours, most=30)}, but the records' spec has "
            f"{quoted(theirs, most=30)}. Give the records the policy's {what}, under the same "
            "names. Other columns that explain testing can go under `adjust_for`."
        )
    return [keys.index(loose(name)) for name in ours]


def _reread(cohort: Cohort, position: int, column: Column, spec: Spec) -> Values:
    own = cohort.schema.columns[position]
    ours, theirs = _unit(spec, column), _unit(cohort.spec, own)
    if ours and theirs and ours != theirs:
        raise InputError(
            f"The policy takes {quote(column.name)} in {ours}, but the records give it in "
            f"{theirs}. Convert the records' values."
        )
    cells = cohort.reading.cells.get(own.name)
    if cells is None or (own.unit == TITRE_UNIT and not column.categories):
        cells = Cells.of_numbers(cohort.values[:, position])
    if own.unit == "%" and column.fractions and column.rules > 1:
        cells = Cells.of_numbers(cohort.values[:, position] / 100)
    cells = column.on_its_scale(cells)
    if not column.categories:
        cells = replace(cells, value_labels={})
    records = Records({column.name: cells}, cohort.reading.rows, spec, cohort.spec.decimal)
    read = read_column(records, column)
    if not column.categories:  # a label that is no result is just unknown
        records.refuse(read.faults)
    return read


def _outcome(cohort: Cohort, schema: Schema) -> Floats:
    """A policy of the first rules predicts a workbook's per cents as the fractions stored."""
    cells = cohort.reading.cells.get(cohort.spec.outcome)
    if schema.binary or schema.columns[0].rules > 1 or cells is None or cells.percent is None:
        return cohort.outcome
    return np.where(cells.percent & (cells.codes < 0), cells.as_stored().numbers, cohort.outcome)


def _unit(spec: Spec, column: Column) -> str:
    units = (unit_key(spec.units.get(column.name, "")), column.unit)
    return next((unit for unit in units if is_known_unit(unit)), "")
