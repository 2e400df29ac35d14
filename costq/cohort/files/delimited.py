"""Text tables: CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...arrays import Ints
from ...errors import InputError
from ...notes import info
from ..values.cells import Cells
from ..values.intake import cells_of_text
from .headers import has_row_names, read_header
from .layout import HEADER_SEARCH_ROWS, count_matches, find_header
from .sources import GUESSED_ENCODING, WINDOWS, decode
from .table import Provenance, Rows, Table, check_size

_DELIMITERS = "\t;,|"
_SAMPLE_CHARACTERS = 500_000
_BATCH_CELLS = 20_000
_MANY_LINES = 10_000

_ROW_NAMES = info("row-names", "Each row begins with a field that the header does not name.")
_UNEVEN_ROWS = info("uneven-rows", "Some rows have fewer or more fields than the header.")


def read_delimited(content: bytes, name: str, wanted: Sequence[str], declared: str | None) -> Table:
    text, encoding = decode(content, name, declared)
    text = text.rstrip("\x1a").replace("\x00", "")  # an old end-of-file mark, and padding
    sample = text[:_SAMPLE_CHARACTERS]
    _check_is_table(sample, name)
    delimiter = _choose_delimiter(sample, wanted)
    head = _first_rows(sample, delimiter)
    found = read_header(head, wanted, name)
    header, names, notes = found.row, found.names, []
    if has_row_names(names, head[header + 1 :], are_quoted=_has_quoted_counts(sample)):
        names = ("", *names)
        notes.append(
            _ROW_NAMES(
                "The header is one name short, as R writes it. Each row's first field was skipped."
            )
        )
    if not (encoding == "utf-8" and text.isascii() and len(text) == len(content)):
        content = text.encode(errors="replace")
    del text
    lines = content.count(b"\n") + (not content.endswith(b"\n")) - header - 1
    check_size(name, lines, 1)  # before the slow part
    body = content, delimiter, name, header, len(names)
    head_is_plain = not any("\n" in cell for row in head[: header + 1] for cell in row)
    cells, widths = (head_is_plain and _read_regular_body(*body, lines)) or _read_any_body(*body)
    origin = Provenance("text", encoding, delimiter, header_row=header + 1)
    rows = Rows(np.arange(len(widths)) + header + 2, "file")
    if encoding == WINDOWS and not declared:
        notes.append(GUESSED_ENCODING)
    return Table(names, cells, rows, origin, widths=widths, notes=tuple(notes))


def _has_quoted_counts(sample: str) -> bool:
    """R puts quotes around its row names, though around no other number."""
    lines = sample.splitlines()[1:HEADER_SEARCH_ROWS]
    return all(re.match(r'"[^"]+"', line) for line in lines if line) and any(
        re.match(r'"\d+"(.*[,;\t ])?[-\d.]+([,;\t ]|$)', line) for line in lines
    )


def _check_is_table(sample: str, name: str) -> None:
    if not sample.strip():
        raise InputError(f"{name} is empty. Save or export it again.")
    start = sample[:2000]
    is_binary = len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) // 100
    if is_binary or re.match(r'(?i)\s*(<\?xml|<!doctype|<html|<table|%PDF|\[?\s*\{\s*")', start):
        raise InputError(
            f"{name} is not a table that COST-Q can read. Open it in a spreadsheet and save it "
            "as xlsx or CSV."
        )


def _first_rows(sample: str, delimiter: str) -> list[list[str]]:
    lines = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in islice(lines, HEADER_SEARCH_ROWS):
            rows.append(row)
    except csv.Error:
        pass  # a wrong delimiter, or a fault that the full reading will name
    return rows


def _choose_delimiter(sample: str, wanted: Sequence[str]) -> str:
    if hint := re.match(r'"?sep=([^\w"\r\n ])"?[\r\n]', sample):
        return hint[1]
    if re.match(r'"[^"\r\n]*"( "[^"\r\n]*")+[\r\n]', sample):  # as R's write.table gives it
        return " "

    def merit(delimiter: str) -> tuple[int, float]:
        """Wanted names found, then how wide and regular a table the delimiter gives."""
        rows = [row for row in _first_rows(sample, delimiter) if row] or [[""]]
        width, regular = Counter(map(len, rows)).most_common(1)[0]
        names = max(sum(cell[:1].isalpha() for cell in row) for row in rows)
        found = max(count_matches(row, wanted) for row in rows)
        return found, (width > 1) * (names + 0.5) * regular / len(rows)

    present = [delimiter for delimiter in _DELIMITERS if delimiter in sample]
    first_line = sample.partition("\n")[0]
    if not present and count_matches(first_line.split(), wanted) > 1:  # the same, without quotes
        return " "
    # In a one-column file a comma is a decimal mark, and the header has none.
    best = max(present, key=merit, default=",")
    rows = _first_rows(sample, best)
    return ";" if best == "," and rows and len(rows[find_header(rows, wanted)]) == 1 else best


def _read_regular_body(
    content: bytes, delimiter: str, name: str, header: int, width: int, lines: int
) -> tuple[tuple[Cells, ...], Ints] | None:
    """The quick way, for a file in which every line is one row of the header's width."""
    if lines < _MANY_LINES or (b'"' in content and _has_odd_quotes(content, delimiter)):
        return None
    check_size(name, lines, width)
    names = list(map(str, range(width)))
    try:
        columns = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(skip_rows=header + 1, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        ).columns
    except (pa.ArrowException, ValueError):
        return None
    if len(columns[0]) != lines:
        return None
    # Popped one by one, so that each column's raw text is freed once it is coded.
    cells = tuple(cells_of_text(columns.pop(0).combine_chunks()) for _ in names)
    pa.default_memory_pool().release_unused()
    return cells, np.full(lines, width)


def _has_odd_quotes(content: bytes, delimiter: str) -> bool:
    """One left open, or one that opens after a space."""
    return (
        bool(content.count(b'"') % 2) or f'{delimiter} "'.encode() in content or b'\n "' in content
    )


def _read_any_body(
    content: bytes, delimiter: str, name: str, header: int, width: int
) -> tuple[tuple[Cells, ...], Ints]:
    try:
        return _read_body(_lines(content, delimiter, name, True), name, header, width)
    except csv.Error:
        # A space after a closing quote is harmless, and only the lenient parser takes it.
        return _read_body(_lines(content, delimiter, name, False), name, header, width)


def _lines(content: bytes, delimiter: str, name: str, strict: bool) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    lines = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)
    if strict:
        yield from lines
        return
    row = 0
    try:
        for fields in lines:
            # Leniently read, an unclosed quote would swallow the rows after it.
            if lines.line_num != row + 1:
                raise csv.Error
            row += 1
            yield fields
    except csv.Error:
        raise InputError(
            f"{name} cannot be read from row {row + 1} on: a quotation mark is left open there, "
            "or a cell is too long. Mend that row, or save the table as xlsx."
        ) from None


def _read_body(
    lines: Iterator[list[str]], name: str, header: int, width: int
) -> tuple[tuple[Cells, ...], Ints]:
    """The columns under the header, and each row's number of fields (-1: a value past the last)."""
    check_size(name, 0, width)
    lines = islice(lines, header + 1, None)
    batches, widths = [], []
    while batch := list(islice(lines, _BATCH_CELLS // max(width, 1) + 1)):
        lengths = list(map(len, batch))
        if set(lengths) != {width}:
            for k, row in enumerate(batch):
                lengths[k] = -1 if "".join(row[width:]).strip() else len(row)
                batch[k] = row[:width] + [""] * (width - len(row))
        batches.append(pa.array(list(chain.from_iterable(batch)), pa.large_string()))
        widths += lengths
        check_size(name, len(widths), width)
    flat = pa.concat_arrays(batches or [pa.array([], pa.large_string())])
    batches.clear()
    starts = np.arange(len(widths)) * width
    cells = tuple(cells_of_text(flat.take(starts + k)) for k in range(width))
    return cells, np.array(widths, dtype=int)


def check_widths(table: Table, *, insist: bool) -> Table:
    """Point out rows of unusual length. With `insist`, refuse those that overflow the header."""
    if table.widths is None or not len(table):
        return table
    overflow = table.overflowing
    if overflow.all() or (insist and overflow.any()):
        raise InputError(
            f"There are more values than column names in {table.rows.name(overflow)}, so values "
            f"may stand under the wrong name. Put quotes around any value that contains "
            f"{table.origin.delimiter!r}, or give every column a name."
        )
    named = max((k + 1 for k, name in enumerate(table.names) if name), default=0)
    usual = max(int(np.bincount(table.widths[~overflow]).argmax()), len(table.names))
    notes = [
        table.rows.note(
            _UNEVEN_ROWS,
            rows,
            f"There are {what} fields than column names in ",
            f". {reading} Check that no value has slipped into another column.",
        )
        for what, rows, reading in (
            (
                "fewer",
                (table.widths < named) & ~overflow,
                "The last columns were read as blank there.",
            ),
            ("more", table.widths > usual, "The extra ones are empty and were ignored."),
        )
        if rows.any()
    ]
    return replace(table, notes=(*table.notes, *notes))
