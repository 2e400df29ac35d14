"""The one door through which every table enters."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from ...errors import InputError
from .. import limits
from .archives import check_archive
from .delimited import check_widths, read_delimited
from .frames import ArrowFrame, as_pandas, table_of_frame
from .layout import patients_only, without_blank_rows
from .sources import Source, read_bytes
from .table import Provenance, Table, check_size
from .typed_files import read_parquet, read_statistics_file, statistics_kind
from .workbooks import read_workbook

TableSource: TypeAlias = Source | pd.DataFrame | ArrowFrame

FILE_TYPES = ("csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods", "parquet")
FILE_TYPES_WITH_EXTRA = ("sav", "zsav", "dta", "sas7bdat", "xpt")

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COMPRESSED = (
    b"\x1f\x8b",
    b"BZh91AY",
    b"\xfd7zXZ",
    b"7z\xbc\xaf",
    b"Rar!\x1a",
    b"\x28\xb5\x2f\xfd",
)
_R_DATA = re.compile(rb"RD[ABX][23]\n|[XB]\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n")


def read_table(
    source: TableSource,
    *,
    wanted: tuple[str, ...] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    insist: bool = True,
) -> Table:
    """Read a path, a binary file or a DataFrame. A file's kind is told by its content.

    `wanted` names columns that help to find the header and the sheet. Without `insist`, `sheet`
    and `encoding` were written for another file and only apply where they fit this one.
    """
    if isinstance(source, pd.DataFrame | ArrowFrame):
        frame = source if isinstance(source, pd.DataFrame) else as_pandas(source, wanted)
        check_size("The table", len(frame), 1)
        return table_of_frame(frame, wanted, Provenance("a DataFrame"))
    name, content = read_bytes(source, limit=limits.MAX_FILE_BYTES)
    if _R_DATA.match(_unpacked_start(content)):
        raise InputError(
            f"{name} is an R data file (.rds or .RData). In R, save the table with "
            'write.csv(table, "table.csv", row.names = FALSE).'
        )
    if content.startswith(_COMPRESSED):
        raise InputError(f"{name} is a compressed archive. Unpack it first.")
    if content.startswith((_ZIP, _OLD_OFFICE)):
        notes = check_archive(content, name) if content.startswith(_ZIP) else ()
        table = _tidied(read_workbook(content, name, wanted, sheet, insist=insist))
        table = replace(table, notes=(*notes, *table.notes))
    elif content.startswith(b"PAR1\x15") or content[:4] == content[-4:] == b"PAR1":
        table = read_parquet(content, name, wanted)
    elif kind := statistics_kind(content):
        table = read_statistics_file(content, name, kind, wanted, encoding if insist else None)
    else:
        encoding = None if encoding and not insist and _is_utf8(content) else encoding
        table = check_widths(
            _tidied(read_delimited(content, name, wanted, encoding)), insist=insist
        )
    if not len(table):
        raise InputError(f"{name} has no rows under its column names. Check that it is complete.")
    return table


def _unpacked_start(content: bytes) -> bytes:
    """R compresses its files, so they can only be told from other archives by looking inside."""
    for mark, module in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ", lzma)):
        if content.startswith(mark):
            with suppress(OSError, EOFError, zlib.error, lzma.LZMAError):
                return bytes(module.open(io.BytesIO(content)).read(20))
    return content[:20]


def _tidied(table: Table) -> Table:
    return patients_only(without_blank_rows(table))


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True
