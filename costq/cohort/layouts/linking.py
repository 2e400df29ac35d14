"""Which patient each row of an export belongs to."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Bools, Ints
from ...errors import InputError
from ...notes import Note, info, warning
from ...wording import count, fold, quote, quoted
from ..files.table import Table
from ..values.cells import Cells
from ..values.ids import id_labels
from ..values.labels import BLANK_WORDS
from ..values.records import match_columns

NOBODY = -1

_CONTINUED = info("ids-continued", "A row with no id belongs to the patient of the row above.")
_STRAY_BLANKS = warning("stray-blank-ids", "Rows with no id may have gone to the wrong patient.")
_RESPELT = info("ids-respelt", "Two files write the same ids with other zeros or case.")


@dataclass(frozen=True, eq=False)
class LinkedTable:
    table: Table
    patient: Ints  # (rows,) 0, 1, ... by first appearance among the patients; or NOBODY
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Roster:
    """The patients, in the order in which they first appear."""

    ids: Cells
    keys: list[str]  # the ids without stray spaces
    first_rows: Ints

    def __len__(self) -> int:
        return len(self.first_rows)


def column_of(table: Table, name: str | None) -> Cells | None:
    position = match_columns(table.names, [name]).get(name) if name else None
    return None if position is None else table.cells[position]


def id_cells(table: Table, name: str) -> Cells:
    """The spec's codes for blank do not apply: there may well be a patient 999."""
    cells = column_of(table, name)
    assert cells is not None
    return cells.blank_out(cells.rows_saying(BLANK_WORDS))


def continued(ids: Cells) -> Ints:
    """For each row, the nearest row at or above it that has an id; NOBODY above the first."""
    return np.maximum.accumulate(np.where(ids.filled, np.arange(len(ids)), NOBODY))


def link_patients(table: Table, name: str) -> tuple[LinkedTable, Roster]:
    ids = id_cells(table, name)
    patient, keys, notes = _numbered(table, name, ids)
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(patient), prepend=-1))
    return LinkedTable(table, patient, notes), Roster(ids.take(first_rows), keys, first_rows)


def link_results(table: Table, name: str, roster: Roster) -> LinkedTable:
    own, theirs, notes = _numbered(table, name, id_cells(table, name))
    ours = roster.keys
    positions = {key: k for k, key in enumerate(ours)}
    matched = np.array([positions.get(key, NOBODY) for key in theirs])
    if (matched == NOBODY).any() and (respelt := _match_respelt(theirs, ours, matched)):
        notes += (
            _RESPELT(
                f"The results write the ids of {count(respelt, 'patient')} with other leading "
                "zeros, decimals or case than the patients' table. Each fitted only one patient.",
                patients=respelt,
            ),
        )
    if (matched == NOBODY).all():
        raise InputError(
            f"No id in the results, such as {quoted(theirs[:3])}, is that of a patient, such as "
            f"{quoted(ours[:3])}. Check that both files name patients in the same way."
        )
    return LinkedTable(table, matched[own], notes)


def _numbered(table: Table, name: str, ids: Cells) -> tuple[Ints, list[str], tuple[Note, ...]]:
    """Each row's patient by first appearance, and each patient's key."""
    owner = continued(ids)
    if (owner == NOBODY).any():
        raise InputError(
            f"{quote(name)} is blank in {table.rows.name(owner == NOBODY)}, with no patient above "
            "to continue. Fill in the id, or delete those rows."
        )
    labels = id_labels(ids)
    patient, distinct = pd.factorize(labels.codes[owner])
    keys = [labels.keys[code] for code in distinct.tolist()]
    return patient, keys, _blank_notes(table, name, ~ids.filled, labels.codes)


def _blank_notes(table: Table, name: str, blank: Bools, codes: Ints) -> tuple[Note, ...]:
    if not blank.any():
        return ()
    start, end = f"{quote(name)} is blank in ", ". Each continues the patient of the row above."
    written = codes[~blank]
    # Where ids are repeated as a rule, a blank is more likely an id that was lost.
    if len(written) - len(np.unique(written)) > blank.sum():
        end += " Other rows repeat their id, so check that these are not somebody else's."
        return (table.rows.note(_STRAY_BLANKS, blank, start, end),)
    return (table.rows.note(_CONTINUED, blank, start, end),)


def _match_respelt(theirs: list[str], ours: list[str], matched: Ints) -> int:
    """Fills in `matched` where 007 became 7 or 7.0, or A1 became a1. Gives how many patients."""

    def bare(key: str) -> str:
        number = re.fullmatch(r"0*(\d+)([.,]0+)?", key)
        return number[1] if number else fold(key)

    our_keys, their_keys = (pd.Series(list(map(bare, keys))) for keys in (ours, theirs))
    # A key that two patients share settles nothing, and nor does a number that is written two ways.
    unique = our_keys.drop_duplicates(keep=False)
    their_keys = their_keys[~(their_keys.duplicated(keep=False) & their_keys.str.isdigit())]
    found = their_keys.map(pd.Series(unique.index, unique)).dropna()
    found = found[matched[found.index] == NOBODY]
    matched[found.index] = found
    return int(found.nunique())
