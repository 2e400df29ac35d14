"""Spreadsheets: xlsx, xls and ods."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ...errors import InputError
from ...wording import did_you_mean, fold, quote, quoted, tidy
from .. import limits
from ..values.cells import Cells, number_label
from .layout import HEADER_SEARCH_ROWS, count_matches, find_header
from .table import Origin, Rows, Table, check_size


def read_workbook(
    content: bytes, name: str, wanted: Sequence[str], sheet: str | None, *, insist: bool
) -> Table:
    """The named sheet, or the one with the wanted columns. With `insist`, it must exist."""
    with _failures(name):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        sheets = [s.name for s in listed]
        visible = [s.name for s in listed if s.visible == SheetVisibleEnum.Visible] or sheets
        chosen = next((s for s in sheets if sheet and fold(s) == fold(sheet)), None)
        if chosen is None and sheet and insist and len(sheets) > 1:
            raise InputError(
                f"{name} has no sheet {quote(sheet)}. {did_you_mean(sheet, sheets, 'sheets')}"
            )
        chosen = chosen or _choose_sheet(book, visible, name, wanted)
        grid = book.get_sheet_by_name(chosen)
        check_size(name, grid.total_height, grid.total_width, most_cells=limits.MAX_SHEET_CELLS)
        rows = grid.to_python()
    above = grid.start[0] if grid.start else 0
    head = _as_text(rows[:HEADER_SEARCH_ROWS])
    header = find_header(head, wanted)
    names = tuple(map(tidy, head[header])) if head else ()
    body = np.array(rows[header + 1 :], dtype=object).reshape(len(rows[header + 1 :]), len(names))
    cells = tuple(Cells.of_series(pd.Series(column, dtype=object)) for column in body.T)
    origin = Origin("a workbook", sheet=chosen, sheets=tuple(sheets), header_row=above + header + 1)
    return Table(names, cells, Rows(np.arange(len(body)) + above + header + 2, "file"), origin)


@contextmanager
def _failures(name: str) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError(f"{name} is protected by a password. Save a copy without one.") from None
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # the reader is written in Rust, and its panics are not Exceptions
        raise InputError(
            f"{name} is damaged, or is not a workbook. Open it in a spreadsheet and save it as "
            "xlsx or CSV."
        ) from None


def _as_text(rows: list[list[Any]]) -> list[list[str]]:
    return [[number_label(c) if isinstance(c, float) else str(c) for c in row] for row in rows]


def _choose_sheet(
    book: CalamineWorkbook, sheets: list[str], name: str, wanted: Sequence[str]
) -> str:
    if len(sheets) == 1:
        return sheets[0]
    found, sizes = {}, {}
    for sheet in sheets:
        grid = book.get_sheet_by_name(sheet)
        head = _as_text(grid.to_python(nrows=HEADER_SEARCH_ROWS))
        found[sheet] = max((count_matches(row, wanted) for row in head), default=0)
        sizes[sheet] = grid.height * grid.width
    best = [sheet for sheet in sheets if found[sheet] == max(found.values())]
    if len(best) > 1 and found[best[0]] > 0:
        raise InputError(
            f"In {name}, the sheets {quoted(best)} all have the columns in use. Name one as "
            "`sheet` in the spec, or save it as a file of its own."
        )
    return max(best, key=sizes.__getitem__)
