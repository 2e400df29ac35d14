"""Spreadsheets: xlsx, xls and ods."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from ...arrays import Bools
from ...errors import InputError
from ...notes import Note, warning
from ...wording import did_you_mean, fold, quote, quoted
from .. import limits
from ..values.cells import UNSAVED_FORMULA
from ..values.intake import cells_of_series
from ..values.labels import number_label
from .display import Display, Places, read_display
from .headers import read_header
from .layout import HEADER_SEARCH_ROWS, count_matches
from .table import Provenance, Rows, Table, check_size

_FORMATS_UNREAD = warning("formats-unread", "A workbook's display formats could not be read.")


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
    display, notes = _display(content, chosen)
    above, left = grid.start or (0, 0)
    header = read_header(_as_text(rows[:HEADER_SEARCH_ROWS]), wanted, name)
    rows, first = rows[header.row + 1 :], above + header.row + 1
    body = np.array(rows, dtype=object).reshape(len(rows), len(header.names))
    _check_calculated(display, first + len(body), len(header.names), name)
    body[_within(display.unsaved, (first, left), body.shape)] = UNSAVED_FORMULA
    percent = _within(display.percent, (first, left), body.shape)
    cells = (cells_of_series(pd.Series(column, dtype=object)) for column in body.T)
    shown = tuple(
        replace(own.with_percent(percent[:, k]), digits=display.digits.get(left + k, 0))
        for k, own in enumerate(cells)
    )
    origin = Provenance("a workbook", sheet=chosen, sheets=tuple(sheets), header_row=first)
    numbers = Rows(np.arange(len(body)) + first + 1, "file")
    return Table(header.names, shown, numbers, origin, notes=notes)


def _display(content: bytes, sheet: str) -> tuple[Display, tuple[Note, ...]]:
    try:
        return read_display(content, sheet), ()
    except Exception:  # programs write odd workbooks, and the values are read already
        text = (
            "The workbook's display formats could not be read, so a cell shown as 12% is 0.12. "
            "If it has such cells, save it again as xlsx."
        )
        return Display(), (_FORMATS_UNREAD(text),)


def _within(places: Places, corner: tuple[int, int], shape: tuple[int, ...]) -> Bools:
    pairs, marked = places.pairs - corner, np.zeros(shape, dtype=bool)
    marked[tuple(pairs[((pairs >= 0) & (pairs < shape)).all(axis=1)].T)] = True
    return marked


def _check_calculated(display: Display, end: int, width: int, name: str) -> None:
    """Whole rows of formulas with no values look like the end of the table."""
    rows, formulas = np.unique(display.unsaved.pairs[:, 0], return_counts=True)
    if len(lost := rows[(rows >= end) & (formulas >= width)]):
        raise InputError(
            f"From row {lost[0] + 1} on, {name} has formulas with no saved value. Open it in a "
            "spreadsheet, let it calculate, and save it again."
        )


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
