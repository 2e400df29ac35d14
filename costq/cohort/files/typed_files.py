"""Files that store names and types: Parquet, SPSS, Stata and SAS."""

import io
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from .. import limits
from .table import Origin, Rows, Table, check_size, table_of_frame

_SAS_MARK = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_READERS = {
    "an SPSS file": "read_sav",
    "a Stata file": "read_dta",
    "a SAS file": "read_sas7bdat",
    "a SAS transport file": "read_xport",
}


def statistics_kind(content: bytes) -> str | None:
    """Which statistics package wrote the file, by its first bytes."""
    if content.startswith((b"$FL2", b"$FL3")):
        return "an SPSS file"
    is_old_stata = content[0] in range(104, 116) and content[1:4] in (b"\1\1\0", b"\2\1\0")
    if content.startswith(b"<stata_dta>") or is_old_stata:
        return "a Stata file"
    if content[12:32] == _SAS_MARK:
        return "a SAS file"
    return "a SAS transport file" if content.startswith(b"HEADER RECORD*******LIB") else None


def read_parquet(content: bytes, name: str, wanted: tuple[str, ...]) -> Table:
    try:
        about = pq.read_metadata(pa.BufferReader(content))
        check_size(name, about.num_rows, about.num_columns)
        groups = [about.row_group(k) for k in range(about.num_row_groups)]
        values = [g.column(k).num_values for g in groups for k in range(g.num_columns)]
        unpacked = max(sum(group.total_byte_size for group in groups), 8 * sum(values))
        if unpacked > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} would unpack to {unpacked // limits.MEGABYTE:,} MB; the limit is "
                f"{limits.MAX_UNPACKED_BYTES // limits.MEGABYTE:,}. Export fewer columns."
            )
        # As dictionaries, a long text that many rows repeat is held once.
        paths = [about.schema.column(k).path for k in range(about.num_columns)]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=paths)
        frame = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError):
        raise InputError(f"{name} is a damaged Parquet file. Export it again.") from None
    return _table(frame, wanted, "a Parquet file")


def read_statistics_file(
    content: bytes, name: str, kind: str, wanted: tuple[str, ...], encoding: str | None
) -> Table:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{name} is {kind}. To read it, run: pip install pyreadstat. Or export it as CSV."
        ) from None
    if _READERS[kind] == "read_xport" and len(content) % 80:  # it states no number of rows
        raise InputError(f"{name} is damaged or cut off. Export it again.")
    read = getattr(pyreadstat, _READERS[kind])
    try:
        _, about = read(io.BytesIO(content), metadataonly=True, encoding=encoding)
        check_size(name, about.number_rows or 0, about.number_columns)
        frame, about = read(io.BytesIO(content), encoding=encoding, row_limit=limits.MAX_ROWS + 1)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {kind}: {error}. Export it again, or as CSV."
        ) from None
    check_size(name, *frame.shape)
    for column, labels in about.variable_value_labels.items():
        # A scale with words on its ends alone, or on a code for blank, stays a number.
        if column in frame and frame[column].dropna().isin(list(labels)).all():
            frame[column] = frame[column].map(labels)
    return _table(frame, wanted, kind)


def _table(frame: pd.DataFrame, wanted: tuple[str, ...], kind: str) -> Table:
    table = table_of_frame(frame, wanted, Origin(kind))
    return replace(table, rows=Rows(table.rows.numbers + 1, "file"), frame_index=None)
