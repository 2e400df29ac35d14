"""What a worksheet shows beyond its stored values, which is all that the workbook reader gives."""

import io
import posixpath
import re
import struct
import zipfile
from array import array
from dataclasses import dataclass, field
from itertools import product
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np

from ...arrays import Ints
from .archives import chunks, column_number

_BUILT_IN_PERCENT = (9, 10, 67, 68)
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_XLS_FORMULA, _XLS_SHEET, _XLS_CALCULATED_BY = 0x0006, 0x0085, 0x01C1  # kinds of record
_XLS_NO_VALUE = (bytes(8), b"\3\0\0\0\0\0\xff\xff")
_PLACE = re.compile(r"([A-Za-z]+)(\d+)")


class Places:
    """Some cells of a sheet, by row and column from 0."""

    def __init__(self) -> None:
        self._pairs = array("q")

    def add(self, row: int, column: int) -> None:
        self._pairs.extend((row, column))

    @property
    def pairs(self) -> Ints:
        return np.array(self._pairs).reshape(-1, 2)


@dataclass
class Display:
    percent: Places = field(default_factory=Places)  # 0.12 is shown as 12%
    unsaved: Places = field(default_factory=Places)  # formulas that were never worked out
    digits: dict[int, int] = field(default_factory=dict)  # by column: 3 where 7 is shown as 007

    def add_format(self, row: int, column: int, code: str) -> None:
        if "%" in code:
            self.percent.add(row, column)
        elif code:
            self.digits[column] = len(code)


def read_display(content: bytes, sheet: str) -> Display:
    """Of a workbook that `check_archive` has passed, or an xls file."""
    if not content.startswith(b"PK"):
        return _xls_display(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name.lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" in parts:
            return _xlsx_display(archive, parts, sheet)
        return _ods_display(archive, parts["content.xml"], sheet)


def _effect(number_format: str) -> str:
    """`%`, or the zeros that pad a whole number, or nothing. A `%` in quotes is only a sign."""
    if "%" in _LITERAL.sub("", number_format):
        return "%"
    return number_format if re.fullmatch("0{2,}", number_format) else ""


def _xls_display(content: bytes, name: str) -> Display:
    import xlrd
    import xlrd.compdoc

    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    codes = {key: own.format_str or "" for key, own in book.format_map.items()}
    effects = [_effect(codes.get(style.format_key, "")) for style in book.xf_list]
    display = Display()
    if any(effects):
        sheet = book.sheet_by_name(name)
        for row in range(sheet.nrows):
            for column in range(sheet.row_len(row)):
                display.add_format(row, column, effects[sheet.cell_xf_index(row, column)])
    stream = xlrd.compdoc.CompDoc(content, io.StringIO(), True).get_named_stream("Workbook")
    for row, column in _xls_unsaved(stream or b"", book.sheet_names().index(name)):
        display.unsaved.add(row, column)
    return display


def _xls_unsaved(stream: bytes, sheet: int) -> list[tuple[int, int]]:
    """Every formula has a value here, so a program that cannot calculate saves 0 or "" for all."""
    starts, places, position, is_ours = [], [], 0, False
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        body = stream[position + 4 : position + 4 + size]
        if kind == _XLS_SHEET and body[5] == 0:  # a worksheet, and no chart
            starts.append(int.from_bytes(body[:4], "little"))
        if position in starts:
            is_ours = position == starts[sheet]
        if kind == _XLS_CALCULATED_BY or (kind == _XLS_FORMULA and body[6:14] not in _XLS_NO_VALUE):
            return []
        if kind == _XLS_FORMULA and is_ours:
            places.append(struct.unpack_from("<HH", body))
        position += 4 + size
    return places


def _xlsx_display(archive: zipfile.ZipFile, parts: dict[str, str], name: str) -> Display:
    def tree(part: str) -> ElementTree.Element:
        return ElementTree.fromstring(archive.read(parts[part]) if part in parts else "<none/>")

    book, styles = tree("xl/workbook.xml"), tree("xl/styles.xml")
    (sheet,) = (own for own in book.iterfind("{*}sheets/*") if own.get("name") == name)
    (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
    targets = {own.get("Id"): own.get("Target", "") for own in tree("xl/_rels/workbook.xml.rels")}
    path = posixpath.normpath(posixpath.join("/xl", targets[link])).lower()
    member = archive.getinfo(parts.get(path[1:]) or parts[path.removeprefix("/xl/")])
    codes = dict.fromkeys(map(str, _BUILT_IN_PERCENT), "%")
    for own in styles.iterfind("{*}numFmts/*"):
        codes[own.get("numFmtId", "")] = own.get("formatCode", "")
    effects = [
        _effect(codes.get(x.get("numFmtId", ""), "")) for x in styles.iterfind("{*}cellXfs/*")
    ]
    if not any(effects) and not any(map(_FORMULA.search, chunks(archive, member))):
        return Display()
    cells = _XlsxCells({str(k): effect for k, effect in enumerate(effects)})
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = cells.start, cells.end
    parser.CharacterDataHandler = cells.add_text
    with archive.open(member) as file:
        parser.ParseFile(file)
    # Some programs save 0 for every formula, and ask the spreadsheet to calculate on opening.
    asks = any(own.get("fullCalcOnLoad") in ("1", "true") for own in book.iterfind("{*}calcPr"))
    for row, column in cells.zeros.pairs.tolist() if asks and not cells.is_calculated else ():
        cells.display.unsaved.add(row, column)
    return cells.display


class _XlsxCells:
    """Follows a sheet's XML. A cell that does not state its place comes after the one before."""

    def __init__(self, effects: dict[str, str]) -> None:
        self.effects, self.display, self.zeros = effects, Display(), Places()
        self.row = self.column = -1
        self.is_formula = self.is_text = self.is_calculated = False
        self.value: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "c":
            self.column += 1
            if place := _PLACE.fullmatch(attributes.get("r", "")):
                self.row, self.column = int(place[2]) - 1, column_number(place[1].encode()) - 1
            self.is_formula, self.is_text, self.value = False, attributes.get("t") == "str", None
            effect = self.effects.get(attributes.get("s", "0"), "")
            self.display.add_format(self.row, self.column, effect)
        elif tag == "f":
            self.is_formula = True
        elif tag in ("v", "is") and self.is_formula:
            self.value = ""

    def add_text(self, text: str) -> None:
        if self.value is not None:
            self.value += text.strip()

    def end(self, tag: str) -> None:
        if not self.is_formula or tag.rpartition(":")[2] != "c":
            return
        if self.value is None or not (self.value or self.is_text):  # a formula may give ""
            self.display.unsaved.add(self.row, self.column)
        elif self.value == "0":
            self.zeros.add(self.row, self.column)
        elif self.value:
            self.is_calculated = True
        self.is_formula, self.value = False, None


def _ods_display(archive: zipfile.ZipFile, part: str, name: str) -> Display:
    pieces = chunks(archive, archive.getinfo(part))
    if not any(b"percentage" in piece or b":formula=" in piece for piece in pieces):
        return Display()
    cells, parser = _OdsCells(name), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = cells.start, cells.end
    with archive.open(part) as file:
        parser.ParseFile(file)
    return cells.display


class _OdsCells:
    """Follows one sheet's XML, in which an element may stand for many rows or cells."""

    def __init__(self, sheet: str) -> None:
        self.sheet, self.display, self.is_ours = sheet, Display(), False
        self.rows = self.columns = range(0)
        self.kind: Places | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        def following(last: range, key: str) -> range:
            return range(last.stop, last.stop + int(attributes.get(f"table:number-{key}", 1)))

        if tag == "table:table":
            self.is_ours, self.rows = attributes.get("table:name") == self.sheet, range(0)
        elif tag == "table:table-row":
            self.rows, self.columns = following(self.rows, "rows-repeated"), range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell") and self.is_ours:
            self.columns = following(self.columns, "columns-repeated")
            if attributes.get("office:value-type") == "percentage":
                self.kind = self.display.percent
            elif "table:formula" in attributes and "office:value-type" not in attributes:
                self.kind = self.display.unsaved
        elif tag == "text:p" and self.kind is self.display.unsaved:  # it gave an empty text
            self.kind = None

    def end(self, tag: str) -> None:
        if self.kind is not None and tag.endswith("table-cell"):
            for row, column in product(self.rows, self.columns):
                self.kind.add(row, column)
            self.kind = None
