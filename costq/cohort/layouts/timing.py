"""When each row's results were taken, and whether that is within the spec's window."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...arrays import Bools, Floats
from ...notes import Note, info, warning
from ...wording import count, quote
from ..spec import Spec
from ..values.dates import Dates, day_comes_first, read_dates, read_standard, shared_convention
from ..values.texts import matches
from .entries import Entries, without_blanks
from .linking import LinkedTable, column_of

OUTSIDE, UNDATED = "outside the window", "undated"
_DAY = 86_400  # moments are whole seconds, so that the window's ends are exact

_WHOLE_DAYS = info("window-in-days", "Results have no time of day, so the window counts days.")
_STARTS = warning("several-starts", "Some patients have several dates for the window's start.")
_ZONES = warning("one-time-zone", "Only one of the window's two columns states its time zone.")


@dataclass(frozen=True, eq=False)
class Timing:
    """Of one table's rows."""

    moment: Floats  # NaN where undated
    excluded: dict[str, Bools]  # by the reason

    @property
    def kept(self) -> Bools:
        return ~reduce(np.logical_or, self.excluded.values(), np.zeros(len(self.moment), bool))


class Calendar:
    """The dates of the rows in question, and of each patient's start of the window."""

    def __init__(
        self, spec: Spec, needed: Mapping[LinkedTable, Bools], start: Entries | None, patients: int
    ) -> None:
        self._spec, self._start, self._patients = spec, start, patients
        times = (_read_times(source, rows, spec) for source, rows in needed.items())
        read = [own for own in times if own]
        self._times = [column for column, _ in read]
        read += [(start, _read(start, spec))] if read and start else []
        self.columns, self._dates = [c for c, _ in read], [dates for _, dates in read]
        shown = [day_comes_first(c.as_records(spec), c.name, dates) for c, dates in read]
        self._day_first = shared_convention(shown)

    def in_doubt(self) -> tuple[Entries, Bools] | None:
        """Dates whose day and month could be swapped, if nothing settles which comes first."""
        for column, dates, known in zip(self.columns, self._dates, self._day_first, strict=True):
            if known is None and (swappable := dates.day_first != dates.month_first).any():
                return column, swappable
        return None

    def timings(self, guess: bool) -> dict[LinkedTable, Timing]:
        """For each table that has the `time` column; `guess` is whether the day comes first."""
        conventions = [guess if known is None else known for known in self._day_first]
        timings = {}
        for k, times in enumerate(self._times):
            moment = np.full(len(times.source.table), np.nan)
            moment[times.places] = _seconds(self._dates[k], conventions[k], by_day=False)
            excluded = {}
            if self._start:
                starts = _seconds(self._dates[-1], conventions[-1], by_day=self._is_by_day(k))
                excluded = self._excluded(moment, self._per_patient(starts)[times.source.patient])
            timings[times.source] = Timing(moment, excluded)
        return timings

    def _per_patient(self, starts: Floats) -> Floats:
        assert self._start is not None
        chosen = np.full(self._patients, np.nan)
        (np.fmax if self._spec.combine == "last" else np.fmin).at(
            chosen, self._start.patient, starts
        )
        return chosen

    def _excluded(self, moment: Floats, start: Floats) -> dict[str, Bools]:
        since, window = moment - start, self._spec.window
        return {
            OUTSIDE: (since < 0) | (since > round(window["days"] * _DAY)),
            UNDATED: np.isnan(moment),
            f"the patient has no {quote(window['from'])}": np.isnan(start) & ~np.isnan(moment),
        }

    def _is_by_day(self, k: int) -> bool:
        """A result dated only by its day would else fall before an admission on that day."""
        has_clock = [not np.isnan(self._dates[j].time).all() for j in (k, -1)]
        return has_clock == [False, True] and len(self._times[k].places) > 0

    def notes(self) -> list[Note]:
        if self._start is None or not self._times:
            return []
        notes, time, start = [], quote(self._spec.time), quote(self._start.name)
        if any(map(self._is_by_day, range(len(self._times)))):
            notes.append(
                _WHOLE_DAYS(
                    f"{time} has no time of day, so the window opens at the start of the day of "
                    f"{start}."
                )
            )
        if several := len(np.unique(self._start.patient[self._start.disagreeing()])):
            which = "latest" if self._spec.combine == "last" else "earliest"
            notes.append(
                _STARTS(
                    f"{start} has more than one value for {count(several, 'patient')}. Their "
                    f"window starts from the {which}.",
                    patients=several,
                )
            )
        zone = r":\d\d(\.\d+)? ?[+-](0[1-9]|1\d)"
        if len({bool(matches(c.cells.texts[:100], zone).any()) for c in self.columns}) > 1:
            notes.append(
                _ZONES(
                    f"Only one of {time} and {start} states an offset from UTC, and the other "
                    "was taken as UTC. If it is local time, the window is out by that offset."
                )
            )
        return notes


def _read_times(source: LinkedTable, needed: Bools, spec: Spec) -> tuple[Entries, Dates] | None:
    cells = column_of(source.table, spec.time)
    if cells is None or spec.time is None:
        return None
    times = Entries(spec.time, source, np.arange(len(cells)), cells).take(needed & cells.filled)
    if dates := read_standard(times.cells):  # then no cell is a word for blank
        return times, dates
    times = without_blanks(times, spec)
    return times, _read(times, spec)


def _read(column: Entries, spec: Spec) -> Dates:
    everywhere = np.ones(len(column.places), dtype=bool)
    return read_dates(column.as_records(spec), {column.name: everywhere})[column.name]


def _seconds(dates: Dates, day_first: bool, *, by_day: bool) -> Floats:
    time = 0 if by_day else np.nan_to_num(dates.time)
    return np.asarray(np.rint((dates.days(day_first) + time) * _DAY))
