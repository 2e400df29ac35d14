"""Whether each test was done: by its filled results, or as its `done_if` says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...errors import InputError
from ...notes import Note, info, warning
from ...wording import count, listing, quote, quoted
from ..files.table import FORM_STATUS, Table
from ..spec import TestSpec
from ..values.cells import Cells
from ..values.labels import TRUTH, label_key
from ..values.learned import Column
from ..values.records import Records, match_columns

UNTICKED = ("0", "false", "unchecked")
_TICKED = ("1", "true", "checked")
_CHECKBOX_NAME = r"___\w+$|\(choice ?="

_NOT_DONE = info("not-done-by-rule", "Unticked boxes are blank where `done_if` does not hold.")
_SET_ASIDE = warning("results-set-aside", "Results were not used, as `done_if` does not hold.")
_BOXES = warning(
    "unticked-boxes", "Unticked boxes may make a test look done for everyone.", gravity=2
)


def tests_done(columns: Sequence[Column], filled: Bools, stated: Mapping[int, Bools]) -> Bools:
    """A test is done if any of its columns is filled, unless the records state otherwise."""
    tests = sorted({column.test for column in columns if column.test is not None})
    return np.column_stack(
        [stated.get(k, filled[:, [c.test == k for c in columns]].any(axis=1)) for k in tests]
    )


def with_done_if(
    records: Records, table: Table, known: Mapping[int, Bools], *, insist: bool
) -> Records:
    """The records with each `done_if` applied. With `insist`, one that never holds is a slip.

    `known` has the answer for the tests whose rule was applied before rows were combined.
    """
    cells, notes, done = dict(records.cells), list(records.notes), {}
    for k, test in enumerate(records.spec.tests):
        present = match_columns(table.names, list(test.done_if))
        if not present:
            continue
        stated = {name: table.cells[at] for name, at in present.items()}
        done[k] = known[k] if k in known else rows_done(test, stated, insist=insist)
        own = [name for name in test.columns if name in cells]
        notes += _set_aside_notes(records, test, own, ~done[k])
        cells |= {name: cells[name].blank_out(~done[k]) for name in own}
    return replace(records, cells=cells, notes=tuple(notes), done=done)


def rows_done(test: TestSpec, cells: Mapping[str, Cells], *, insist: bool) -> Bools:
    holds = [_holds(test, name, own, insist) for name, own in cells.items()]
    return np.asarray(np.logical_and.reduce(holds))


def _holds(test: TestSpec, name: str, cells: Cells, insist: bool) -> Bools:
    keys = set(map(label_key, test.done_if[name]))
    if keys <= TRUTH.keys() and not cells.rows_saying(keys).any():
        keys = {word for word, truth in TRUTH.items() if truth in map(TRUTH.get, keys)}
    rows = cells.rows_saying(keys)
    if insist and not rows.any():
        raise InputError(
            f"By its `done_if`, {quote(test.name)} is done where {quote(name)} is "
            f"{quoted(test.done_if[name])}, but that column holds "
            f"{quoted(cells.labels.spellings) or 'nothing'}. List the values that mean done."
        )
    return rows


def _set_aside_notes(
    records: Records, test: TestSpec, names: list[str], not_done: Bools
) -> list[Note]:
    filled, results = np.zeros((2, len(records)), dtype=bool)
    for name in (name for name in names if name not in test.done_if):
        cells = records.cells[name]
        filled |= cells.filled & not_done
        results |= cells.filled & not_done & ~cells.rows_saying((*UNTICKED, "no"))
    start = f"By its `done_if`, {quote(test.name)} counts as not done in "
    if results.any():
        end = ", though results stand there. Check that it lists every value that means done."
        return [records.rows.note(_SET_ASIDE, results, start, end)]
    number = int(filled.sum())
    text = f"{start}{count(number, 'row')} with nothing ticked."
    return [_NOT_DONE(text, rows=number)] if number else []


def unticked_box_notes(records: Records, table: Table) -> list[Note]:
    """REDCap writes 0 for every box of a form that nobody opened."""
    notes = []
    for test in records.spec.tests:
        boxes = [name for name in test.columns if is_box(records.cells[name])]
        if test.done_if or not boxes:
            continue
        empty = np.logical_and.reduce([records.cells[b].rows_saying(UNTICKED) for b in boxes])
        statuses = _statuses(table, empty)
        if empty.any() and (statuses or _look_like_boxes(records, test, boxes, empty)):
            example = f", perhaps by {listing(map(quote, statuses))}" if statuses else ""
            text = (
                f"{quote(test.name)} counts as done for everyone, because a box that is not ticked "
                f"is not blank ({quoted(boxes)}). Nothing is ticked in "
                f"{count(int(empty.sum()), 'row')}. If the test was not done in some of them, say "
                f"when it was with `done_if` in the spec{example}."
            )
            notes.append(_BOXES(text, rows=int(empty.sum())))
    return notes


def is_box(cells: Cells) -> bool:
    return bool(cells.filled.all() and cells.rows_saying((*UNTICKED, *_TICKED)).all())


def unopened_forms(status: Cells) -> Bools:
    return np.asarray(~status.filled | status.rows_saying((*UNTICKED, "no", "incomplete")))


def _statuses(table: Table, empty: Bools) -> list[str]:
    """The columns that call a form incomplete only where nothing is ticked."""
    found = []
    for name, cells in zip(table.names, table.cells, strict=True):
        if re.search(FORM_STATUS, name):
            unopened = unopened_forms(cells)
            # The ticks that those rows would have, were they like the others.
            expected = unopened.sum() * (~empty & ~unopened).sum() / max((~unopened).sum(), 1)
            if expected >= 3 and (~empty & unopened).sum() <= 0.1 * expected:
                found.append(name)
    return found


def _look_like_boxes(records: Records, test: TestSpec, boxes: list[str], empty: Bools) -> bool:
    if any(re.search(_CHECKBOX_NAME, name) for name in boxes):
        return True
    if any(records.cells[name].rows_saying(["unchecked"]).any() for name in boxes):
        return True
    others = [records.cells[name].filled for name in test.columns if name not in boxes]
    blank = ~np.logical_or.reduce(others) if others else np.zeros(len(records), dtype=bool)
    return bool(blank.sum() >= 5 and empty[blank].all())
