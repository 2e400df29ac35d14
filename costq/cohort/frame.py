"""A cohort's columns as a table that people can read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..errors import InputError
from .files.table import Rows
from .spec import Spec
from .values.cautions import could_be_serial_dates
from .values.cells import Cells
from .values.dates import day_comes_first, read_dates
from .values.learned import Column
from .values.records import Records


def as_read(column: Column, values: Floats, cells: Cells | None) -> Floats | pd.Series:
    """Numbers, or categories' labels. One too rare to learn from stays as it was written."""
    if not column.categories:
        return values
    labels = np.array([*column.categories, None], dtype=object)
    shown = pd.Series(labels[np.nan_to_num(values, nan=-1).astype(int)], dtype=object)
    return shown if cells is None else shown.where(shown.notna(), as_text(cells.all_text()))


def as_written(cells: Cells) -> Floats | pd.Series:
    numbers = cells.rough_numbers()
    has_words = cells.value_labels or np.isnan(numbers[cells.filled]).any()
    return as_text(cells.all_text()) if has_words else numbers


def as_dates(cells: Cells, spec: Spec) -> Floats | pd.Series:
    """Dates as they were understood. Study days, and dates that leave a doubt, stay as written."""
    records = Records({"": cells}, Rows(np.arange(len(cells)), "frame"), spec)
    try:
        dates = read_dates(records, {"": cells.filled})[""]
        day_first = day_comes_first(records, "", dates)
    except InputError:  # in a cell whose date was not needed
        return as_written(cells)
    is_open = day_first is None and (dates.day_first != dates.month_first)[cells.filled].any()
    numbers = cells.rough_numbers()
    are_counts = (numbers < 1e6) & ~could_be_serial_dates(np.floor(numbers))
    if is_open or are_counts.any():
        return as_written(cells)
    return pd.Series(dates.moments(bool(day_first)))


def as_text(texts: Sequence[str]) -> pd.Series:
    return pd.Series([text or None for text in texts], dtype=object)


def path_names(order: Ints, tests: Sequence[str]) -> list[str]:
    """As `apply` writes them: `Blood > MRI`, and nothing for no test."""
    orders, place = np.unique(order, axis=0, return_inverse=True)
    names = [" > ".join(tests[k] for k in steps if k >= 0) for steps in orders.tolist()]
    return [names[k] for k in place.ravel().tolist()]
