"""Making one row of each patient's entries, and counting what that leaves out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...notes import Note, info
from ...wording import count, quote, quoted
from ..files.layout import BLANK_ROW
from ..files.table import LeftOut, Rows, Table, check_size
from ..spec import Spec
from ..values.cells import Cells
from .entries import Entries
from .linking import NOBODY, LinkedTable, Roster
from .timing import Calendar, Timing

NO_PATIENT = "no such patient"
ADD_COMBINE = 'Set `combine = "first"` or `"last"` in the spec'
_NONE = -1

_COMBINED = info("rows-combined", "Each patient's rows were made into one.")
_CHANGING = info("baseline-changes", "A column that is not a test's changes within patients.")


@dataclass(frozen=True, eq=False)
class Reshaping:
    """What became of the export's own rows."""

    rows_read: int
    left_out: tuple[LeftOut, ...]
    patients: int


@dataclass(frozen=True, eq=False)
class PatientRows:
    """A table with a row for each patient or visit, and what only the export could tell."""

    table: Table
    offered: tuple[str, ...]  # every name in the export, in use or not
    reshaping: Reshaping | None = None
    started: Floats | None = None  # (rows, tests): each test's earliest kept result, or NaN
    units: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class _Choice:
    """Of one column."""

    kept: Entries  # those within the window
    chosen: Ints  # (patients,) position in `kept`, or _NONE
    earliest: Floats  # (patients,)


def combine_rows(
    sources: Sequence[LinkedTable],
    roster: Roster,
    columns: Sequence[Entries],
    spec: Spec,
    offered: tuple[str, ...],
    notes: Sequence[Note],
) -> PatientRows:
    check_size("The table with a row per patient", len(roster), len(columns))
    by_name = {column.name: column for column in columns}
    if spec.outcome in by_name:
        _check_one_outcome(by_name[spec.outcome], roster)
    tested = {name for test in spec.tests for name in (*test.columns, test.date)}
    start = by_name.get(spec.window.get("from", ""))
    timed = [
        column
        for column in columns
        if column.name in tested
        or (column is not start and column.name != spec.outcome and column.disagreeing().any())
    ]
    needed = {source: _rows_holding(source, timed) for source in sources}
    calendar = Calendar(spec, needed, start, len(roster))
    timings = calendar.timings(guess=True)
    choices = {
        c.name: _choose(c, timings.get(c.source) if c in timed else None, spec, len(roster))
        for c in columns
    }
    if calendar.in_doubt():
        _check_either_way(calendar, timed, choices, spec)
    if not spec.combine:
        _check_no_choice(choices, roster)
    left_out = [
        part
        for source in sources
        for part in _left_out(source, needed[source], timings.get(source))
    ]
    rows_read = sum(len(s.table) + sum(part.count for part in s.table.left_out) for s in sources)
    changing = [column.name for column in timed if column.name not in tested]
    notes = [*notes, *_notes(spec, rows_read, len(roster), changing), *calendar.notes()]
    notes += [part.note for part in left_out if part.reason != BLANK_ROW]
    table = _table(sources, roster, choices, spec, notes)
    return PatientRows(
        table,
        offered,
        Reshaping(rows_read, tuple(left_out), len(roster)),
        _started(choices, spec, len(roster)) if timings else None,
        {column.name: column.unit for column in columns if column.unit},
    )


def _rows_holding(source: LinkedTable, columns: Sequence[Entries]) -> Bools:
    rows = np.zeros(len(source.table), dtype=bool)
    for column in columns:
        if column.source is source:
            rows[column.places] = True
    return rows


def _choose(column: Entries, timing: Timing | None, spec: Spec, patients: int) -> _Choice:
    """By time, then by the order of the file. An undated value is the last resort."""
    kept = column.take(timing.kept[column.places]) if timing and timing.excluded else column
    patient, sign = kept.patient, -1 if spec.combine == "last" else 1
    earliest, candidates = np.full(patients, np.nan), np.arange(len(patient))
    if timing:
        moment = timing.moment[kept.places]
        np.fmin.at(earliest, patient, moment)
        rank, best = np.nan_to_num(sign * moment, nan=np.inf), np.full(patients, np.inf)
        np.minimum.at(best, patient, rank)
        candidates = np.flatnonzero(rank == best[patient])
    candidates = candidates[::-sign]  # of several assigned to one place, the last stays
    chosen = np.full(patients, _NONE)
    chosen[patient[candidates]] = candidates
    return _Choice(kept, chosen, earliest)


def _started(choices: Mapping[str, _Choice], spec: Spec, patients: int) -> Floats:
    started = np.full((patients, len(spec.tests)), np.nan)
    for k, test in enumerate(spec.tests):
        for name in choices.keys() & test.columns:
            started[:, k] = np.fmin(started[:, k], choices[name].earliest)
    return started


def _table(
    sources: Sequence[LinkedTable],
    roster: Roster,
    choices: Mapping[str, _Choice],
    spec: Spec,
    notes: Sequence[Note],
) -> Table:
    assert spec.id is not None
    first, *others = (source.table for source in sources)
    cells, places = {spec.id: roster.ids}, {}
    for name, choice in choices.items():
        cells[name], places[name] = _cells_chosen(choice)
    is_unchanged = len(roster) == len(first)
    return Table(
        tuple(cells),
        tuple(cells.values()),
        replace(first.rows.take(roster.first_rows), by_column=places),
        replace(first.origin, results=others[0].origin if others else None),
        first.frame_index if is_unchanged else pd.Index(roster.ids.id_texts(), name=spec.id),
        notes=(*(n for s in sources for n in (*s.table.notes, *s.notes)), *notes),
    )


def _cells_chosen(choice: _Choice) -> tuple[Cells, Rows]:
    kept, rows = choice.kept, choice.kept.source.table.rows
    if not len(kept.places):
        return Cells.of_numbers(np.full(len(choice.chosen), np.nan)), rows.take(0 * choice.chosen)
    cells = kept.cells.take(choice.chosen).blank_out(choice.chosen == _NONE)
    return cells, rows.take(kept.places[choice.chosen])


def _left_out(source: LinkedTable, needed: Bools, timing: Timing | None) -> list[LeftOut]:
    """A row outside the window is counted only if it holds a value that would have been used."""
    reasons = {NO_PATIENT: source.patient == NOBODY}
    reasons |= {why: rows & needed for why, rows in (timing.excluded if timing else {}).items()}
    table = source.table
    lost = (LeftOut(w, int(r.sum()), table.rows.name(r)) for w, r in reasons.items() if r.any())
    return [*table.left_out, *lost]


def _notes(spec: Spec, rows: int, patients: int, changing: Sequence[str]) -> list[Note]:
    rule = f", with the {spec.combine} value of each column" if spec.combine else ""
    if spec.combine:
        rule += f" by {quote(spec.time)}" if spec.time else " in the order of the file"
    if spec.window:
        days = spec.window["days"]
        rule += f", from 0 to {days:g} day{'s' * (days != 1)} after {quote(spec.window['from'])}"
    text = f"{count(rows, 'row')} became one for each of {count(patients, 'patient')}{rule}."
    notes = [_COMBINED(text, rows=rows, patients=patients)]
    if changing and spec.combine:
        within = " within the window" if spec.window else ""
        notes.append(
            _CHANGING(
                f"Some patients have several values of {quoted(changing)}, so the "
                f"{spec.combine}{within} was taken. Check that it was known before any test.",
                columns=len(changing),
            )
        )
    return notes


def _check_one_outcome(outcome: Entries, roster: Roster) -> None:
    if (clash := outcome.disagreeing()).any():
        patient, values = outcome.example(clash)
        others = len(np.unique(outcome.patient[clash])) - 1
        raise InputError(
            f"Patient {quote(roster.ids.text(patient))} has two outcomes in "
            f"{quote(outcome.name)}: {values}."
            + (f" So {'do' if others > 1 else 'does'} {others:,} more." if others else "")
            + " Keep one outcome for each patient. If these are separate visits, give each an id "
            "of its own."
        )


def _check_no_choice(choices: Mapping[str, _Choice], roster: Roster) -> None:
    for name, choice in choices.items():
        if (clash := choice.kept.disagreeing()).any():
            patient, values = choice.kept.example(clash)
            raise InputError(
                f"Patient {quote(roster.ids.text(patient))} has more than one {quote(name)}: "
                f"{values}. {ADD_COMBINE} to say which counts."
            )


def _check_either_way(
    calendar: Calendar, timed: Sequence[Entries], choices: Mapping[str, _Choice], spec: Spec
) -> None:
    """Dates that could have the day or the month first must give the same table both ways."""
    timings, patients = calendar.timings(guess=False), len(choices[timed[0].name].chosen)
    swapped = {c.name: _choose(c, timings.get(c.source), spec, patients) for c in timed}
    orders = [
        np.argsort(_started(own, spec, patients), kind="stable") for own in (choices, swapped)
    ]
    if np.array_equal(orders[0], orders[1]) and all(
        np.array_equal(choice.kept.places, choices[name].kept.places)
        and np.array_equal(choice.chosen, choices[name].chosen)
        for name, choice in swapped.items()
    ):
        return
    doubt = calendar.in_doubt()
    assert doubt is not None
    column, swappable = doubt
    raise InputError(
        f"In {quote(column.name)}, {column.as_records(spec).examples(column.name, swappable)} "
        "could have the day or the month first, and that changes which results count. Set "
        "`day_first = true` or `day_first = false` in the spec."
    )
