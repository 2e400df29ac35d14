"""Tables in memory: pandas, and whatever speaks Arrow, such as polars."""

import re
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import pyarrow as pa

from ...errors import InputError
from ...wording import loose, quote, tidy
from ..values.cells import Cells
from ..values.intake import cells_of_series
from .headers import column_names
from .table import FORM_STATUS, Provenance, Rows, Table


@runtime_checkable
class ArrowFrame(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


def flat_columns(schema: pa.Schema, wanted: tuple[str, ...]) -> list[int]:
    """The positions of those that hold one value in a cell."""
    nested = [column.name for column in schema if pa.types.is_nested(column.type)]
    for name in (name for name in nested if loose(name) in map(loose, wanted)):
        raise InputError(
            f"The column {quote(name)} holds lists or records. Give each value a column of its own."
        )
    return [k for k, column in enumerate(schema) if column.name not in nested]


def as_pandas(source: ArrowFrame, wanted: tuple[str, ...]) -> pd.DataFrame:
    try:
        table = pa.table(source)
    except (pa.ArrowException, ValueError):
        raise InputError(f"This {type(source).__name__} is no table. Pass a DataFrame.") from None
    table = table.select(flat_columns(table.schema, wanted))
    return table.to_pandas(ignore_metadata=True, integer_object_nulls=True)


def table_of_frame(frame: pd.DataFrame, wanted: tuple[str, ...], origin: Provenance) -> Table:
    """Converts only the wanted columns, or all if none is named."""
    levels = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    names = column_names([list(map(str, level)) for level in levels], wanted)
    keys = set(map(loose, wanted))
    empty = Cells.of_numbers(np.broadcast_to(np.nan, len(frame)))
    cells = [
        cells_of_series(frame.iloc[:, k])
        if not keys or loose(name) in keys or re.search(FORM_STATUS, name)
        else empty
        for k, name in enumerate(names)
    ]
    # An id is often the frame's index.
    for level, name in enumerate(frame.index.names):
        if name is not None and loose(str(name)) in keys - set(map(loose, names)):
            names += (tidy(str(name)),)
            cells.append(cells_of_series(pd.Series(frame.index.get_level_values(level))))
    return Table(names, tuple(cells), Rows(np.arange(len(frame)), "frame"), origin, frame.index)
