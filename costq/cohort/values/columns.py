"""Deciding whether a column holds numbers or categories, and reading cells by that decision."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...notes import info
from ...wording import quote, quoted
from .. import limits
from .categories import category_codes, learn_categories, read_categories, read_own_categories
from .learned import Column, Values
from .notation import unit_key
from .numbers import are_fractions, check_numbers, read_numbers, usual_unit, with_strange_unit
from .quantities import (
    BLANK_AMONG_NUMBERS,
    Quantities,
    are_dilutions,
    quantities_of,
    read_quantities,
)
from .records import Records

_FEW_VALUES = 12

_MIXED_COLUMN = info("read-as-categories", "A column with some numbers was read as categories.")


def learn_column(
    records: Records, name: str, patient: Ints, test: int | None = None
) -> tuple[Column, Values]:
    """Decide what a cohort's column is, and read it."""
    quantities = None if name in records.spec.categorical else read_quantities(records, name)
    if quantities is not None and is_numeric(records, name, quantities):
        column = Column(name, (), test, usual_unit(quantities))
        read = check_numbers(records, column, quantities)
        known = read.values[~np.isnan(read.values)]
        declared = unit_key(records.spec.units.get(name, ""))
        return replace(
            column,
            zero_one=len(known) > 0 and bool(np.isin(known, (0, 1)).all()),
            empty=not len(known),
            fractions=are_fractions(known, column.unit, declared),
            dilutions=are_dilutions(pd.unique(known)) and bool(known.max() >= 8),
        ), read
    column = Column(name, learn_categories(records, name, patient), test)
    read = read_own_categories(records, column)
    if quantities is None or np.isnan(quantities.values).all():
        return column, read
    note = _MIXED_COLUMN(
        f"{quote(name)} is not all plain numbers and was read as the categories "
        f"{quoted(column.categories, most=12)}. List any that mean blank under `missing`, and "
        "any that stand for a number under `values`."
    )
    return column, replace(read, notes=(*read.notes, note))


def read_column(records: Records, column: Column) -> Values:
    """Read other patients' cells by a cohort's decision. The caller deals with any faults."""
    if column.empty:
        return Values(np.full(len(records), np.nan), records.cells[column.name].filled)
    if column.categories:
        return read_categories(records, column)
    return read_numbers(records, column, quantities_of(records, column.name, column))


def read_column_leniently(records: Records, column: Column) -> Floats:
    """As `read_column`, for rows that are only compared: what cannot be read is blank."""
    if column.categories:
        return category_codes(records.cells[column.name], column)[0]
    return quantities_of(records, column.name, column).values


def is_numeric(records: Records, name: str, quantities: Quantities) -> bool:
    """Whether the column is meant as numbers, even if some cells are not."""
    cells, read = records.cells[name], ~np.isnan(quantities.values)
    if name in records.spec.numeric or name in records.spec.values:
        return True
    if not len(cells.texts):
        return not quantities.unread.any()
    if not read.any():
        return not quantities.unread.any()
    if len(np.unique(quantities.values[read])) > _FEW_VALUES:
        return True
    # Few values: a short scale, or grades such as 0/+/++, 3/4a/4b, or bands such as <50/>=50.
    odd = quantities.unread | with_strange_unit(quantities, "")
    if (quantities.written("bounded") | odd)[cells.filled].all():
        return False
    odd &= ~cells.rows_saying(BLANK_AMONG_NUMBERS)
    words = cells.take(odd).labels
    grades = [
        number >= limits.MIN_PER_CATEGORY and not re.fullmatch(r"[0-9.,]+", key)
        for key, number in zip(words.keys, words.counts, strict=True)
    ]
    return not any(grades) and bool((read & ~odd).sum() >= odd.sum())
