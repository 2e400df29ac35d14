"""Making one row of each patient's entries, and counting what that leaves out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...notes import Note, info
from ...wording import count, quote
from ..files.layout import BLANK_ROW
from ..files.table import LeftOut, Rows, Table, check_size
from ..spec import Spec, TestSpec, done_if_columns
from ..values.cells import Cells
from ..values.ids import id_texts
from .entries import Entries
from .linking import NOBODY, LinkedTable, Roster
from .status import Status, without_unopened
from .timing import Calendar, Timing

NO_PATIENT = "no such patient"
ADD_COMBINE = 'Set `combine = "first"` or `"last"` in the spec'
_NONE = -1
_RARELY = 0.1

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
    offered: tuple[str, ...] = ()  # every name in the export, in use or not
    reshaping: Reshaping | None = None
    earliest: dict[str, Floats] = field(default_factory=dict)  # of each dated column's kept values
    units: dict[str, str] = field(default_factory=dict)
    done: dict[int, Bools] = field(default_factory=dict)  # by test, where `done_if` says

    def started(self, spec: Spec) -> Floats | None:
        """(rows, tests): the moment of each test's earliest kept result, if rows have times."""
        return _started(self.earliest, spec, len(self.table)) if self.earliest else None


@dataclass(frozen=True, eq=False)
class _Pick:
    """Of one column."""

    kept: Entries  # those within the window
    chosen: Ints  # (patients,) position in `kept`, or _NONE
    earliest: Floats  # (patients,)


def combine_rows(
    sources: Sequence[LinkedTable],
    roster: Roster,
    columns: Sequence[Entries],
    statuses: Mapping[int, Status],
    spec: Spec,
) -> PatientRows:
    patients = len(roster)
    check_size("The table with a row per patient", patients, len(columns))
    by_name = {column.name: without_unopened(column, statuses, spec) for column in columns}
    if spec.outcome in by_name:
        _check_one_outcome(by_name[spec.outcome], roster)
    subject, changing = _subject_to_time(by_name, spec)
    by_name, timed = by_name | subject, list(subject.values())
    needed = {source: _rows_holding(source, timed) for source in sources}
    calendar = Calendar(spec, needed, by_name.get(spec.window.get("from", "")), patients)
    timings = calendar.timings(guess=True)
    choices = {
        name: _choose(own, timings.get(own.source) if own in timed else None, spec, patients)
        for name, own in by_name.items()
    }
    if timed and calendar.in_doubt():
        _check_either_way(calendar, timed, choices, spec)
    if not spec.combine:
        _check_no_choice([c for n, c in choices.items() if n not in done_if_columns(spec)], roster)
    reshaping = _reshaping(needed, timings, patients)
    notes = [*_notes(spec, reshaping, changing), *calendar.notes()]
    notes += [note for column in columns for note in column.notes]
    return PatientRows(
        _table(sources, roster, choices, spec, notes),
        reshaping=reshaping,
        earliest={own.name: choices[own.name].earliest for own in timed if own.source in timings},
        units={column.name: column.unit for column in columns if column.unit},
        done={k: _done(own, spec.tests[k], by_name, choices) for k, own in statuses.items()},
    )


def _subject_to_time(
    columns: Mapping[str, Entries], spec: Spec
) -> tuple[dict[str, Entries], dict[str, str]]:
    """The tests' columns and the others that change in a patient; and an example of each change."""
    tested = {name for test in spec.tests for name in (*test.columns, test.date)}
    timeless = {spec.outcome, spec.window.get("from"), *done_if_columns(spec)}
    timed = {name: column for name, column in columns.items() if name in tested}
    changing = {}
    for name in (name for name in columns if name not in tested | timeless):
        column = columns[name]
        if (clash := column.disagreeing()).any():
            # A birthday or a slip in a few patients does not make a measurement of the rest.
            repeated = (np.bincount(column.patient) > 1).sum()
            is_rare = len(np.unique(column.patient[clash])) < _RARELY * repeated
            timed[name] = replace(column, timeless=~clash if is_rare else None)
            changing[name] = column.example(clash)[1]
    return timed, changing


def _done(
    status: Status, test: TestSpec, columns: Mapping[str, Entries], choices: Mapping[str, _Pick]
) -> Bools:
    """As the records state, unless all of the patient's results were left out."""
    had, kept = np.zeros((2, len(status.done)), dtype=bool)
    for name in columns.keys() & test.columns:
        had[columns[name].patient], kept[choices[name].kept.patient] = True, True
    return np.asarray(status.done & (kept | ~had))


def _rows_holding(source: LinkedTable, columns: Sequence[Entries]) -> Bools:
    rows = np.zeros(len(source.table), dtype=bool)
    for column in columns:
        if column.source is source:
            rows[column.places[slice(None) if column.timeless is None else ~column.timeless]] = True
    return rows


def _choose(column: Entries, timing: Timing | None, spec: Spec, patients: int) -> _Pick:
    """By time, then by the order of the file. An undated value is the last resort."""
    kept = column
    if timing and timing.excluded:
        timeless = False if column.timeless is None else column.timeless
        kept = column.take(timing.kept[column.places] | timeless)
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
    return _Pick(kept, chosen, earliest)


def _started(earliest: Mapping[str, Floats], spec: Spec, patients: int) -> Floats:
    started = np.full((patients, len(spec.tests)), np.nan)
    for k, test in enumerate(spec.tests):
        for name in earliest.keys() & test.columns:
            started[:, k] = np.fmin(started[:, k], earliest[name])
    return started


def _table(
    sources: Sequence[LinkedTable],
    roster: Roster,
    choices: Mapping[str, _Pick],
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
        first.frame_index if is_unchanged else pd.Index(id_texts(roster.ids), name=spec.id),
        notes=(*(n for s in sources for n in (*s.table.notes, *s.notes)), *notes),
    )


def _cells_chosen(choice: _Pick) -> tuple[Cells, Rows]:
    kept, rows = choice.kept, choice.kept.source.table.rows
    if not len(kept.places):
        return Cells.of_numbers(np.full(len(choice.chosen), np.nan)), rows.take(0 * choice.chosen)
    cells = kept.cells.take(choice.chosen).blank_out(choice.chosen == _NONE)
    return cells, rows.take(kept.places[choice.chosen])


def _reshaping(
    needed: Mapping[LinkedTable, Bools], timings: Mapping[LinkedTable, Timing], patients: int
) -> Reshaping:
    """A row counts as left out by its time only if it holds a value that would have been used."""
    rows_read, left_out = 0, []
    for source, in_use in needed.items():
        table, reasons = source.table, {NO_PATIENT: source.patient == NOBODY}
        if source in timings:
            reasons |= {why: rows & in_use for why, rows in timings[source].excluded.items()}
        rows_read += len(table) + sum(part.count for part in table.left_out)
        left_out += list(table.left_out)
        left_out += [
            LeftOut(why, int(rows.sum()), table.rows.name(rows))
            for why, rows in reasons.items()
            if rows.any()
        ]
    return Reshaping(rows_read, tuple(left_out), patients)


def _notes(spec: Spec, reshaping: Reshaping, changing: Mapping[str, str]) -> list[Note]:
    rows, patients = reshaping.rows_read, reshaping.patients
    rule = f", with the {spec.combine} value of each column" if spec.combine else ""
    if spec.combine:
        rule += f" by {quote(spec.time)}" if spec.time else " in the order of the file"
    if spec.window:
        days = spec.window["days"]
        rule += f", from 0 to {days:g} day{'s' * (days != 1)} after {quote(spec.window['from'])}"
    text = f"{count(rows, 'row')} became one for each of {count(patients, 'patient')}{rule}."
    notes = [_COMBINED(text, rows=rows, patients=patients)]
    notes += [part.note for part in reshaping.left_out if part.reason != BLANK_ROW]
    within = " within the window" if spec.window else ""
    for name, example in changing.items() if spec.combine else ():
        start = f"{quote(name)} changes within some patients"
        end = f". Their {spec.combine}{within} was taken: check that it was known before any test."
        notes.append(_CHANGING(f"{start}, as in {example}{end}", impersonal=start + end))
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


def _check_no_choice(choices: Sequence[_Pick], roster: Roster) -> None:
    for choice in choices:
        if (clash := choice.kept.disagreeing()).any():
            patient, values = choice.kept.example(clash)
            raise InputError(
                f"Patient {quote(roster.ids.text(patient))} has more than one "
                f"{quote(choice.kept.name)}: {values}. {ADD_COMBINE} to say which counts."
            )


def _check_either_way(
    calendar: Calendar, timed: Sequence[Entries], choices: Mapping[str, _Pick], spec: Spec
) -> None:
    """Dates that could have the day or the month first must give the same table both ways."""
    timings, patients = calendar.timings(guess=False), len(choices[timed[0].name].chosen)
    swapped = {c.name: _choose(c, timings.get(c.source), spec, patients) for c in timed}
    orders = [
        np.argsort(
            _started({n: pick.earliest for n, pick in own.items()}, spec, patients), kind="stable"
        )
        for own in (choices, swapped)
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
