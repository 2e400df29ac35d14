"""A cohort's columns as a table that people can read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from .values.cells import Cells
from .values.learned import Column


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


def as_text(texts: Sequence[str]) -> pd.Series:
    return pd.Series([text or None for text in texts], dtype=object)


def path_names(order: Ints, tests: Sequence[str]) -> list[str]:
    """As `apply` writes them: `Blood > MRI`, and nothing for no test."""
    orders, place = np.unique(order, axis=0, return_inverse=True)
    names = [" > ".join(tests[k] for k in steps if k >= 0) for steps in orders.tolist()]
    return [names[k] for k in place.ravel().tolist()]
