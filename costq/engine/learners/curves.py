"""Smooth curves of one standardised feature, and terms that multiply two of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from ...arrays import Floats, Ints
from ..encoding import LIMIT

LINE = 0  # the first curve is the feature itself
RAMP = 1  # the next is the same, levelling off in the tails; then come the wiggles
WIGGLES = 9
ONE = -1  # in place of a feature: the constant
_LEVEL = 2.4  # standard deviations at which curves level off


@cache
def curve_table() -> Floats:
    """Curves x grid. The wiggles are near orthonormal for a bell-shaped feature.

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
    curves = (
        kernel @ (root[:, None] * shapes[:, : -WIGGLES - 1 : -1]) / strength[: -WIGGLES - 1 : -1]
    ).T
    curves *= np.sign(curves[:, [95]])  # an eigenvector's sign is arbitrary
    # Where patients are few a fit is free to swing, so the tails are held level.
    levelled = grid / (1 + (grid / _LEVEL) ** 6) ** (1 / 6)
    curves = np.array([np.interp(levelled, grid, curve) for curve in curves])
    return np.vstack([grid, levelled, curves]).round(9)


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
        return np.asarray(heights.take(below) + past * (heights[1:] - heights[:-1]).take(below))


Factor = tuple[int, int]  # a feature and one of its curves
_CONSTANT: Factor = (ONE, LINE)


@dataclass(frozen=True)
class Terms:
    """Each term is `size` times up to three factors."""

    factors: Ints  # terms x 3 x (feature, curve), with constants first
    size: Floats

    @classmethod
    def of(cls, terms: list[tuple[float, list[Factor]]]) -> Self:
        padded = [[_CONSTANT] * (3 - len(factors)) + factors for _, factors in terms]
        sizes = np.array([size for size, _ in terms], dtype=float)
        return cls(np.array(padded, dtype=np.int64).reshape(-1, 3, 2), sizes)

    @classmethod
    def joined(cls, parts: "list[Terms]") -> Self:
        return cls(np.concatenate([p.factors for p in parts]), np.hstack([p.size for p in parts]))

    def __len__(self) -> int:
        return len(self.size)

    def design(self, curves: Curves) -> Floats:
        design = np.empty((len(self), len(curves.x)))
        terms = zip(design, self.factors.tolist(), self.size.tolist(), strict=True)
        for row, (*others, last), size in terms:
            np.multiply(curves(*last), size, out=row)
            for feature, curve in others:
                if feature != ONE:
                    row *= curves(feature, curve)
        return design


def lines(features: list[int]) -> Terms:
    return Terms.of([(1.0, [(feature, LINE)]) for feature in features])


def bend(feature: int, count: int = WIGGLES) -> Terms:
    """A feature's departure from a straight line."""
    return Terms.of([(0.62**k, [(feature, RAMP + 1 + k)]) for k in range(count)])


def slope(features: list[int], along: int, count: int) -> Terms:
    """The effect of one feature, or of the product of two, changing along another feature."""
    straight = [(feature, LINE) for feature in features]
    return Terms.of([(0.6**k, [*straight, (along, RAMP + k)]) for k in range(count)])


def surface(first: int, second: int, sizes: Sequence[float], least: float) -> Terms:
    """A smooth interaction of two features. `sizes` says how fast wiggles lose weight."""
    pairs = [(a * b, j, k) for j, a in enumerate(sizes, RAMP) for k, b in enumerate(sizes, RAMP)]
    return Terms.of([(size, [(first, j), (second, k)]) for size, j, k in pairs if size > least])
