"""Gathering each column's filled values, from a column of its own or from rows that name it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...arrays import Bools, Ints
from ...errors import InputError
from ...notes import Note
from ...wording import fold, listing, loose, quote
from ..files.table import Table
from ..spec import Spec
from ..values.blanks import coded_and_explained
from ..values.cells import Cells
from ..values.labels import BLANK_WORDS, TRUTH, Labels, label_key
from ..values.learned import Column
from ..values.notation import is_known_unit, unit_key
from ..values.quantities import BLANK_AMONG_NUMBERS
from ..values.records import Records, blank_notes, match_columns
from .linking import NOBODY, LinkedTable, column_of


@dataclass(frozen=True, eq=False)
class Entries:
    """Every filled value of one column, in the order of the file."""

    name: str
    source: LinkedTable
    places: Ints  # (entries,) positions among the source's rows
    cells: Cells
    unit: str = ""  # from the column of units
    timeless: Bools | None = None  # (entries,) those that count whatever their time
    notes: tuple[Note, ...] = ()  # on the cells that were passed over

    @cached_property
    def patient(self) -> Ints:
        return self.source.patient[self.places]

    def take(self, some: Bools) -> Self:
        if some.all():
            return self
        timeless = None if self.timeless is None else self.timeless[some]
        return replace(
            self, places=self.places[some], cells=self.cells.take(some), timeless=timeless
        )

    def as_records(self, spec: Spec) -> Records:
        return Records({self.name: self.cells}, self.source.table.rows.take(self.places), spec)

    def disagreeing(self) -> Bools:
        """The entries of those patients who have two different values."""
        return disagreeing(self.patient, self.cells)

    def example(self, disagreeing: Bools) -> tuple[int, str]:
        """One such patient, and `'1' (row 3) and '0' (row 9)`."""
        patient = int(self.patient[disagreeing.argmax()])
        own = self.take(self.patient == patient)
        meanings, rows = _meanings(own.cells.labels), own.source.table.rows
        pair = 0, int((meanings != meanings[0]).argmax())
        return patient, listing(
            quote(own.cells.text(k)) + rows.where(own.places[[k]]) for k in pair
        )


def disagreeing(patient: Ints, cells: Cells) -> Bools:
    """Of filled cells, all those of a patient who has two different values."""
    suspect = _varies(patient, np.where(cells.codes >= 0, cells.codes + 0.5j, cells.numbers))
    if suspect.any():  # they may only be spelt differently
        suspect[suspect] = _varies(patient[suspect], _meanings(cells.take(suspect).labels))
    return suspect


def _varies(patient: Ints, values: np.ndarray) -> Bools:
    some = np.zeros(patient.max(initial=0) + 1, values.dtype)
    some[patient] = values
    return np.isin(patient, patient[values != some[patient]])


def _meanings(labels: Labels) -> Ints:
    if set(labels.keys) <= TRUTH.keys():
        return np.array([int(TRUTH[key]) for key in labels.keys])[labels.codes]
    return labels.codes


def from_columns(
    source: LinkedTable, spec: Spec, names: Sequence[str], learned: Sequence[Column] = ()
) -> dict[str, Entries]:
    """Those of the names that are columns of the table. `learned` is for new patients."""
    table, places = source.table, np.arange(len(source.table))
    return {
        name: without_blanks(Entries(name, source, places, table.cells[position]), spec, learned)
        for name, position in match_columns(table.names, names).items()
    }


def from_rows(
    source: LinkedTable, spec: Spec, names: Sequence[str], learned: Sequence[Column] = ()
) -> dict[str, Entries]:
    """Those of the names that rows bear, in a table with a row per result."""
    table, keys = source.table, spec.results
    values, units = column_of(table, keys["value"]), column_of(table, keys.get("unit"))
    assert values is not None
    found = {}
    for name, places in _places_by_name(result_names(table, spec), names):
        entries = without_blanks(Entries(name, source, places, values.take(places)), spec, learned)
        found[name] = entries if units is None else _in_one_unit(entries, units)
    return found


def is_long(table: Table, spec: Spec) -> bool:
    """Whether the table has a row per result."""
    needed = [spec.results[key] for key in ("name", "value") if spec.results]
    return len(match_columns(table.names, needed)) == 2


def result_names(table: Table, spec: Spec) -> Labels:
    """No word means blank here: Na is sodium."""
    cells = column_of(table, spec.results["name"])
    assert cells is not None
    return cells.labels


def _places_by_name(labels: Labels, names: Sequence[str]) -> Iterator[tuple[str, Ints]]:
    """Names are matched as those of columns are, and every spelling of one counts."""
    exact = {fold(name): k for k, name in enumerate(names)}
    similar = {loose(name): k for k, name in enumerate(names)}
    owners = [exact.get(fold(s), similar.get(loose(s), -1)) for s in labels.spellings]
    owner = np.array([*owners, -1], dtype=np.int16)[labels.codes]
    by_owner = np.argsort(owner, kind="stable")
    ends = np.cumsum(np.bincount(owner + 1, minlength=len(names) + 1))
    for k, name in enumerate(names):
        if ends[k] < ends[k + 1]:
            yield name, by_owner[ends[k] : ends[k + 1]]


def without_blanks(entries: Entries, spec: Spec, learned: Sequence[Column] = ()) -> Entries:
    """A cell that will be read as blank must not stand in the way of another result."""
    entries = entries.take(entries.cells.filled & (entries.patient != NOBODY))
    name, cells = entries.name, entries.cells
    column = next((column for column in learned if column.name == name), None)
    coded, explained = coded_and_explained(cells, name, spec, column)
    blank = coded | explained
    dashes = cells.rows_saying(BLANK_AMONG_NUMBERS - set(map(label_key, spec.values.get(name, ()))))
    if dashes.any() and name not in spec.categorical and not (column and column.categories):
        numbers = np.isfinite(cells.rough_numbers()).sum()
        blank |= dashes & (2 * numbers > (~blank & ~dashes).sum())
    notes = blank_notes(entries.as_records(spec), name, explained) if blank.any() else []
    return replace(entries.take(~blank), notes=tuple(notes))


def with_unit(column: Column, units: Mapping[str, str], spec: Spec) -> Column:
    """The column, remembering the unit that stood beside its values. It must be the known one."""
    unit, declared = units.get(column.name), unit_key(spec.units.get(column.name, ""))
    expected = declared if is_known_unit(declared) else column.unit
    if not unit or column.categories:
        return column
    if expected and unit not in (expected, declared):
        raise InputError(
            f"{quote(column.name)} comes in {quote(unit)}, where {quote(expected)} is expected. "
            "Convert the values to that unit."
        )
    return replace(column, unit=column.unit or unit)


def _in_one_unit(entries: Entries, units: Cells) -> Entries:
    own = units.take(entries.places)
    labels = own.blank_out(own.rows_saying(BLANK_WORDS | BLANK_AMONG_NUMBERS)).labels
    keys = [unit_key(spelling) for spelling in labels.spellings]
    spelt = dict(zip(reversed(keys), reversed(labels.spellings), strict=True))
    if len(spelt) > 1:
        rows = entries.source.table.rows
        tally = (
            quote(spelt[unit])
            + rows.where(
                entries.places[np.isin(labels.codes, np.flatnonzero(np.equal(keys, unit)))]
            )
            for unit in dict.fromkeys(keys)
        )
        raise InputError(
            f"{quote(entries.name)} comes in more than one unit: {listing(tally, most=3)}. "
            "Convert the values to one unit, and write it in one way."
        )
    return replace(entries, unit=next(iter(spelt), ""))
