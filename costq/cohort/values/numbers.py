"""Columns of numbers: the cells that cannot be read, units, and notes on how they were written."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...notes import Note, info, warning
from .. import limits
from .cautions import RESTORE
from .labels import TRUTH
from .learned import Column, Fault, Values
from .notation import DATE_OR_TIME, is_known_unit, unit_key
from .quantities import BLANK_AMONG_NUMBERS, TITRE_UNIT, Quantities
from .records import Records
from .texts import matches

_LARGEST = 1e30

_READ_AS_BLANK = info("read-as-blank", "A dash or a word in place of a result was read as blank.")
_LIMIT = info("read-as-limit", "A value such as <0.1 was read as the limit itself.")
_UNIT = info("unit-dropped", "A number was read without the unit written beside it.")
_GROUPED = info("thousands-separator", "A number was read as having a thousands separator.")
_OTHER_MARK = info("other-decimal-mark", "A number has another decimal mark than its column.")
_FLAGGED = info("flag-dropped", "A number was read without the mark for high or low beside it.")
_TITRE = info("read-as-titre", "A titre was read as its dilution, and a negative one as 0.")
_FRACTION = info("read-as-fraction", "A per cent was read as a fraction, like the cohort's values.")
_PERCENT_TEXT = warning("per-cent-as-text", "A cell formatted as per cent holds text such as 0.1.")
_WAYS = {
    "bounded": (_LIMIT, "as the limit itself"),
    "unit": (_UNIT, "as the number without its unit"),
    "grouped": (_GROUPED, "as having a thousands separator"),
    "other_mark": (_OTHER_MARK, "with the other decimal mark"),
    "flag": (_FLAGGED, "as the number without its flag"),
    "titre": (_TITRE, "as the dilution: 1:160 is 160, and <1:10 is 5"),
    "negative": (_TITRE, "as a titre of 0"),
    "fraction": (_FRACTION, "as a fraction of 1, like the values that the policy learned from"),
}


def usual_unit(quantities: Quantities) -> str:
    """The unit in the cells, if it is a known one or stands beside nearly every number."""
    if quantities.written("titre").any():
        return TITRE_UNIT
    read = (~np.isnan(quantities.values)).sum()
    for unit, rows in sorted(quantities.units.items(), key=lambda item: -item[1].sum()):
        if is_known_unit(unit) or rows.sum() >= max(0.9 * read, limits.MIN_PER_CATEGORY):
            return unit
    return ""


def with_strange_unit(quantities: Quantities, *expected: str) -> Bools:
    """Numbers followed by something that may be no unit at all, as in `12O` or `3 months`."""
    accepted = {*expected, usual_unit(quantities)}
    strange = np.zeros(len(quantities.values), dtype=bool)
    for unit, rows in quantities.units.items():
        if unit not in accepted and not is_known_unit(unit):
            strange |= rows
    return strange


def check_numbers(records: Records, column: Column, quantities: Quantities) -> Values:
    """The numbers, once nothing in the column is unreadable or in another unit."""
    read = read_numbers(records, column, quantities)
    records.refuse(read.faults)
    return read


def read_numbers(records: Records, column: Column, quantities: Quantities) -> Values:
    name, cells = column.name, records.cells[column.name]
    if column.fractions and column.rules > 1 and "%" in quantities.units:
        quantities = _as_fractions(quantities)
    values, declared = quantities.values, unit_key(records.spec.units.get(name, ""))
    bad = quantities.unread | with_strange_unit(quantities, column.unit, declared)
    notes = _how_written(records, name, quantities)
    notes += _percent_text_notes(records, name, values)
    if bad.any():
        dashes = cells.rows_saying(BLANK_AMONG_NUMBERS)
        if dashes.any():
            notes.append(records.note(_READ_AS_BLANK, name, dashes, "was read as blank."))
        bad &= ~dashes
        for word, truth in TRUTH.items() if column.zero_one else ():
            rows = cells.labels.rows_with([word])
            values, bad = np.where(rows, float(truth), values), bad & ~rows
    bad = bad | (np.abs(values) > _LARGEST)
    found = (
        *quantities.faults,
        *_unreadable(records, name, bad),
        *_in_another_unit(column, quantities, declared),
        *_mixed_percentages(name, quantities),
        *_titres_made_times(name, quantities),
    )
    faults = tuple(fault for fault in found if fault.rows.any())
    for fault in faults:
        values = np.where(fault.rows, np.nan, values)
    return Values(values, np.broadcast_to(False, len(values)), tuple(notes), faults)


def are_fractions(values: Floats, *units: str) -> bool:
    """Whether a later 12% must be 0.12 to stand beside these, as when pandas read the workbook."""
    sizes = np.abs(values[~np.isnan(values)])
    return "%" not in units and bool((sizes <= 1).all() and (sizes % 1).any())


def _as_fractions(quantities: Quantities) -> Quantities:
    units = dict(quantities.units)
    percent = units.pop("%")
    values = np.where(percent, quantities.values / 100, quantities.values)
    ways = quantities.ways | {"fraction": percent}
    return replace(quantities, values=values, units=units, ways=ways)


def _unreadable(records: Records, name: str, bad: Bools) -> list[Fault]:
    if not bad.any():
        return []
    cells, problem = records.cells[name], "cannot be read as a number"
    dates = bad & cells.spread(matches(cells.texts, DATE_OR_TIME), False)
    mend = "Correct it or leave it blank."
    if records.rows.style != "form":
        mend += (
            " In the spec, a code for blank goes under `missing`, a word that stands for a number "
            "under `values`, and a column of categories under `categorical`."
        )
    return [Fault(name, dates, problem, RESTORE), Fault(name, bad & ~dates, problem, mend)]


def _in_another_unit(column: Column, quantities: Quantities, declared: str) -> list[Fault]:
    expected = declared if is_known_unit(declared) else column.unit
    if not expected and len(quantities.units) < 2:
        return []
    problem = f"is in another unit than {f'the rest ({expected})' if expected else 'other values'}"
    return [
        Fault(column.name, rows, problem, "Convert the values to one unit.")
        for unit, rows in quantities.units.items()
        if unit not in (expected, declared)
    ]


def _mixed_percentages(name: str, quantities: Quantities) -> list[Fault]:
    """A cell that lost its per cent format holds 0.12, beside others that say 12%."""
    if "%" not in quantities.units:
        return []
    percent = quantities.units["%"]
    bare = ~percent & ~np.isnan(quantities.values)
    fractions = quantities.values[bare]
    shown = quantities.values[percent]
    is_share = 0 < fractions.max(initial=0) <= 1 and fractions.min(initial=0) >= 0
    if not is_share or not (len(fractions) >= 5 or np.median(shown) > 5):
        # A few strays among per cents: those that would fit in if they were a hundred times more.
        fits = (quantities.values > 0) & (100 * quantities.values <= min(shown.max(), 100))
        bare &= fits & (len(fractions) < len(shown))
    problem = "may be a fraction, in a column that mixes percentages with bare numbers"
    return [Fault(name, bare, problem, "Write them all in one way.")]


def _percent_text_notes(records: Records, name: str, values: Floats) -> list[Note]:
    cells = records.cells[name]
    if cells.percent is None:
        return []
    typed = cells.percent & (cells.codes >= 0) & (cells.rough_numbers() > 0) & (values <= 1)
    fate = (
        "is text in a cell formatted as per cent, and was read as it stands. If 0.1 means 10%, "
        "convert such cells to numbers in the spreadsheet."
    )
    return [records.note(_PERCENT_TEXT, name, typed, fate)] if typed.any() else []


def _titres_made_times(name: str, quantities: Quantities) -> list[Fault]:
    """A spreadsheet takes 1:40 for a time, and stores it as 0.069 of a day."""
    if not quantities.written("titre").any():
        return []
    return [
        Fault(name, (quantities.values > 0) & (quantities.values < 0.5), "is no titre", RESTORE)
    ]


def _how_written(records: Records, name: str, quantities: Quantities) -> list[Note]:
    ways = dict(quantities.ways)
    if quantities.units:
        ways["unit"] = np.logical_or.reduce(list(quantities.units.values()))
    return [
        records.note(kind, name, ways[way], f"was read {how}.")
        for way, (kind, how) in _WAYS.items()
        if way in ways
    ]
