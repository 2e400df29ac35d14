"""Files that store names and types: Parquet, SPSS, Stata and SAS."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ...wording import tidy
from .. import limits
from ..values.cells import Cells
from ..values.intake import cells_of_values
from ..values.labels import label_key, spelling
from ..values.notation import is_known_unit, read_number
from .frames import flat_columns, table_of_frame
from .sources import GUESSED_ENCODING, WINDOWS
from .table import Provenance, Rows, Table, check_size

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
        schema = about.schema.to_arrow_schema()
        flat = [schema.names[k] for k in flat_columns(schema, wanted)]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        columns = file.read(None if len(flat) == len(schema) else flat)
        frame = columns.to_pandas(ignore_metadata=True, integer_object_nulls=True)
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
    read, is_guessed = getattr(pyreadstat, _READERS[kind]), False
    try:
        frame, about = _read_whole(read, content, name, kind, encoding)
    except InputError as error:
        # Older programs wrote Latin-1, whatever the file says of itself.
        if encoding or not _is_about_encoding(error.__context__):
            raise
        (frame, about), is_guessed = _read_whole(read, content, name, kind, WINDOWS), True
    singles = [own for own, type_ in about.readstat_variable_types.items() if type_ == "float"]
    table = _table(frame.astype(dict.fromkeys(singles, "float32")), wanted, kind)
    cells = tuple(
        _as_shown(
            own, about.original_variable_types.get(column), about.variable_value_labels.get(column)
        )
        for column, own in zip(frame.columns, table.cells, strict=True)
    )
    return replace(table, cells=cells, notes=(GUESSED_ENCODING,) if is_guessed else ())


def _read_whole(
    read: Any, content: bytes, name: str, kind: str, encoding: str | None
) -> tuple[pd.DataFrame, Any]:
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
    return frame, about


def _is_about_encoding(error: BaseException | None) -> bool:
    return isinstance(error, UnicodeError) or "encoding" in str(error) or "character" in str(error)


def _as_shown(cells: Cells, display: str | None, labels: Mapping[Any, str] | None) -> Cells:
    if (display or "").startswith("PERCENT"):  # SAS stores 12% as 0.12, where SPSS stores 12
        cells = cells.with_percent(cells.filled)
    by_code = {label_key(str(code)): tidy(str(label)) for code, label in (labels or {}).items()}
    by_code = {code: text for code, text in by_code.items() if spelling(text) not in ("", code)}
    cells = replace(cells, value_labels=by_code)
    # A factor of numbers keeps them in its labels, under the codes 1, 2, 3.
    amounts = [read_number(text, ".") for text in by_code.values()]
    exact = sum(
        bool(a and not a.bounded and (not a.unit or is_known_unit(a.unit))) for a in amounts
    )
    return cells_of_values(cells.all_text()) if exact > max(1, len(by_code) / 2) else cells


def _table(frame: pd.DataFrame, wanted: tuple[str, ...], kind: str) -> Table:
    table = table_of_frame(frame, wanted, Provenance(kind))
    return replace(table, rows=Rows(table.rows.numbers + 1, "file"), frame_index=None)
