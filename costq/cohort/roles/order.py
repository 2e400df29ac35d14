"""The order in which each patient had their tests: from columns, from dates, or assumed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...notes import Note, info
from ...wording import count, listing, quote, quoted
from ..spec import Spec
from ..values.dates import Dates, day_comes_first, read_dates, shared_convention
from ..values.labels import label_key
from ..values.records import Records

OrderSource = Literal["columns", "dates", "assumed"]
STOP_WORDS = ("0", "none", "stop", "-", "no test")
_UNKNOWN = -2

_ASSUMED = info("order-assumed", "The order of tests is not recorded, and is taken as listed.")
_TIED = info("tied-dates", "Tests that share a date are taken in the order listed.")
_UNDATED = info("undated-test", "A test with no date keeps its listed place in the order.")
_UNANSWERED = info("date-without-result", "A test with a date but no result counts as not done.")


@dataclass(frozen=True, eq=False)
class Order:
    steps: Ints  # (n, tests): tests in the order taken, padded with -1
    source: OrderSource
    notes: tuple[Note, ...] = ()


def read_order(records: Records, has: Bools, started: Floats | None = None) -> Order:
    """`started` is the moment of each test's earliest result, where rows were combined by time."""
    tests = records.spec.tests
    if records.spec.order:
        return Order(_from_columns(records, has), "columns")
    if any(test.date for test in tests):
        return _from_dates(records, has)
    if started is not None:
        return _from_times(records, has, started)
    listed = _sort_by(np.broadcast_to(np.arange(len(tests)), has.shape), has)
    return Order(listed, "assumed", (assumed_order(records.spec),) if len(tests) > 1 else ())


def assumed_order(spec: Spec) -> Note:
    names = ", then ".join(test.name for test in spec.tests)
    return _ASSUMED(f"The order of tests is not recorded. It is assumed to be as listed: {names}.")


def _sort_by(rank: Floats | Ints, has: Bools) -> Ints:
    steps = np.argsort(np.where(has, rank, np.inf), axis=1, kind="stable")
    return np.where(np.take_along_axis(has, steps, axis=1), steps, -1).astype(np.int8)


def _from_columns(records: Records, has: Bools) -> Ints:
    spec = records.spec
    steps = np.column_stack([_read_step(records, name) for name in spec.order])
    source = f"The order ({quoted(spec.order)})"
    for k, test in enumerate(spec.tests):
        times, name = (steps == k).sum(axis=1), quote(test.name)
        for rows, fault, mend in (
            (times > 1, f"names {name} twice", "Keep its first use only"),
            (
                (times > 0) & ~has[:, k],
                f"names {name}, which has no result,",
                "Add the result or take it out of the order",
            ),
            (
                (times == 0) & has[:, k],
                f"omits {name}, which has a result,",
                "Add it to the order or blank the result",
            ),
        ):
            if rows.any():
                raise InputError(f"{source} {fault} in {records.rows.name(rows)}. {mend}.")
    resumed = np.asarray(((steps[:, :-1] < 0) & (steps[:, 1:] >= 0)).any(axis=1))
    if resumed.any():
        raise InputError(
            f"{source} names a test after a blank or 0 in {records.rows.name(resumed)}. These "
            "columns hold the first, second, ... test taken, so fill them from the left."
        )
    padded = np.pad(steps, ((0, 0), (0, len(spec.tests))), constant_values=-1)
    return padded[:, : len(spec.tests)].astype(np.int8)


def _read_step(records: Records, name: str) -> Ints:
    tests, labels = records.spec.tests, records.cells[name].labels
    meanings = dict.fromkeys(STOP_WORDS, -1) | {str(k + 1): k for k in range(len(tests))}
    meanings |= {label_key(c): k for k, test in enumerate(tests) for c in test.columns}
    meanings |= {label_key(test.name): k for k, test in enumerate(tests)}
    step = np.array([*(meanings.get(key, _UNKNOWN) for key in labels.keys), -1])[labels.codes]
    if (step == _UNKNOWN).any():
        choices = listing(f"{quote(test.name)} (or {k})" for k, test in enumerate(tests, 1))
        raise InputError(
            f"In the order column {quote(name)}, {records.examples(name, step == _UNKNOWN)} is "
            f"not a test. The tests are {choices}; blank or 0 means no further test."
        )
    return np.asarray(step)


def _from_times(records: Records, has: Bools, started: Floats) -> Order:
    steps, ties = _by_moment(np.where(has, started, np.nan), has)
    notes = _tie_notes(ties)
    for k, test in enumerate(records.spec.tests):
        undated = has[:, k] & np.isnan(started[:, k]) & (has.sum(axis=1) > 1)
        if patients := int(undated.sum()):
            lack = f"{quote(test.name)} has no time for {count(patients, 'patient')}"
            notes.append(_UNDATED(f"{lack}, and keeps its listed place there.", rows=patients))
    return Order(steps, "dates", tuple(notes))


def _from_dates(records: Records, has: Bools) -> Order:
    tests = records.spec.tests
    needed: dict[str, Bools] = {}
    for k, test in enumerate(tests):
        if test.date:
            needed[test.date] = needed.get(test.date, False) | has[:, k]
    dates = read_dates(records, needed)
    shown = [day_comes_first(records, name, column) for name, column in dates.items()]
    conventions = dict(zip(dates, shared_convention(shown), strict=True))
    # Where nothing settles the convention both are tried, and must agree on every order.
    (steps, ties), (other_steps, _) = (
        _order_under(
            records, dates, {n: guess if c is None else c for n, c in conventions.items()}, has
        )
        for guess in (True, False)
    )
    changed = (steps != other_steps).any(axis=1)
    if changed.any():
        name = next(
            n for n, d in dates.items() if (np.abs(d.day_first - d.month_first) > 0)[changed].any()
        )
        raise InputError(
            f"In {quote(name)}, {records.examples(name, changed & records.cells[name].filled)} "
            "could have the day or the month first, and that changes the order of the tests. Set "
            "`day_first = true` or `day_first = false` in the spec."
        )
    return Order(steps, "dates", _date_notes(records, has, ties))


def _order_under(
    records: Records, dates: dict[str, Dates], day_first: dict[str, bool], has: Bools
) -> tuple[Ints, Bools]:
    """The steps, and the rows in which a tie was broken by the listed order."""
    day, time = np.full(has.shape, np.nan), np.full(has.shape, np.nan)
    for k, test in enumerate(records.spec.tests):
        if test.date:
            column = dates[test.date]
            days = column.days(day_first[test.date])
            day[:, k], time[:, k] = np.where(has[:, k], days, np.nan), column.time
    # A time of day settles nothing against a test of the same day that has none.
    same_day = day[:, :, None] == day[:, None, :]
    moment = day + np.where((same_day & np.isnan(time)[:, None, :]).any(axis=2), 0, time)
    return _by_moment(moment, has)


def _by_moment(moment: Floats, has: Bools) -> tuple[Ints, Bools]:
    dated = ~np.isnan(moment)
    # Dated tests are sorted among the places that they hold in the list; the rest stay put.
    rank = np.tile(np.arange(has.shape[1]), (len(has), 1))
    places, by_date = _sort_by(rank, dated), _sort_by(moment, dated)
    rows, steps = np.nonzero(by_date >= 0)
    rank[rows, by_date[rows, steps]] = places[rows, steps]
    ties = (np.diff(np.sort(moment, axis=1), axis=1) == 0).any(axis=1)
    return _sort_by(rank, has), ties


def _tie_notes(ties: Bools) -> list[Note]:
    tied = int(ties.sum())
    text = f"In {count(tied, 'row')} tests share a date, and are assumed to have been done in the"
    return [_TIED(f"{text} order listed.", rows=tied)] if tied else []


def _date_notes(records: Records, has: Bools, ties: Bools) -> tuple[Note, ...]:
    notes = _tie_notes(ties)
    tests = records.spec.tests
    for k, test in enumerate(tests):
        dated = records.cells[test.date].filled if test.date else np.zeros(len(has), dtype=bool)
        undated = has[:, k] & ~dated & (has.sum(axis=1) > 1)
        if undated.any():
            start = f"{quote(test.name)} has no date in "
            end = ", and is assumed to keep its listed place there."
            notes.append(records.rows.note(_UNDATED, undated, start, end))
        unanswered = dated & ~has[:, [other.date == test.date for other in tests]].any(axis=1)
        if unanswered.any():
            start = f"{quote(test.name)} has a date but no result in "
            end = ", and counts as not done there."
            notes.append(records.rows.note(_UNANSWERED, unanswered, start, end))
    return tuple(notes)
