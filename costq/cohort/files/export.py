"""Tables for download, in which users' text stays text."""

import io
import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import pandas as pd

from ...errors import InputError

# What a spreadsheet would run, unless it is a plain number.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_HARMLESS = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?")
# Where the list separator is not the comma, a spreadsheet splits a cell at these.
_AFTER_SEPARATOR = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")
_SHEET_ROWS = 1_048_576
# Endings that promise a format which is not written. Any other file is CSV, as its owner named it.
_FOREIGN = re.compile(
    r"\.(xl.{1,2}|f?od[st]|numbers|z?sav|dta|sas7bdat|xpt|rd(s|a|ata)|mat|feather|arrow|orc|avro|h5"
    r"|hdf5?|pkl|pickle|npy|npz|db|sqlite3?|jsonl?|xml|ya?ml|toml|html?|md|tex|rtf|pdf|docx?|pptx?"
    r"|png|jpe?g|svg|zip|gz|bz2|xz|zst|7z|tar|costq)"
)


def as_text(value: object) -> object:
    """The value, with an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(value, str) or _HARMLESS.fullmatch(value):
        return value
    return ("'" if _FORMULA.match(value) else "") + _AFTER_SEPARATOR.sub("'", value)


def csv_bytes(
    table: pd.DataFrame, *, index: bool = False, bom: bool = True, sep: str = ","
) -> bytes:
    """UTF-8 CSV with no formula in any cell or name. Excel needs the byte-order mark."""
    table = table.reset_index(allow_duplicates=True) if index else table
    columns = [_safe_column(table.iloc[:, k]) for k in range(table.shape[1])]
    safe = pd.DataFrame(dict(enumerate(columns)))
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in table]
    text = safe.to_csv(sep=sep, index=False, header=list(map(as_text, names)), lineterminator="\n")
    return str(text).encode("utf-8-sig" if bom else "utf-8", errors="replace")


def _safe_column(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if column.dtype.kind in "biufmM":
        return column
    column = column.astype(object)
    risky = {v: as_text(v) for v in {v for v in column if isinstance(v, str)} if as_text(v) != v}
    return column.map(lambda v: risky.get(v, v) if isinstance(v, str) else v) if risky else column


def table_writer(path: PurePath) -> Callable[[pd.DataFrame], bytes]:
    """For the format that a file's ending names. Ask for it before the slow work starts."""
    ending = path.suffix.lower()
    if ending == ".xlsx":
        return xlsx_bytes
    if ending in (".parquet", ".pq"):
        return lambda table: bytes(table.to_parquet(index=False))
    if _FOREIGN.fullmatch(ending):
        raise InputError(
            f"Cannot write a table as {path.name}. End its name in .csv, .tsv, .xlsx or .parquet."
        )
    return partial(csv_bytes, sep="\t" if ending in (".tsv", ".tab") else ",")


def xlsx_bytes(table: pd.DataFrame) -> bytes:
    """One sheet, in which text stays text: no formula runs, and the id 007 keeps its zeros."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(table) >= _SHEET_ROWS:
        raise InputError(
            f"The table has {len(table):,} rows, and a worksheet holds {_SHEET_ROWS - 1:,}. "
            "Write it as .csv or .parquet."
        )
    book, file = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Patients")
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if not isinstance(value, str) or not value:
            return None if pd.isna(value) or value == "" else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        text.data_type = "s"
        return text

    for row in (list(map(str, table.columns)), *table.astype(object).to_numpy().tolist()):
        sheet.append(list(map(cell, row)))
    book.save(file)
    return file.getvalue()
