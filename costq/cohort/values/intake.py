"""Cells from what readers give: Arrow's text, pandas' columns and Python's values."""

import datetime
import decimal
import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Floats, Ints
from .cells import Cells
from .texts import matches

_LARGEST_EXACT_INTEGER = 2**53


def cells_of_text(text: pa.Array) -> Cells:
    texts, codes = text.cast(pa.large_string()).fill_null(""), np.arange(len(text), dtype="i4")
    if not _are_moments(texts):
        raw = pc.dictionary_encode(texts)
        trimmed = pc.dictionary_encode(pc.utf8_trim_whitespace(raw.dictionary))
        texts, codes = trimmed.dictionary, trimmed.indices.to_numpy()[raw.indices.to_numpy()]
    else:
        texts = pc.utf8_trim_whitespace(texts)
    cells = Cells(np.broadcast_to(np.nan, len(codes)), codes, texts)
    return cells.blank_out(cells.spread(np.array(pc.equal(cells.texts, "")), False))


def cells_of_values(values: Sequence[Any], codes: Ints | None = None) -> Cells:
    """From Python values: one for each cell, or distinct ones with each cell's position."""
    read = [_number_or_text(value) for value in values]
    codes = np.arange(len(read)) if codes is None else codes
    stored = np.array([*(np.nan if isinstance(v, str) else v for v in read), np.nan])
    texts = [value for value in read if isinstance(value, str)]
    is_text = np.array([*(isinstance(value, str) for value in read), False])
    positions = np.where(is_text, np.cumsum(is_text) - 1, -1).astype(np.int32)
    return Cells(stored, positions, pa.array(texts, pa.large_string())).take(codes)


def cells_of_series(series: pd.Series) -> Cells:
    kind = series.dtype.kind
    if kind in "fiu" and not isinstance(series.dtype, pd.CategoricalDtype):
        values = series.to_numpy(dtype=np.float64, na_value=np.nan)
        if kind == "f" and series.dtype.itemsize == 4:
            return replace(Cells.of_numbers(_as_typed(values)), stored=values)
        if kind == "f" or not (np.abs(values) >= _LARGEST_EXACT_INTEGER).any():
            return Cells.of_numbers(values)
    try:
        codes, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError, UnicodeError):  # lists or dicts in cells
        return cells_of_values(list(series))
    if (texts := _texts_of(distinct)) is not None:
        return cells_of_text(pa.concat_arrays([texts, pa.nulls(1, texts.type)])).take(codes)
    return cells_of_values(distinct.tolist(), codes)


def _are_moments(texts: pa.Array) -> bool:
    """Whether these are so many timestamps that finding the distinct ones would save nothing."""
    sample = texts[:2000]
    is_varied = len(texts) > 100_000 and len(pc.unique(sample)) > 1900
    return is_varied and bool(matches(sample, "[0-9]:[0-9]").mean() > 0.95)


def _as_typed(single: Floats) -> Floats:
    """The shortest decimals that give these single-precision numbers."""
    texts = pa.array(single.astype(np.float32)).cast(pa.string())
    return np.asarray(texts.cast(pa.float64()).to_numpy())


def _texts_of(distinct: pd.Index) -> pa.Array | None:
    """Times and words without a loop in Python: a laboratory's export has millions."""
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.astype(distinct.categories.dtype)
    try:
        if distinct.dtype.kind == "M":
            times = pa.array(distinct.as_unit("s")).cast(pa.large_string())
            return pc.replace_substring(times, " ", "T")
        if distinct.inferred_type == "string":
            return pa.array(distinct.to_numpy(object), pa.large_string())
    except (pa.ArrowException, UnicodeError, AttributeError):
        pass
    return None


def _number_or_text(value: Any) -> float | str:
    if isinstance(value, float):
        return value
    if isinstance(value, str):
        return value.strip().encode(errors="replace").decode() or np.nan
    if value is None or value is pd.NA or value is pd.NaT:
        return np.nan
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral) and abs(int(value)) >= _LARGEST_EXACT_INTEGER:
        return str(value)  # a long id would lose its last digits as a float
    if isinstance(value, numbers.Real | decimal.Decimal):
        return float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return _number_or_text(value.decode(errors="replace"))
    return _number_or_text(str(value))
