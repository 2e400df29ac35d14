"""One column of a table as it was saved, before it is given a meaning.

Text is kept once per distinct value, so that the rules run on the distinct values and a
million rows cost little more than an array look-up.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from ...arrays import Bools, Floats, Ints
from .labels import (
    CODE_NUMBER,
    SPREADSHEET_ERRORS,
    Labels,
    label_key,
    merged_labels,
    number_label,
    spelling,
)
from .texts import matches, plain_numbers

UNSAVED_FORMULA = "#FORMULA?"  # stands in a cell whose formula was never worked out
_PLAIN_NUMBER = r"^[+-]?[0-9]*[.,]?[0-9]+$"
_NO_TEXT = pa.array([], pa.large_string())


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """Each cell is a number, a text or empty. Numbers are as their owner sees them."""

    numbers: Floats  # (n,) NaN where the cell is not a stored number
    codes: Ints  # (n,) position in texts; -1 where the cell is not text
    texts: pa.Array  # trimmed, and each used by some cell
    stored: Floats | None = None  # (n,) what the file holds, if that is not `numbers`
    percent: Bools | None = None  # (n,) formatted so: a number shown as 12% is stored as 0.12
    value_labels: Mapping[str, str] = field(default_factory=dict)  # by the key of their code
    digits: int = 0  # whole numbers are shown with leading zeros, to this width

    @classmethod
    def of_numbers(cls, values: Floats) -> Self:
        return cls(values, np.broadcast_to(np.int32(-1), len(values)), _NO_TEXT)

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
        rows, scaled = rows & self.filled, rows & ~np.isnan(self.numbers)
        if not rows.any():
            return self
        distinct, place = np.unique(self.numbers[scaled], return_inverse=True)
        shown = np.array(self.numbers)
        shown[scaled] = np.array([float(f"{100 * v:.15g}") for v in distinct.tolist()])[place]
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
        coded = [float(key) for key in keys if CODE_NUMBER.fullmatch(key)]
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
    def labels(self) -> Labels:
        return merged_labels(*self._shown(), label_key, spelling)

    def _shown(self) -> tuple[list[str], Ints]:
        texts, codes = self.distinct()
        if self.percent is not None and (self.percent & (self.codes < 0)).any():
            texts[len(self.texts) :] = [text + "%" for text in texts[len(self.texts) :]]
        return list(map(self._labelled, texts)), codes

    def distinct(self) -> tuple[list[str], Ints]:
        """The texts and then the numbers as text, with each cell's position among them."""
        number_codes, distinct = pd.factorize(self.numbers)
        texts = [*self.texts.to_pylist(), *map(number_label, distinct.tolist())]
        return texts, np.where(number_codes >= 0, number_codes + len(self.texts), self.codes)


def _among(values: Floats, codes: list[float]) -> Bools:
    """A code such as 99.9 that passed through single precision comes back as 99.9000015."""
    rows = np.isin(values, codes)
    for code in codes:
        if code % 1 or abs(code) > 2**24:
            rows |= np.abs(values - code) <= 1e-7 * abs(code)
    return rows
