"""Columns as standardised features, by rules that a wild value cannot move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..cohort.schema import Column
from .graph import State
from .kin import Kin, find_kin

LIMIT = 4.5  # standard deviations at which a feature is cut off
_WILD = 8.0  # beyond this a value does not count towards the range seen
_SKEWED = 0.25
_FEWEST_BLANKS = 5
_FEWEST_LEVELS_TO_CURVE = 4


@dataclass(frozen=True)
class Scale:
    """How a number becomes a z-score. A `knee` above 0 compresses a long tail first."""

    anchor: float
    knee: float
    centre: float
    spread: float

    @classmethod
    def fit(cls, seen: Floats) -> Self:
        marks = _blurred_quantiles(seen, [0.05, 0.5, 0.95])
        anchor, knee = _straightening(marks, len(seen))
        low, centre, high = cls(anchor, knee, 0.0, 1.0)(marks)
        spread = (high - low) / 3.29
        if not spread > 1e-9 * abs(centre):  # nearly constant: scale by the few that differ
            gaps = np.abs(seen - np.median(seen))
            spread = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
        return cls(anchor, knee, float((low + centre + high) / 3), float(spread))

    def __call__(self, values: Floats) -> Floats:
        if self.knee:
            values = np.arcsinh((values - self.anchor) / self.knee)
        return (values - self.centre) / self.spread


def _blurred_quantiles(seen: Floats, levels: Sequence[float]) -> Floats:
    """Each is a mean of nearby quantiles, so that it is no patient's own value."""
    nearby = np.add.outer(levels, np.linspace(-0.02, 0.02, 4))
    return np.asarray(np.quantile(seen, nearby).mean(axis=1))


def _straightening(marks: Floats, count: int) -> tuple[float, float]:
    """The anchor and knee that make the three quantiles most nearly evenly spaced."""
    low, middle, high = marks
    if high <= low:
        return 0.0, 0.0
    skew = (high + low - 2 * middle) / (high - low)
    if abs(skew) < _SKEWED + 1.5 / np.sqrt(count):
        return 0.0, 0.0
    anchor = low if skew > 0 else high
    knees = (high - low) * np.geomspace(0.02, 1, 18)
    bent = np.arcsinh((marks - anchor)[:, None] / knees)
    left = (bent[2] + bent[0] - 2 * bent[1]) / (bent[2] - bent[0])
    return float(anchor), float(knees[np.abs(left).argmin()])


@dataclass(frozen=True)
class Coding:
    """One column's features, and what was seen of it."""

    test: int | None
    scale: Scale | None  # None for a category
    curved: bool  # has enough distinct values for a curve
    shares: tuple[float, ...]  # of each category
    flags_blank: bool  # has a feature that marks a blank
    marks: tuple[float, ...]  # a number's lowest, quartiles and highest, rounded
    often_blank: bool  # the records show what advice is worth without this value

    @classmethod
    def fit(cls, column: Column, values: Floats) -> Self:
        seen = values[~np.isnan(values)]
        often_blank = len(values) - len(seen) >= _FEWEST_BLANKS
        if column.categories:
            counts = np.bincount(seen.astype(int), minlength=len(column.categories))
            shares = tuple((counts / max(len(seen), 1)).tolist())
            return cls(column.test, None, False, shares, False, (), often_blank)
        seen = seen if len(seen) else np.zeros(1)
        scale = Scale.fit(seen)
        curved = len(np.unique(seen)) >= _FEWEST_LEVELS_TO_CURVE
        return cls(column.test, scale, curved, (), False, _rounded_marks(seen, scale), often_blank)

    @property
    def width(self) -> int:
        return (1 if self.scale else len(self.shares)) + self.flags_blank

    def score(self, values: Floats) -> Floats:
        """A number's z-score, blank where it is blank. A category has none."""
        if self.scale is None:
            return np.full(len(values), np.nan)
        return np.clip(self.scale(values), -LIMIT, LIMIT)

    def __call__(self, values: Floats) -> list[Floats]:
        """A blank sits at the centre of every feature."""
        blank = np.isnan(values)
        if self.scale:
            features = [self.score(values)]
        else:
            features = [(values == code) - share for code, share in enumerate(self.shares)]
        features = [np.where(blank, 0.0, feature) for feature in features]
        return [*features, blank.astype(float)] if self.flags_blank else features

    def unusual(self, values: Floats, *, by_ratio: bool = True) -> Bools:
        """Well outside the range seen, or a category that no record had."""
        if self.scale is None:
            return np.isin(values, np.flatnonzero(np.array(self.shares) == 0))
        low, high = self.marks[0], self.marks[-1]
        slack = 0.1 * (high - low)
        # Near zero, what counts is the ratio and the sign: 0.12 is far from a lowest of 1.
        least = max(low - slack, low / 2) if by_ratio and low >= 0 else low - slack
        most = min(high + slack, high / 2) if by_ratio and high <= 0 else high + slack
        return (values < least) | (values > most)


def _rounded_marks(seen: Floats, scale: Scale) -> tuple[float, ...]:
    tame = seen[np.abs(scale(seen)) <= _WILD]
    tame = tame if len(tame) else seen
    low, high = float(tame.min()), float(tame.max())
    digits = 1 - int(np.floor(np.log10(high - low or abs(high) or 1.0)))
    step = 10.0**-digits
    quartiles = np.quantile(tame, [0.25, 0.5, 0.75])
    return (
        round(float(np.floor(low / step + 1e-9) * step), digits) or _first_digit(low),
        *(round(float(mark), digits + 1) for mark in quartiles),
        round(float(np.ceil(high / step - 1e-9) * step), digits),
    )


def _first_digit(low: float) -> float:
    """A small positive lowest value, rounded down, but not to zero."""
    digits, _, exponent = f"{low:e}".partition("e")
    return float(f"{digits[0]}e{exponent}") if low > 0 else 0.0


@dataclass(frozen=True)
class Features:
    """Standardised inputs to a regression."""

    x: Floats  # rows x features
    block: Ints  # features of one test, or of the baseline, share a number
    curved: Bools
    column: Ints  # and so do the features of one column

    @classmethod
    def plain(cls, x: Floats) -> Self:
        """One block of features that get no curves."""
        zeros = np.zeros(x.shape[1], dtype=int)
        return cls(x, zeros, zeros > 0, zeros)

    def followed_by(self, extra: list[Floats]) -> Floats:
        """`x` with further columns after its own."""
        return np.vstack([self.x.T, *extra]).T if extra else self.x

    def take(self, rows: Ints) -> "Features":
        return replace(self, x=self.x[rows])

    def beside(self, other: "Features") -> "Features":
        return Features(
            np.hstack([self.x, other.x]),
            np.r_[self.block, other.block + self.block.max(initial=0) + 1],
            np.r_[self.curved, other.curved],
            np.r_[self.column, other.column + self.column.max(initial=0) + 1],
        )


@dataclass(frozen=True)
class Encoder:
    codings: tuple[Coding, ...]
    kin: tuple[Kin, ...] = ()

    @classmethod
    def fit(cls, columns: Sequence[Column], values: Floats, state: Ints) -> Self:
        def coding(position: int, column: Column) -> Coding:
            tested = slice(None) if column.test is None else (state >> column.test & 1) == 1
            return Coding.fit(column, values[tested, position])

        plain = cls(tuple(coding(position, column) for position, column in enumerate(columns)))
        scores = plain._scores(values, range(len(columns)))
        return replace(plain, kin=tuple(find_kin(scores, [column.test for column in columns])))

    def __call__(self, values: Floats) -> Floats:
        features = [f for k, coding in enumerate(self.codings) for f in coding(values[:, k])]
        encoded = np.array(features).reshape(len(features), len(values)).T  # columns lie together
        for kin in self.kin:
            own, *others = kin.columns
            rows = self._lacking(values, own)
            if len(rows):
                expected = kin.expected(self._scores(values[rows], others))
                encoded[rows, np.searchsorted(self._layout[2], own)] = expected.clip(-LIMIT, LIMIT)
        return encoded

    def _scores(self, values: Floats, positions: Sequence[int]) -> Floats:
        scores = [self.codings[k].score(values[:, k]) for k in positions]
        return np.array(scores).reshape(len(scores), len(values)).T

    def _lacking(self, values: Floats, position: int) -> Ints:
        """The rows with a blank there, but for those with no result of that test at all."""
        rows, test = np.flatnonzero(np.isnan(values[:, position])), self.codings[position].test
        block = [k for k, coding in enumerate(self.codings) if coding.test == test]
        return rows[~np.isnan(values[rows][:, block]).all(axis=1)]

    def with_flags(self) -> "Encoder":
        """For the propensities: a blank can tell what clinicians did next, but is no symptom."""
        return Encoder(tuple(replace(own, flags_blank=own.often_blank) for own in self.codings))

    def columns_of(self, state: State) -> list[int]:
        """Positions of the columns known in a state."""
        return [k for k, c in enumerate(self.codings) if c.test is None or state >> c.test & 1]

    def select(self, encoded: Floats, state: State, rows: Ints | None = None) -> Features:
        """The features known in a state, of all rows or of some in their order."""
        block, curved, column = self._layout
        known = (2 * state + 1) >> block & 1 == 1
        columns = encoded.T[known]
        if rows is not None and len(rows) < len(encoded):
            columns = columns.take(rows, axis=1)
        return Features(columns.T, block[known], curved[known], column[known])

    @cached_property
    def _layout(self) -> tuple[Ints, Bools, Ints]:
        block = [0 if c.test is None else c.test + 1 for c in self.codings for _ in range(c.width)]
        curved = [c.curved and k == 0 for c in self.codings for k in range(c.width)]
        column = [position for position, c in enumerate(self.codings) for _ in range(c.width)]
        return np.array(block, dtype=int), np.array(curved, dtype=bool), np.array(column, dtype=int)
