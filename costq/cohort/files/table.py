"""A table with named columns, and where it came from."""

from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from ...arrays import Bools, Ints
from ...errors import InputError
from ...notes import Note, NoteKind, info
from ...wording import count, listing
from .. import limits
from ..values.cells import Cells

# A column that may say whether a test was done. REDCap closes each form with a `_complete`.
FORM_STATUS = r"(?i)(^|[ _])(complete|done|performed)\??$"

_LEFT_OUT = info("rows-left-out", "Some rows of the table were not used.")


@dataclass(frozen=True, eq=False)
class Rows:
    """Names rows in messages the way their owner would look for them."""

    numbers: Ints
    style: Literal["file", "frame", "form"]
    of: str = ""  # which file, if not the first
    by_column: dict[str, "Rows"] = field(default_factory=dict)  # where several rows became one

    def take(self, rows: Ints | Bools) -> Self:
        by_column = {name: own.take(rows) for name, own in self.by_column.items()}
        return replace(self, numbers=self.numbers[rows], by_column=by_column)

    def holding(self, name: str) -> "Rows":
        """The rows from which this column's values came."""
        return self.by_column.get(name, self)

    def name(self, rows: Ints | Bools) -> str:
        """`row 12`, or `rows 12, 40 and 3 more`."""
        if self.style == "form":
            return "this patient"
        numbers = self.numbers[rows]
        text = ("row " if len(numbers) == 1 else "rows ") + listing(numbers[:6], total=len(numbers))
        return text + self.of + (" by position from 0" if self.style == "frame" else "")

    def where(self, rows: Ints | Bools) -> str:
        """` (row 12)`, to follow a value; nothing for a single patient."""
        return "" if self.style == "form" else f" ({self.name(rows)})"

    def note(self, kind: NoteKind, rows: Ints | Bools, before: str, after: str) -> Note:
        """A sentence that names these rows between its two parts, or counts them if impersonal."""
        number = len(self.numbers[rows])
        impersonal = before + count(number, "row") + after
        return kind(before + self.name(rows) + after, impersonal=impersonal, rows=number)


@dataclass(frozen=True)
class LeftOut:
    reason: str
    count: int
    rows: str

    @property
    def note(self) -> Note:
        lost = f"Left out {count(self.count, 'row')}"
        return _LEFT_OUT(
            f"{lost} ({self.rows}): {self.reason}.",
            impersonal=f"{lost}: {self.reason}.",
            rows=self.count,
        )


@dataclass(frozen=True)
class Provenance:
    """The choices made in opening a file."""

    kind: str
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    header_row: int | None = None
    results: "Provenance | None" = None  # of a second file

    @property
    def semicolons(self) -> bool:
        return self.delimiter == ";" or (self.results is not None and self.results.semicolons)

    @property
    def sentence(self) -> str:
        separators = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
        separator = separators.get(self.delimiter or "", repr(self.delimiter))
        parts = [
            f"Read as {self.kind}",
            self.sheet and f"sheet '{self.sheet}'",
            self.encoding and f"encoding {self.encoding}",
            self.delimiter and f"separated by {separator}",
            self.header_row and f"column names in row {self.header_row}",
        ]
        second = f" The results: r{self.results.sentence[1:]}" if self.results else ""
        return ", ".join(str(part) for part in parts if part) + "." + second


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The rows under the header. Unnamed columns have the name ''."""

    names: tuple[str, ...]
    cells: tuple[Cells, ...]
    rows: Rows
    origin: Provenance
    frame_index: pd.Index | None = None
    widths: Ints | None = None  # how many fields each line of a text file had
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.rows.numbers)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names that a spec can use."""
        return tuple(dict.fromkeys(name for name in self.names if name))

    @property
    def index(self) -> pd.Index:
        return pd.RangeIndex(len(self)) if self.frame_index is None else self.frame_index

    @property
    def overflowing(self) -> Bools:
        """The lines of a text file that have a value past the last column name."""
        return np.zeros(len(self), dtype=bool) if self.widths is None else self.widths < 0

    def preview(self, rows: int = 20) -> pd.DataFrame:
        """The first rows as text, indexed by their row numbers in the file."""
        shown = range(min(rows, len(self)))
        columns = {name: self.cells[self.names.index(name)] for name in self.columns}
        text = {name: [cells.text(row) for row in shown] for name, cells in columns.items()}
        return pd.DataFrame(text, index=pd.Index(self.rows.numbers[:rows], name="row"))

    def without(self, rows: Bools, reason: str | None = None) -> Self:
        """The other rows. With a reason, the loss is recorded."""
        if not rows.any():
            return self
        lost = (LeftOut(reason, int(rows.sum()), self.rows.name(rows)),) if reason else ()
        return replace(
            self,
            cells=tuple(cells.take(~rows) for cells in self.cells),
            rows=self.rows.take(~rows),
            frame_index=None if self.frame_index is None else self.frame_index[~rows],
            widths=None if self.widths is None else self.widths[~rows],
            left_out=self.left_out + lost,
        )


def check_size(name: str, rows: int, columns: int, *, most_cells: int | None = None) -> None:
    for number, most, noun in (
        (rows, limits.MAX_ROWS, "rows"),
        (columns, limits.MAX_COLUMNS, "columns"),
        (rows * columns, most_cells or limits.MAX_CELLS, "cells"),
    ):
        if number > most:
            raise InputError(
                f"{name} has more than {most:,} {noun}, which is the limit. Keep only the rows "
                "and columns in use, and delete any stray cell far from the table."
            )
