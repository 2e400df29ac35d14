"""One column of a table as it was saved, before it is given a meaning.

Text is kept once per distinct value, so that the rules run on the distinct values and a
million rows cost little more than an array look-up.
"""

import datetime
import decimal
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Bools, Floats, Ints
from ...wording import fold, tidy

SPREADSHEET_ERRORS = frozenset(
    {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#spill!", "#calc!"}
)
UNSAVED_FORMULA = "#FORMULA?"  # stands in a cell whose formula was never worked out
_NOT_DONE = (
    *("done", "tested", "performed", "measured", "available", "recorded", "known", "ordered"),
    *("requested", "collected", "obtained", "assessed", "examined", "run"),
)
BLANK_WORDS = SPREADSHEET_ERRORS | {
    *("", ".", "?", "na", "n/a", "n.a", "#n/a", "<na>", "nan", "nat", "null", "#null!", "\\n"),
    *("missing", "unknown", "untested", "no result", "no data"),
    *(f"not{gap}{word}" for word in _NOT_DONE for gap in (" ", "_", "-", "")),
}
TRUTH = {
    **dict.fromkeys(("yes", "y", "true", "t", "1"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0"), False),
}
_PLAIN_NUMBER = r"^[+-]?[0-9]*[.,]?[0-9]+$"
_CODE_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})([.,][0-9]+)?([eE][+-]?[0-9]{1,2})?")
_NO_TEXT = pa.array([], pa.large_string())
_LARGEST_EXACT_INTEGER = 2**53


def number_label(value: float) -> str:
    return f"{value + 0.0:.0f}" if abs(value) < 1e16 and value % 1 == 0 else f"{value:.15g}"


def spelling(text: str) -> str:
    """The label as shown: a code is `2` whether it was saved as 2, 2.0 or 2,0."""
    text = tidy(text)
    return number_label(float(text.replace(",", "."))) if _CODE_NUMBER.fullmatch(text) else text


def label_key(text: str) -> str:
    """Equal for labels that mean the same, such as `Yes`, `yes ` and `yes.`."""
    if text.isascii() and text.isidentifier():  # most ids and words: nothing to tidy
        return text.lower()
    key = fold(text)
    return spelling(key[:-1] if key.endswith(".") and key[-2:-1].isalpha() else key)


@dataclass(frozen=True, eq=False)
class Labels:
    """A column read as labels, with the spellings of one label merged."""

    codes: Ints  # (n,) position in keys; -1 is blank
    keys: list[str]
    spellings: list[str]  # the commonest spelling of each

    @property
    def counts(self) -> Ints:
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.keys))

    def rows_with(self, keys: Iterable[str]) -> Bools:
        wanted = set(keys)
        return np.array([*(key in wanted for key in self.keys), False])[self.codes]


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """Each cell is a number, a text or empty. Numbers are as their owner sees them."""

    numbers: Floats  # (n,) NaN where the cell is not a stored number
    codes: Ints  # (n,) position in texts; -1 where the cell is not text
    texts: pa.Array  # trimmed, and each used by some cell
    stored: Floats | None = None  # (n,) what the file holds, if that is not `numbers`
    percent: Bools | None = None  # (n,) shown as 12%, and stored as 0.12
    value_labels: Mapping[str, str] = field(default_factory=dict)  # by the key of their code
    digits: int = 0  # whole numbers are shown with leading zeros, to this width

    @classmethod
    def of_numbers(cls, values: Floats) -> Self:
        return cls(values, np.broadcast_to(np.int32(-1), len(values)), _NO_TEXT)

    @classmethod
    def of_text(cls, text: pa.Array) -> Self:
        texts, codes = text.cast(pa.large_string()).fill_null(""), np.arange(len(text), dtype="i4")
        if not _are_moments(texts):
            raw = pc.dictionary_encode(texts)
            trimmed = pc.dictionary_encode(pc.utf8_trim_whitespace(raw.dictionary))
            texts, codes = trimmed.dictionary, trimmed.indices.to_numpy()[raw.indices.to_numpy()]
        else:
            texts = pc.utf8_trim_whitespace(texts)
        cells = cls(np.broadcast_to(np.nan, len(codes)), codes, texts)
        return cells.blank_out(cells.spread(np.array(pc.equal(cells.texts, "")), False))

    @classmethod
    def of_values(cls, values: Sequence[Any], codes: Ints | None = None) -> Self:
        """From Python values: one for each cell, or distinct ones with each cell's position."""
        read = [_number_or_text(value) for value in values]
        codes = np.arange(len(read)) if codes is None else codes
        stored = np.array([*(np.nan if isinstance(v, str) else v for v in read), np.nan])
        texts = [value for value in read if isinstance(value, str)]
        is_text = np.array([*(isinstance(value, str) for value in read), False])
        positions = np.where(is_text, np.cumsum(is_text) - 1, -1).astype(np.int32)
        return cls(stored, positions, pa.array(texts, pa.large_string())).take(codes)

    @classmethod
    def of_series(cls, series: pd.Series) -> Self:
        kind = series.dtype.kind
        if kind in "fiu" and not isinstance(series.dtype, pd.CategoricalDtype):
            values = series.to_numpy(dtype=np.float64, na_value=np.nan)
            if kind == "f" and series.dtype.itemsize == 4:
                return replace(cls.of_numbers(_as_typed(values)), stored=values)
            if kind == "f" or not (np.abs(values) >= _LARGEST_EXACT_INTEGER).any():
                return cls.of_numbers(values)
        try:
            codes, distinct = pd.factorize(series)
        except (TypeError, NotImplementedError, UnicodeError):  # lists or dicts in cells
            return cls.of_values(list(series))
        if (texts := _texts_of(distinct)) is not None:
            return cls.of_text(pa.concat_arrays([texts, pa.nulls(1, texts.type)])).take(codes)
        return cls.of_values(distinct.tolist(), codes)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def filled(self) -> Bools:
        return np.asarray((self.codes >= 0) | ~np.isnan(self.numbers))

    def spread(self, per_text: Any, elsewhere: object) -> Any:
        """One entry for each cell, from one for each distinct text."""
        return np.append(per_text, np.array(elsewhere))[self.codes]

    def take(self, rows: Ints | Bools) -> Self:
        codes = self.codes[rows]
        is_all_text = self.numbers.strides == (0,) and np.isnan(self.numbers[:1]).all()
        return replace(
            self,
            numbers=np.broadcast_to(np.nan, len(codes)) if is_all_text else self.numbers[rows],
            codes=codes,
            stored=None if self.stored is None else self.stored[rows],
            percent=None if self.percent is None else self.percent[rows],
        )._compact()

    def blank_out(self, rows: Bools) -> Self:
        return self.with_number(rows, np.nan)

    def with_number(self, rows: Bools, number: float) -> Self:
        if not rows.any():
            return self
        return replace(
            self,
            numbers=np.where(rows, number, self.numbers),
            codes=np.where(rows, -1, self.codes),
            stored=None if self.stored is None else np.where(rows, number, self.stored),
        )._compact()

    def with_percent(self, rows: Bools) -> Self:
        """These cells are formatted as per cents."""
        rows = rows & ~np.isnan(self.numbers)
        if not rows.any():
            return self
        distinct, place = np.unique(self.numbers[rows], return_inverse=True)
        shown = np.array(self.numbers)
        shown[rows] = np.array([float(f"{100 * v:.15g}") for v in distinct.tolist()])[place]
        return replace(self, numbers=shown, stored=self.numbers, percent=rows)

    def as_stored(self) -> Self:
        if self.stored is None:
            return self
        return replace(self, numbers=self.stored, stored=None, percent=None)

    def _compact(self) -> Self:
        seen = np.zeros(len(self.texts) + 1, dtype=bool)
        seen[self.codes] = True
        if (used := seen[:-1]).all():
            return self
        codes = self.spread(np.cumsum(used) - 1, -1).astype(np.int32)
        return replace(self, codes=codes, texts=self.texts.filter(pa.array(used)))

    def text(self, row: int) -> str:
        """One cell as it might be shown."""
        if self.codes[row] >= 0:
            return self._labelled(str(self.texts[int(self.codes[row])].as_py()))
        if math.isnan(number := float(self.numbers[row])):
            return ""
        is_percent = self.percent is not None and self.percent[row]
        return self._labelled(number_label(number)) + ("%" if is_percent else "")

    def all_text(self) -> tuple[str, ...]:
        texts, codes = self._shown()
        return tuple(np.array([*texts, ""], dtype=object)[codes])

    def _labelled(self, text: str) -> str:
        return self.value_labels.get(label_key(text), text) if self.value_labels else text

    def words(self) -> list[str]:
        """The distinct texts and value labels that do not begin with a digit."""
        texts = self.texts.filter(pa.array(matches(self.texts, "^[^0-9]"))).to_pylist()
        return [*texts, *self.value_labels.values()]

    def with_labels_of(self, keys: Iterable[str]) -> set[str]:
        """These keys, each code among them replaced by the key of its value label."""
        labels = {code: label_key(label) for code, label in self.value_labels.items()}
        return {key if key in labels.values() else labels.get(key, key) for key in keys}

    def rows_saying(self, keys: Iterable[str]) -> Bools:
        """The cells that hold one of these labels or codes, each given by its `label_key`."""
        keys = set(keys)
        keys |= {code for code, label in self.value_labels.items() if label_key(label) in keys}
        coded = [float(key) for key in keys if _CODE_NUMBER.fullmatch(key)]
        rows = _among(self.numbers, coded)
        if self.percent is not None:
            rows |= _among(self.as_stored().numbers, coded)
        if not len(self.texts):
            return rows
        # Comparing in Python is slow, so it is kept for the texts that could match.
        if any(re.search("[0-9]", key) for key in keys - SPREADSHEET_ERRORS):
            found, unsure = _among(self._plain_text, coded), np.isnan(self._plain_text)
        else:
            found, unsure = np.zeros(len(self.texts), bool), matches(self.texts, "^#|^[^0-9]*$")
        words = self.texts.filter(pa.array(unsure)).to_pylist()
        found[unsure] = [label_key(text) in keys for text in words]
        return np.asarray(rows | self.spread(found, False))

    @cached_property
    def _plain_text(self) -> Floats:
        return plain_numbers(self.texts, _PLAIN_NUMBER)

    def rough_numbers(self) -> Floats:
        """Bare numbers only, with either decimal mark: enough to recognise a table's layout."""
        return np.where(self.codes >= 0, self.spread(self._plain_text, np.nan), self.numbers)

    @cached_property
    def decimal_marks(self) -> dict[str, int]:
        """For each decimal mark, how many distinct values make sense under that one alone."""
        shown = {}
        for mark, group in (".,", ",."):
            m, g = f"[{mark}]", f"[{group}]"
            forms = (
                rf"[0-9]*{m}([0-9]{{1,2}}|[0-9]{{4,}})|(0?|[0-9]{{4,}}){m}[0-9]+"
                rf"|[0-9]{{1,3}}([{group}' \x{{a0}}\x{{202f}}][0-9]{{3}})+{m}[0-9]+"
                rf"|[0-9]{{1,3}}({g}[0-9]{{3}}){{2,}}"
            )
            pattern = rf"^[^0-9.,A-Za-z]*({forms})([^0-9.,].*)?$"
            if number := int(matches(self.texts, pattern).sum()):
                shown[mark] = number
        return shown

    @cached_property
    def labels(self) -> Labels:
        return _merged(*self._shown(), label_key, spelling)

    @cached_property
    def ids(self) -> Labels:
        """As written, but for case and stray spaces: 1.10 is not 1.1, nor 007 the same as 7."""
        if matches(self.texts, "^[!-~]+$").all():  # nothing to tidy, in what may be millions
            return _merged(*self._written(), str.lower, str)
        return _merged(*self._written(), fold, tidy)

    def id_texts(self) -> tuple[str, ...]:
        texts, codes = self._written()
        return tuple(np.array([*texts, ""], dtype=object)[codes])

    def _written(self) -> tuple[list[str], Ints]:
        texts, codes = self._distinct()
        texts[len(self.texts) :] = [text.zfill(self.digits) for text in texts[len(self.texts) :]]
        # A program that held whole numbers beside blanks writes them as 12.0.
        if not matches(self.texts, r"[.,][0-9]*[1-9]|\.00").any():
            texts = [text.removesuffix(".0") for text in texts]
        return texts, codes

    def _shown(self) -> tuple[list[str], Ints]:
        texts, codes = self._distinct()
        if self.percent is not None:
            texts[len(self.texts) :] = [text + "%" for text in texts[len(self.texts) :]]
        return list(map(self._labelled, texts)), codes

    def _distinct(self) -> tuple[list[str], Ints]:
        """The texts and then the numbers as text, with each cell's position among them."""
        number_codes, distinct = pd.factorize(self.numbers)
        texts = [*self.texts.to_pylist(), *map(number_label, distinct.tolist())]
        return texts, np.where(number_codes >= 0, number_codes + len(self.texts), self.codes)


def _are_moments(texts: pa.Array) -> bool:
    """Whether these are so many timestamps that finding the distinct ones would save nothing."""
    sample = texts[:2000]
    is_varied = len(texts) > 100_000 and len(pc.unique(sample)) > 1900
    return is_varied and bool(matches(sample, "[0-9]:[0-9]").mean() > 0.95)


def _merged(
    texts: list[str], codes: Ints, key_of: Callable[[str], str], spelt: Callable[[str], str]
) -> Labels:
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    positions: dict[str, int] = {}
    spellings, merged = [], np.full(len(texts) + 1, -1)
    for k in np.argsort(-counts, kind="stable").tolist():
        key = key_of(texts[k])
        if key not in positions:
            positions[key] = len(positions)
            spellings.append(spelt(texts[k]))
        merged[k] = positions[key]
    return Labels(merged[codes], list(positions), spellings)


def _among(values: Floats, codes: list[float]) -> Bools:
    """A code such as 99.9 that passed through single precision comes back as 99.9000015."""
    rows = np.isin(values, codes)
    for code in codes:
        if code % 1 or abs(code) > 1e15:
            rows |= np.abs(values - code) <= 1e-7 * abs(code)
    return rows


def _as_typed(single: Floats) -> Floats:
    """The shortest decimals that give these single-precision numbers."""
    texts = pa.array(single.astype(np.float32)).cast(pa.string())
    return np.asarray(texts.cast(pa.float64()).to_numpy())


def matches(texts: pa.Array, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(texts, pattern), dtype=bool)


def plain_numbers(texts: pa.Array, pattern: str) -> Floats:
    """The texts that match the pattern as numbers, a comma being the decimal mark; else NaN."""
    plain = matches(texts, pattern)
    values = np.full(len(texts), np.nan)
    with_points = pc.replace_substring(texts.filter(pa.array(plain)), ",", ".")
    values[plain] = with_points.cast(pa.float64()).to_numpy()
    return values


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
