"""How a file in sections/ declares its section. Compare and the report find it by that alone."""

import math
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from typing import Any, cast

from ...comparison.evidence import Evidence, Refitted
from ..measure_words import Words
from ..section import Section
from . import sections


@dataclass(frozen=True)
class Context:
    """What a section is made from."""

    evidence: Evidence
    reference: str  # the policy that differences are taken from
    words: Words
    refitted: Refitted | None = None  # once the reader has asked for it


@dataclass(frozen=True)
class Choice:
    name: str
    label: str
    options: Mapping[str, str]  # each value's label, the default first

    def among(self, chosen: Mapping[str, Any]) -> Any:
        """The chosen value, if it still fits, or else the default."""
        value = chosen.get(self.name)
        return value if value in self.options else next(iter(self.options))


@dataclass(frozen=True)
class Slider(Choice):
    """A choice among steps in their order."""

    default: str

    def among(self, chosen: Mapping[str, Any]) -> Any:
        value = chosen.get(self.name)
        return value if value in self.options else self.default


@dataclass(frozen=True)
class Switch:
    name: str
    label: str
    default: bool = False

    def among(self, chosen: Mapping[str, Any]) -> Any:
        return bool(chosen.get(self.name, self.default))


@dataclass(frozen=True)
class Amount:
    name: str
    label: str
    default: float
    least: float = 0.0
    most: float = 1e12
    step: float = 1.0

    def among(self, chosen: Mapping[str, Any]) -> Any:
        value = chosen.get(self.name)
        fits = isinstance(value, int | float) and self.least <= value <= self.most
        return float(cast(float, value) if fits else self.default)


@dataclass(frozen=True)
class Ranges:
    """A low and a high end for each of several things. Its value maps each thing to the two."""

    name: str
    things: Choice  # which of them is being set
    usual: Mapping[str, tuple[float, float]]
    least: Mapping[str, float]

    def ends(self, thing: str) -> list[Amount]:
        (low, high), least = self.usual[thing], self.least[thing]
        step = 10.0 ** math.floor(math.log10((high - low) / 2 or 1.0))
        return [
            Amount(end_name(self.name, thing, end), label, usual, least, 1e15, step)
            for end, label, usual in (("low", "From", low), ("high", "To", high))
        ]

    def among(self, chosen: Mapping[str, Any]) -> Any:
        return {own: sorted(end.among(chosen) for end in self.ends(own)) for own in self.usual}


def end_name(ranges: str, thing: str, end: str) -> str:
    return f"{ranges}: {thing}: {end}"


Input = Choice | Switch | Amount | Ranges


@dataclass(frozen=True)
class Topic:
    title: str
    make: Callable[..., Section]  # takes a Context, and each input's value by its name
    _: KW_ONLY
    place: int  # lower comes first
    tab: str = ""  # to share one with other topics
    applies: Callable[[Evidence], bool] = lambda evidence: True
    inputs: Callable[[Context], Sequence[Input]] = lambda context: ()
    printed: Callable[[Context], Mapping[str, Section]] | None = None  # if the report differs
    follows: bool = False  # the budget slider, as it is dragged: for a quick one with no Plotly
    refits: bool = False  # it shows `Context.refitted`, so the page offers to make that

    def for_report(self, context: Context, chosen: Mapping[str, object]) -> Mapping[str, Section]:
        """By heading. `chosen` has the inputs that the reader has changed."""
        if self.printed:
            return self.printed(context)
        values = {own.name: own.among(chosen) for own in self.inputs(context)}
        return {self.title: self.make(context, **values)}


def topics(evidence: Evidence) -> list[Topic]:
    """Those that apply, in order."""
    modules = pkgutil.iter_modules(sections.__path__, f"{sections.__name__}.")
    found: list[Topic] = [import_module(module.name).TOPIC for module in modules]
    return sorted((own for own in found if own.applies(evidence)), key=lambda own: own.place)
