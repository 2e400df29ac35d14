"""Column names from a header, which may take several rows or lack a name for the first column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...errors import InputError
from ...wording import loose, quoted, tidy
from ..values.labels import BLANK_WORDS, label_key
from ..values.notation import is_known_unit, unit_key
from .layout import count_matches, find_header, is_number

Grid = Sequence[Sequence[str]]

ID_NAME = r"(^|[ _.-])(id|mrn)$|^(patient|subject|record|study|case) ?(id|no|nr|number)?$"
_MOST_ROWS = 4
_PANDAS_BLANK = re.compile(r"Unnamed: \d+_level_\d+")


@dataclass(frozen=True)
class Header:
    row: int  # its last, from 0
    names: tuple[str, ...]


def read_header(rows: Grid, wanted: Sequence[str], file: str) -> Header:
    """From the first rows of a table."""
    if not rows:
        return Header(0, ())
    width = max(map(len, rows))
    grid = [[*map(_name, row), *[""] * (width - len(row))] for row in rows]
    first = last = anchor = find_header(rows, wanted)
    _check_is_header(grid, anchor, wanted, file)
    for below in range(anchor + 1, min(anchor + _MOST_ROWS, len(grid))):
        if not _may_be_names(grid, below, grid[anchor]):
            break
        last = below if _completes(grid[anchor:below], grid[below], wanted) else last
    while first > max(0, last + 1 - _MOST_ROWS) and any(grid[first - 1][1:]):  # no title
        first -= 1
    width = max(len(row) for row in rows[anchor : last + 1])
    return Header(last, column_names([row[:width] for row in grid[first : last + 1]], wanted))


def column_names(levels: Grid, wanted: Sequence[str]) -> tuple[str, ...]:
    """Each column's lowest name, with those above it if that is shared: `Day 1 CRP`.

    A spec may also name a column by any run of its names.
    """
    paths = _paths([list(map(_name, level)) for level in levels])
    runs = [_runs(path) for path in paths]
    uses = Counter(key for own in runs for key in set(map(loose, own)))
    names = [_usual_name(path, uses) for path in paths]
    keys = set(map(loose, wanted))
    absent = keys - set(map(loose, names))
    return tuple(
        name if loose(name) in keys else next((r for r in own if loose(r) in absent), name)
        for name, own in zip(names, runs, strict=True)
    )


def _name(cell: str) -> str:
    return "" if _PANDAS_BLANK.fullmatch(cell) else tidy(cell)


def _paths(levels: Grid) -> list[list[str]]:
    """Each column's names from the top down. A merged cell has its text in its first column."""
    columns = [list(column) for column in zip(*levels, strict=True)]
    for left, column in pairwise(columns):
        for level in range(len(column) - 1):
            if column[level] and column[level] != left[level]:
                break
            if any(column[level + 1 :]) and any(left[level + 1 :]):
                column[level] = left[level]
    return [list(dict.fromkeys(filter(None, column))) for column in columns]


def _runs(path: list[str]) -> list[str]:
    ends = range(len(path), 0, -1)
    return [" ".join(path[start:end]) for end in ends for start in reversed(range(end))]


def _is_unit(name: str) -> bool:
    return is_known_unit(unit_key(name)) or (name[0], name[-1]) in (("(", ")"), ("[", "]"))


def _usual_name(path: list[str], uses: Counter[str]) -> str:
    if len(path) < 2:
        return "".join(path)
    named = path[:-1] if _is_unit(path[-1]) else path
    choices = [*_runs(named)[: len(named)], " ".join(path)]
    return next((c for c in choices if uses[loose(c)] == 1 and not is_number(c)), named[-1])


def _holds_numbers(rows: Grid, column: int) -> bool:
    filled = [row[column] for row in rows if label_key(row[column]) not in BLANK_WORDS]
    return 2 * sum(map(is_number, filled)) > len(filled)


def _may_be_names(grid: Grid, position: int, top: Sequence[str]) -> bool:
    """Whether a row is unlike the patients under it."""
    row, body = grid[position], grid[position + 1 :]
    filled = [k for k, cell in enumerate(row) if cell]
    if not filled or not body:
        return False
    if any(is_number(row[k]) for k in filled):  # such as hours, under the name of a test
        alone = [k for k, name in enumerate(top) if name and all(top[k + 1 : k + 2])]
        return bool(alone) and not any(row[k] for k in alone) and not _has_like_blanks(row, body)
    recurs = any(row[k] == other[k] for other in body[_MOST_ROWS - 2 :] for k in filled)
    return not recurs and any(_holds_numbers(body, k) for k in range(len(row)))


def _has_like_blanks(row: Sequence[str], body: Grid) -> bool:
    """Whether later rows are blank in the same columns, as where an id is written once."""
    return any(list(map(bool, other)) == list(map(bool, row)) for other in body)


def _completes(above: Grid, row: Sequence[str], wanted: Sequence[str]) -> bool:
    """Whether the row tells apart columns that share a heading, or holds a name that is lacking."""
    columns = list(zip(*above, strict=True))
    for k in range(1, len(row)):
        shares = any(map(any, columns[:k])) and (
            not any(columns[k]) or columns[k] == columns[k - 1]
        )
        if shares and row[k] and row[k - 1] and row[k] != row[k - 1]:
            return True
    if len(above) > 1 and list(map(bool, row)) == list(map(bool, above[-1])):
        return not any(map(_is_unit, filter(None, row)))  # a third level under the second
    before, after = column_names(above, wanted), column_names([*above, row], wanted)
    # In a table with a row per result, the first patient's row holds a wanted name too.
    named = (cell for cell, name in zip(row, before, strict=True) if count_matches([name], wanted))
    is_apart = all(not cell or _is_unit(cell) for cell in named)
    return is_apart and count_matches(after, wanted) > count_matches(before, wanted)


def _check_is_header(grid: Grid, position: int, wanted: Sequence[str], file: str) -> None:
    row, body = grid[position], grid[position + 1 :]
    if count_matches(row, wanted):
        return
    filled = [k for k, cell in enumerate(row) if cell]
    numbers = [row[k] for k in filled if is_number(row[k])]
    if len(numbers) > 1 and numbers in ([str(k + s) for k in range(len(numbers))] for s in (0, 1)):
        return  # columns that are numbered
    like_values = [
        _holds_numbers(body, k)
        if is_number(row[k])
        else label_key(row[k]) in BLANK_WORDS
        or any(re.sub(r"\d+", "0", row[k]) == re.sub(r"\d+", "0", other[k]) for other in body)
        for k in filled
    ]
    if numbers and sum(like_values) > (0.5 if wanted else 0.9) * len(filled):
        raise InputError(
            f"{file} has no header: row {position + 1} holds values such as "
            f"{quoted([row[k] for k in filled][:3])}. Put a row of column names above the patients."
        )


def has_row_names(names: Sequence[str], body: Grid, *, are_quoted: bool) -> bool:
    """Whether each row begins with a name of its own that the header skips, as R writes it.

    A header that lost its last name looks the same, so the first fields must be like R's.
    """
    body = [row for row in body if row]
    if not names or {len(row) for row in body} != {len(names) + 1}:
        return False
    first, second = ([row[k].strip() for row in body] for k in (0, 1))
    if len(set(first) - {""}) < len(body) or not any(row[-1].strip() for row in body):
        return False
    if are_quoted:
        return True
    if re.search(f"{ID_NAME}|name$", names[0].lower()):  # then the next field is the id
        return len(set(second)) == len(body) >= 20 and _are_whole_or_words([*first, *second])
    counts = first in ([str(k + start) for k in range(len(body))] for start in (0, 1))
    return counts or (len(body) >= 20 and _are_whole_or_words(first))


def _are_whole_or_words(fields: list[str]) -> bool:
    return all(field.isdigit() or not is_number(field) for field in fields)
