"""Finding the patients in a table that people laid out: its header, and rows that are not data."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc

from ...arrays import Bools
from ...wording import fold, loose
from ..values.cells import UNSAVED_FORMULA
from ..values.labels import BLANK_WORDS, label_key
from .table import Table

HEADER_SEARCH_ROWS = 100
BLANK_ROW = "nothing in it"
_MOST_SUMMARY_ROWS = 12
_SAMPLE_ROWS = 200
_NUMBER = re.compile(r"[<>=\u2264\u2265 ]*[+-]?[.,]?\d[\d.,]*([eE][+-]?\d+)? ?%?")
_SUMMARY_WORD = re.compile(
    r"(grand |sub)?totals?|sum(me)?|gesamt|mean|average|avg|median|sd|std( ?dev)?|st\.? ?dev"
    r"|standard deviation|min(imum)?|max(imum)?|count|n ?= ?\d+"
)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def count_matches(row: Sequence[str], wanted: Sequence[str]) -> int:
    keys = _keys(tuple(wanted))
    # Most cells are numbers, and tidying them would be most of the work.
    return len(keys.intersection(c if is_number(c) else loose(c) for c in row)) if keys else 0


@lru_cache(maxsize=1)
def _keys(wanted: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(loose, wanted))


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> int:
    """The row that holds most of the wanted names, else the first that looks like names."""
    found = [count_matches(row, wanted) for row in rows]
    if max(found, default=0) > 0:
        return int(np.argmax(found))
    words = [
        len({c.strip() for c in row if c.strip() and not is_number(c.strip())}) for row in rows
    ]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    enough = min(0.7 * max(filled, default=0), max(words, default=0))
    return next((k for k, number in enumerate(words) if number >= enough), 0)


def without_blank_rows(table: Table) -> Table:
    blank = np.ones(len(table), dtype=bool)
    for cells in table.cells:
        blank &= ~cells.filled
    # Those above and below the table are no rows at all; those inside it are counted.
    outside = np.logical_and.accumulate(blank) | np.logical_and.accumulate(blank[::-1])[::-1]
    return table.without(outside).without(blank[~outside], BLANK_ROW)


def patients_only(table: Table) -> Table:
    """The table less repeated headers, a row of units under the header, and summary rows."""
    table = table.without(_repeated_headers(table), "a repeat of the column names")
    if len(table) < 2:
        return table
    foot = min(_MOST_SUMMARY_ROWS, len(table) // 2)
    body = _Body(table, len(table) - foot)
    summary = np.zeros(len(table), dtype=bool)
    for row in range(len(table) - 1, len(table) - 1 - foot, -1):
        if not (body.is_summary(_row(table, row)) or _adds_up(table, row)):
            break
        summary[row] = True
    units = np.arange(len(table) - summary.sum()) == (0 if body.is_units(_row(table, 0)) else -1)
    table = table.without(summary, "a summary or note under the table")
    return table.without(units, "units or descriptions under the column names")


def _row(table: Table, row: int) -> list[str]:
    return [cells.text(row).replace(UNSAVED_FORMULA, "") for cells in table.cells]


def _repeated_headers(table: Table) -> Bools:
    """Exports that were joined end to end repeat their header."""
    repeats = np.ones(len(table), dtype=bool)
    named = [(name, cells) for name, cells in zip(table.names, table.cells, strict=True) if name]
    for name, cells in named:
        if not repeats.any() or not len(cells.texts):
            return np.zeros(len(table), dtype=bool)
        repeats &= cells.spread(np.array(pc.equal(cells.texts, name)), False)
    return repeats & (len(named) > 1)


def _keys_of(texts: Iterable[str]) -> list[str]:
    keys = (text if is_number(text) else label_key(text) for text in texts)
    return [key for key in keys if key not in BLANK_WORDS]


class _Body:
    """What ordinary rows look like, from a sample that leaves out the first row and the foot."""

    def __init__(self, table: Table, end: int) -> None:
        rows = np.unique(np.linspace(min(1, end - 1), end - 1, _SAMPLE_ROWS).astype(int))
        self.values = [_keys_of(map(cells.text, rows.tolist())) for cells in table.cells]
        self.numeric = [bool(v) and sum(map(is_number, v)) > 0.9 * len(v) for v in self.values]
        self.verbal = [len(v) >= 5 and not any(map(is_number, v)) for v in self.values]

    def is_summary(self, row: list[str]) -> bool:
        filled = [k for k, text in enumerate(row) if label_key(text) not in BLANK_WORDS]
        if not filled:
            return False
        first = fold(row[filled[0]]).rstrip(": ")
        others = [k for k in filled[1:] if not is_number(row[k])]
        if _SUMMARY_WORD.fullmatch(first) and first not in self.values[filled[0]] and not others:
            return True
        if len(filled) == 1:
            if re.fullmatch(r"([^\w+])\1{2,}", first):  # a rule, or a code fence
                return first not in self.values[filled[0]]
            is_sentence = first.startswith("#") or len(re.findall(r"[^\W\d]{2,}", first)) >= 2
            usual_length = max(map(len, self.values[filled[0]]), default=0)
            return is_sentence and (self.numeric[filled[0]] or len(first) > 2 * usual_length)
        # Counts or shares where every other row has words.
        return not others and sum(self.verbal[k] and is_number(row[k]) for k in filled) >= 2

    def is_units(self, row: list[str]) -> bool:
        keys = [label_key(text) for text in row]
        filled = [k for k, key in enumerate(keys) if key not in BLANK_WORDS]
        if any(keys[k][0].isdigit() and self.numeric[k] and "/" not in keys[k] for k in filled):
            return False
        if any(is_number(keys[k]) or keys[k] in self.values[k] for k in filled):
            return False
        described = sum(self.numeric[k] for k in filled)
        return described >= 2 or 0 < described == len(filled)


def _adds_up(table: Table, row: int) -> bool:
    """Whether the row is the unlabelled sum or mean of the rows above it."""
    if row < 20:
        return False
    agreeing = 0
    for cells in table.cells:
        if not cells.text(row):
            continue
        values = cells.rough_numbers()
        above = values[:row][np.abs(values[:row]) < 1e100]
        if not len(above) or not np.isclose(values[row], [above.sum(), above.mean()], 1e-6).any():
            return False
        agreeing += bool(above.min() < above.max())
    return agreeing >= 2
