"""A table's columns matched to a spec's names, with the codes for blank taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ...arrays import Bools
from ...errors import InputError
from ...notes import Note, NoteKind
from ...wording import closest, count, fold, loose, quote, quoted
from ..files.archives import SHEET_ERRORS
from ..files.table import Rows, Table
from ..spec import Spec
from .cells import BLANK_WORDS, SPREADSHEET_ERRORS, Cells, label_key, matches


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    cells: dict[str, Cells]
    rows: Rows
    spec: Spec
    decimal: str | None = None  # the decimal mark, if declared for this very table
    usual_decimal: str | None = None  # the mark to fall back on where the table shows none
    semicolons: bool = False
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.rows.numbers)

    def take(self, rows: Bools) -> Self:
        if rows.all():
            return self
        cells = {name: column.take(rows) for name, column in self.cells.items()}
        return replace(self, cells=cells, rows=self.rows.take(rows))

    def examples(self, name: str, rows: Bools) -> str:
        """`'4..5' (row 12)`: the first few of these cells, and where they are."""
        texts = (self.cells[name].text(row) for row in rows.nonzero()[0][:6])
        return quoted(list(dict.fromkeys(texts))[:3]) + self.rows.holding(name).where(rows)

    def note(self, kind: NoteKind, name: str, rows: Bools, fate: str) -> Note:
        """`In 'psa', '<0.1' (row 12)` and then its fate, such as `was read as the limit.`"""
        number = int(rows.sum())
        which = f"each of {number:,} values such as " if number > 1 else ""
        return kind(
            f"In {quote(name)}, {which}{self.examples(name, rows)} {fate}",
            impersonal=f"In {quote(name)}, the value in {count(number, 'row')} {fate}",
            rows=number,
        )


def blank_codes(spec: Spec, name: str) -> set[str]:
    return {label_key(code) for code in (*spec.missing, *spec.missing_by_column.get(name, ()))}


def records_of(table: Table, spec: Spec, names: Sequence[str], *, own_spec: bool) -> Records:
    """Those of the named columns that the table has.

    `own_spec` is false for new patients, whose file may be saved unlike the cohort's.
    """
    cells, notes = {}, []
    for name, position in match_columns(table.names, names).items():
        column = table.cells[position]
        cells[name] = column.blank_out(column.rows_saying(BLANK_WORDS | blank_codes(spec, name)))
        if len(column.texts) and matches(column.texts, "^#").any():
            failed = column.rows_saying(SPREADSHEET_ERRORS)
            if failed.any():
                start = f"Spreadsheet errors in {quote(name)} ("
                notes.append(table.rows.note(SHEET_ERRORS, failed, start, ") were read as blank."))
    decimal = spec.decimal if own_spec else None
    semicolons = table.origin.semicolons
    return Records(cells, table.rows, spec, decimal, spec.decimal, semicolons, tuple(notes))


def match_columns(present: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Each name's position among the table's, whatever its case, spaces or underscores."""
    similar: dict[str, list[int]] = {}
    for position, name in enumerate(present):
        similar.setdefault(loose(name), []).append(position)
    found: dict[str, int] = {}
    for name in names:
        candidates = [k for k in similar.get(loose(name), []) if present[k]]
        candidates = [k for k in candidates if fold(present[k]) == fold(name)] or candidates
        if len(candidates) > 1:
            places = " and ".join(str(k + 1) for k in candidates[:2])
            raise InputError(
                f"The table has more than one column {quote(name)} (columns {places}). "
                "Delete or rename all but the right one."
            )
        if candidates and candidates[0] in found.values():
            raise InputError(
                f"The spec names the column {quote(present[candidates[0]])} in two spellings. "
                "Give each column one role."
            )
        if candidates:
            found[name] = candidates[0]
    return found


def require_columns(table: Table, names: Sequence[str], purpose: str) -> None:
    found = match_columns(table.names, names)
    absent = [name for name in names if name not in found]
    if absent:
        spare = [name for k, name in enumerate(table.names) if name and k not in found.values()]
        match = closest(absent[0], spare)
        hint = f"Is {quote(absent[0])} the column {quote(match)}? " if match else ""
        sheet = f" on sheet {quote(table.origin.sheet)}" if table.origin.sheet else ""
        raise InputError(
            f"The table{sheet} has no column {quoted(absent)}, which {purpose}. {hint}"
            f"Its columns are {quoted(table.columns, most=20) or 'unnamed'}. Make the names agree."
        )
