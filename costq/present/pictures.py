"""Pictures made of plain HTML (assets/parts.html), which a browser redraws in a moment.

Places and lengths are percentages of the picture, from its top left corner.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

from markupsafe import Markup

from .style import ink_on, path_colour, path_fill
from .templates import macro
from .text import path_label

draw = partial(macro, "parts.html")


@dataclass(frozen=True)
class Bar:
    name: str
    figure: str
    length: float
    fill: str
    hover: str = ""
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Band:
    """One kind of segment in stacked bars."""

    name: str
    fill: str
    ink: str

    @classmethod
    def of_path(cls, path: str, tests: Sequence[str]) -> Self:
        return cls(path_label(path), path_fill(path, tests), ink_on(path_colour(path, tests)))


@dataclass(frozen=True)
class Stack:
    name: str
    about: str
    shares: Sequence[float]  # of each band
    figures: Sequence[str]


@dataclass(frozen=True)
class Line:
    path: str  # see `through`
    colour: str
    width: float  # pixels
    hover: str = ""
    cap: str = "butt"


@dataclass(frozen=True)
class Area:
    path: str
    colour: str
    opacity: float
    hover: str = ""


@dataclass(frozen=True)
class Mark:
    x: float
    y: float
    size: float  # pixels
    colour: str
    hover: str
    shape: str = "circle"
    figure: str = ""  # inside it
    label: str = ""  # beside it
    place: str = ""

    @property
    def ink(self) -> str:
        return ink_on(self.colour)


@dataclass(frozen=True)
class Ruler:
    """A stretch of values, laid over 0 to 100%, with round ticks."""

    low: float
    high: float

    def at(self, value: float) -> float:
        share = (value - self.low) / ((self.high - self.low) or 1.0)
        return round(100 * min(max(share, 0.0), 1.0), 2) if math.isfinite(share) else 0.0

    @property
    def ticks(self) -> list[float]:
        rough = (self.high - self.low) / 6 or 1.0
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [count * step for count in counts]


def through(points: Iterable[tuple[float, float]]) -> str:
    return "M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in points)


def stacked(title: str, subtitle: str, bands: Sequence[Band], stacks: Iterable[Stack]) -> Markup:
    def segments(stack: Stack) -> list[dict[str, object]]:
        return [
            {
                **vars(band),
                "length": round(100 * share, 2),
                "figure": figure,
                "hover": f"{band.name}: {figure}",
            }
            for band, share, figure in zip(bands, stack.shares, stack.figures, strict=True)
        ]

    rows = [{**vars(stack), "parts": segments(stack)} for stack in stacks]
    keys = [(band.name, band.fill) for band in bands]
    return draw("stacks", title=title, subtitle=subtitle, keys=keys, rows=rows)
