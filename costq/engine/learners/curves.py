"""Smooth curves of one standardised feature, and terms that multiply two of them."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from ...arrays import Floats, Ints
from ..encoding import LIMIT

CURVES = 10
LINE = 0  # the first curve is the feature itself
ONE = -1  # in place of a feature: the constant


@cache
def curve_table() -> Floats:
    """CURVES x grid: a line, then ever more wiggly curves, orthonormal for a bell-shaped feature.

    They are the leading eigenfunctions of a Matern kernel with its linear part taken out, so a
    few of them are a low-rank kernel whose basis is fixed and holds no patient's values.
    """
    grid = np.linspace(-LIMIT, LIMIT, 181)
    mass = np.exp(-0.5 * (grid / 1.1) ** 2)
    mass /= mass.sum()
    gap = np.sqrt(5) * np.abs(grid[:, None] - grid) / 1.2
    kernel = (1 + gap + gap**2 / 3) * np.exp(-gap)
    lines = np.column_stack([np.ones_like(grid), grid / np.sqrt(mass @ grid**2)])
    without_lines = np.eye(len(grid)) - lines @ (lines.T * mass)
    kernel = without_lines @ kernel @ without_lines.T
    root = np.sqrt(mass)
    strength, shapes = np.linalg.eigh(root[:, None] * kernel * root)
    curves = (kernel @ (root[:, None] * shapes[:, :-CURVES:-1]) / strength[:-CURVES:-1]).T
    curves *= np.sign(curves[:, [95]])  # an eigenvector's sign is arbitrary
    return np.vstack([grid, curves]).round(9)


class Curves:
    """The curves of some patients' features, worked out when first asked for."""

    def __init__(self, x: Floats, table: Floats) -> None:
        self.x, self.table = x, table
        self._places: dict[int, tuple[Ints, Floats]] = {}
        self._known: dict[tuple[int, int], Floats] = {}

    def __call__(self, feature: int, curve: int) -> Floats:
        if (feature, curve) not in self._known:
            self._known[feature, curve] = self._look_up(feature, curve)
        return self._known[feature, curve]

    def _look_up(self, feature: int, curve: int) -> Floats:
        if feature == ONE:
            return np.ones(len(self.x))
        if curve == LINE:
            return np.ascontiguousarray(self.x[:, feature])
        if feature not in self._places:
            place = (self.x[:, feature] + LIMIT) * ((self.table.shape[1] - 1) / (2 * LIMIT))
            place = np.clip(place, 0, self.table.shape[1] - 1.000001)
            below = place.astype(np.intp)
            self._places[feature] = below, place - below
        below, past = self._places[feature]
        heights = self.table[curve]
        return np.asarray(heights[below] + past * np.diff(heights)[below])


@dataclass(frozen=True)
class Terms:
    """Each term is `size` times a curve of one feature times a curve of another."""

    factors: Ints  # terms x (feature, curve, feature, curve)
    size: Floats

    @classmethod
    def of(cls, terms: list[tuple[int, int, int, int, float]]) -> Self:
        table = np.array(terms, dtype=float).reshape(-1, 5)
        return cls(table[:, :4].astype(np.int64), table[:, 4])

    @classmethod
    def joined(cls, parts: "list[Terms]") -> Self:
        return cls(np.vstack([p.factors for p in parts]), np.hstack([p.size for p in parts]))

    def __len__(self) -> int:
        return len(self.size)

    def design(self, curves: Curves) -> Floats:
        design = np.empty((len(self), len(curves.x)))
        for row, (first, curve, second, other), size in zip(
            design, self.factors.tolist(), self.size.tolist(), strict=True
        ):
            np.multiply(curves(first, curve), size, out=row)
            if second != ONE:
                row *= curves(second, other)
        return design


def lines(features: list[int]) -> Terms:
    return Terms.of([(feature, LINE, ONE, LINE, 1.0) for feature in features])


def bend(feature: int, count: int = CURVES - 1) -> Terms:
    """A feature's departure from a straight line."""
    return Terms.of([(feature, k, ONE, LINE, 0.62 ** (k - 1)) for k in range(1, count + 1)])


def slope(feature: int, along: int, count: int) -> Terms:
    """A feature's linear effect, changing along another feature."""
    return Terms.of([(feature, LINE, along, k, 0.6**k) for k in range(count)])


def surface(first: int, second: int) -> Terms:
    """Any smooth interaction of two features."""
    sizes = [1.0, 1.0, 0.9, 0.7, 0.45, 0.25, 0.12]
    pairs = [(j, k, a * b) for j, a in enumerate(sizes) for k, b in enumerate(sizes)]
    return Terms.of([(first, j, second, k, size) for j, k, size in pairs if size > 0.1])
