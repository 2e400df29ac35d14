"""Tables for download, in which users' text stays text."""

import re

import pandas as pd

# What a spreadsheet would run, unless it is a plain number.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_HARMLESS = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?")
# Where the list separator is not the comma, a spreadsheet splits a cell at these.
_AFTER_SEPARATOR = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*[=+\-@])""")


def as_text(value: object) -> object:
    """The value, with an apostrophe before text that a spreadsheet would take for a formula."""
    if not isinstance(value, str) or _HARMLESS.fullmatch(value):
        return value
    return ("'" if _FORMULA.match(value) else "") + _AFTER_SEPARATOR.sub("'", value)


def csv_bytes(table: pd.DataFrame, *, index: bool = False, bom: bool = True) -> bytes:
    """UTF-8 CSV with no formula in any cell or name. Excel needs the byte-order mark."""
    table = table.reset_index(allow_duplicates=True) if index else table
    columns = [_safe_column(table.iloc[:, k]) for k in range(table.shape[1])]
    safe = pd.DataFrame(dict(enumerate(columns)))
    names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in table]
    text = safe.to_csv(index=False, header=list(map(as_text, names)), lineterminator="\n")
    return str(text).encode("utf-8-sig" if bom else "utf-8", errors="replace")


def _safe_column(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if column.dtype.kind in "biufmM":
        return column
    column = column.astype(object)
    risky = {v: as_text(v) for v in {v for v in column if isinstance(v, str)} if as_text(v) != v}
    return column.map(lambda v: risky.get(v, v) if isinstance(v, str) else v) if risky else column
