"""Measuring a zipped workbook before it is opened.

The workbook reader holds a sheet as a full rectangle and cannot recover from running out of
memory, so a file of a few kilobytes with one cell in the far corner would end the process.
"""

import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from xml.parsers import expat

from ...errors import InputError
from ...notes import Note, info
from ...wording import count
from .. import limits
from .table import check_size

_CHUNK = 4 * limits.MEGABYTE
_MOST_COMPRESSION = 200  # real workbooks shrink 5 to 50 times
_ALWAYS_FINE = 50 * limits.MEGABYTE
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^<>]*\br=))")
_ROW = re.compile(rb"""[<:]row\s(?:[^<>]*?\s)?r=["'](\d+)["'][^<>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d+)""")

SHEET_ERRORS = info("spreadsheet-errors", "Cells with an error such as #DIV/0! were read as blank.")


def check_archive(content: bytes, name: str) -> tuple[Note, ...]:
    """Refuse a zip that is no workbook, is damaged, or would unpack to too much. Returns notes."""
    errors = 0
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > max(_ALWAYS_FINE, _MOST_COMPRESSION * len(content)):
                raise _too_much(name, unpacked)
            _check_unpacked(name, unpacked)
            parts = {part.lower() for part in archive.namelist()}
            if "xl/workbook.xml" in parts:
                errors = _check_xlsx(archive, name)
            elif "content.xml" in parts:
                _check_ods(archive, name)
            else:
                raise InputError(
                    f"{name} is an archive, but no xlsx or ods workbook. Unpack it, or save the "
                    "table as xlsx or CSV."
                )
    except InputError:
        raise
    except (
        *(zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError),
        *(LookupError, RuntimeError, ValueError),
    ):
        raise InputError(f"{name} is damaged or cut off. Save or export it again.") from None
    note = f"The workbook has {count(errors, 'cell')} with an error such as #DIV/0!, read as blank."
    return (SHEET_ERRORS(note, cells=errors),) if errors else ()


def _too_much(name: str, size: int) -> InputError:
    return InputError(
        f"{name} would unpack to {size // limits.MEGABYTE:,} MB, which is more than COST-Q opens "
        "from a file of this size. Save the table as CSV."
    )


def _check_unpacked(name: str, size: int) -> None:
    if size > limits.MAX_UNPACKED_BYTES:
        raise _too_much(name, size)


def chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """The member in pieces that end at a closing tag. Reading it also verifies its stated size."""
    rest = b""
    with archive.open(member) as file:
        while piece := file.read(_CHUNK):
            text = rest + piece
            end = text.rfind(b"</")
            end = end if end > 0 else len(text)
            rest = text[end:]
            yield text[:end]
    yield rest


def _check_xlsx(archive: zipfile.ZipFile, name: str) -> int:
    """Returns the number of cells that hold an error."""
    shared: Counter[bytes] = Counter()
    lengths: list[int] = []
    errors = 0
    for member in archive.infolist():
        if member.filename.lower().endswith("sharedstrings.xml"):
            lengths = list(map(len, re.split(rb"<(?:\w+:)?si[\s>/]", archive.read(member))[1:]))
            continue
        extent = (0, 0)
        for chunk in chunks(archive, member):
            extent = _extended(extent, chunk)
            check_size(name, *extent, most_cells=limits.MAX_SHEET_CELLS)
            shared.update(_SHARED_TEXT.findall(chunk))
            errors += chunk.count(b' t="e"')
    # Each use of a shared text becomes a copy.
    uses = ((int(position), times) for position, times in shared.items())
    _check_unpacked(name, sum(lengths[k] * times for k, times in uses if k < len(lengths)))
    return errors


def _extended(extent: tuple[int, int], chunk: bytes) -> tuple[int, int]:
    """The rows and columns that a sheet spans, after one more piece of it."""
    rows, columns = extent
    if _UNPLACED_CELL.search(chunk):  # such a cell follows the one before it
        lines = re.split(rb"</(?:\w+:)?row>", chunk)
        rows = max([rows + len(lines) - 1, *map(int, _ROW.findall(chunk))])
        columns = max(columns, *(len(re.findall(rb"[<:]c[\s>/]", line)) for line in lines))
    if cells := _FILLED_CELL.findall(chunk):
        letters, numbers = map(set, zip(*cells, strict=True))
        rows, columns = max(rows, *map(int, numbers)), max(columns, *map(column_number, letters))
    return rows, columns


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(letters.upper()[:8][::-1]))


def _check_ods(archive: zipfile.ZipFile, name: str) -> None:
    extent = _OdsExtent(name)
    parser = expat.ParserCreate()
    parser.StartElementHandler = extent.start
    parser.CharacterDataHandler = lambda text: extent.add_text(len(text))
    with archive.open("content.xml") as file:
        parser.ParseFile(file)


class _OdsExtent:
    """Follows the repeat counts by which an ods file writes many cells as one."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.row = self.column = self.width = self.earlier_cells = self.cells = self.text = 0
        self.row_repeats = self.cell_repeats = 1

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_cells += self.cells
            self.row = self.width = self.cells = 0
        elif tag == "table:table-row":
            self.row_repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
            self.row, self.column = self.row + self.row_repeats, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell_repeats = abs(int(attributes.get("table:number-columns-repeated", 1)))
            self.column += self.cell_repeats
            if any(key.startswith(("office:", "table:formula")) for key in attributes):
                self.width = max(self.width, self.column)
                self.cells = self.row * self.width
                room = max(limits.MAX_SHEET_CELLS - self.earlier_cells, 1)
                check_size(self.name, self.row, self.width, most_cells=room)
                self.add_text(len(attributes.get("office:string-value", "")))
        elif tag == "text:s":
            self.add_text(abs(int(attributes.get("text:c", 1))))

    def add_text(self, length: int) -> None:
        self.text += length * self.row_repeats * self.cell_repeats
        _check_unpacked(self.name, self.text)
