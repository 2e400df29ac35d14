"""A table's columns matched to a spec's names, with the codes for blank taken out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from ...arrays import Bools
from ...errors import InputError
from ...notes import Note, NoteKind, info, warning
from ...wording import closest, count, fold, loose, quote, quoted
from ..files.archives import SHEET_ERRORS
from ..files.table import Rows, Table
from ..spec import Spec
from .blanks import OFF_THE_SCALE, coded_and_explained, given_values, is_labelled_scale
from .cells import UNSAVED_FORMULA, Cells
from .ids import id_labels
from .labels import SPREADSHEET_ERRORS
from .learned import Column, Fault
from .texts import decimal_marks, matches

_NO_RESULT = info("reason-for-no-result", "A reason for having no result was read as blank.")
_OFF_THE_SCALE = warning("off-the-scale", "A result with no number was read as not done.")


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    cells: dict[str, Cells]
    rows: Rows
    spec: Spec
    decimal: str | None = None  # the decimal mark, if declared for this very table
    usual_decimal: str | None = None  # the mark to fall back on where the table shows none
    semicolons: bool = False
    notes: tuple[Note, ...] = ()
    faults: tuple[Fault, ...] = ()  # of new patients; a cohort with any is refused
    done: dict[int, Bools] = field(default_factory=dict)  # by test, where `done_if` says

    def __len__(self) -> int:
        return len(self.rows.numbers)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that any column shows beyond doubt."""
        return {mark for cells in self.cells.values() for mark in decimal_marks(cells.texts)}

    def take(self, rows: Bools) -> Self:
        if rows.all():
            return self
        cells = {name: column.take(rows) for name, column in self.cells.items()}
        done = {test: own[rows] for test, own in self.done.items()}
        return replace(self, cells=cells, rows=self.rows.take(rows), done=done)

    def refuse(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            cells = self.examples(fault.name, fault.rows)
            raise InputError(f"In {quote(fault.name)}, {cells} {fault.problem}. {fault.mend}")

    def examples(self, name: str, rows: Bools) -> str:
        """`'4..5' (row 12)`: the first few of these cells, and where they are."""
        texts = (self.cells[name].text(row) for row in rows.nonzero()[0][:50])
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


def records_of(
    table: Table, spec: Spec, names: Sequence[str], learned: Sequence[Column] = ()
) -> Records:
    """Those of the named columns that the table has.

    `learned` is for new patients. Their file may be saved unlike the cohort's.
    """
    columns = {column.name: column for column in learned}
    saved = {name: table.cells[k] for name, k in match_columns(table.names, names).items()}
    decimal = None if learned else spec.decimal
    records = Records(saved, table.rows, spec, decimal, spec.decimal, table.origin.semicolons)
    faults = tuple(fault for name in saved for fault in _unsaved_formulas(name, saved[name]))
    if spec.id and spec.id in saved:
        faults += _rounded_ids(spec.id, saved[spec.id])
    if not learned:
        records.refuse(faults)
    read = {name: _results(records, name, columns.get(name)) for name in saved}
    cells = {name: own for name, (own, _) in read.items()}
    notes = tuple(note for _, notes in read.values() for note in notes)
    return replace(records, cells=cells, notes=notes, faults=faults)


def _unsaved_formulas(name: str, cells: Cells) -> list[Fault]:
    position = cells.texts.index(UNSAVED_FORMULA).as_py()
    mend = "Open the workbook in a spreadsheet, let it calculate, and save it again."
    problem = "is a formula with no saved value"
    return [Fault(name, cells.codes == position, problem, mend)] if position >= 0 else []


def _rounded_ids(name: str, cells: Cells) -> tuple[Fault, ...]:
    """Different patients would pass for one."""
    shortened = cells.spread(matches(cells.texts, r"^[0-9]([.,][0-9]+)?E\+[0-9]{2}$"), False)
    rounded = shortened | (cells.numbers >= 2**53)
    if not rounded.any() or id_labels(cells.take(rounded)).counts.max() < 2:
        return ()
    mend = "Such ids have lost their last digits: export them again, as text."
    return (Fault(name, rounded, "is a long id that was rounded", mend),)


def _results(saved: Records, name: str, learned: Column | None) -> tuple[Cells, list[Note]]:
    """A column less its blanks, and with numbers for the words that stand for them."""
    spec, cells = saved.spec, saved.cells[name]
    cells = learned.on_its_scale(cells) if learned else cells
    coded, explained = coded_and_explained(cells, name, spec, learned)
    notes = blank_notes(saved, name, explained)
    for rows, number in given_values(cells, name, spec):
        cells = cells.with_number(rows, number)
    cells = cells.blank_out(coded | explained)
    if cells.value_labels and _is_read_by_code(cells, name, spec, learned):
        cells = replace(cells, value_labels={})
    return cells, notes


def _is_read_by_code(cells: Cells, name: str, spec: Spec, learned: Column | None) -> bool:
    if name in spec.values:
        return True
    if learned:  # whoever is in this file
        return not learned.categories
    if name in spec.categorical or (name == spec.outcome and spec.event):
        return False
    return name in (*spec.numeric, spec.risk_score) or is_labelled_scale(cells)


def blank_notes(saved: Records, name: str, explained: Bools) -> list[Note]:
    cells, notes = saved.cells[name], []
    if matches(cells.texts, "^#").any() and (failed := cells.rows_saying(SPREADSHEET_ERRORS)).any():
        start = f"Spreadsheet errors in {quote(name)} ("
        notes.append(saved.rows.note(SHEET_ERRORS, failed, start, ") were read as blank."))
    if not explained.any():
        return notes
    measured = explained & cells.rows_saying(OFF_THE_SCALE)
    if measured.any():
        fate = "was read as blank. If it is a result, give it a number under `values` in the spec."
        notes.append(saved.note(_OFF_THE_SCALE, name, measured, fate))
    if (explained := explained & ~measured).any():
        fate = (
            "gives a reason for having no result, and was read as blank. If it is an answer, list "
            "the column under `categorical` in the spec."
        )
        notes.append(saved.note(_NO_RESULT, name, explained, fate))
    return notes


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
