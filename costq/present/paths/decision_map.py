"""The decision map as a picture, and what it does and does not show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from ...arrays import Bools, Floats
from ...evaluation.decision_map import Axis, DecisionMap, Regions
from ...wording import listing
from ..pictures import Area, Line, Ruler, draw
from ..section import Section
from ..style import darker, path_colour
from ..text import number, with_unit

_SHORT_NAME = 20
_FEW_LEVELS = 8


@dataclass(frozen=True)
class _Kind:
    """The points of the map at which the policy does one thing."""

    name: str
    colour: str
    acts: bool
    points: Bools


def map_section(shown: DecisionMap, tests: Sequence[str], procedure: str) -> Section:
    return Section(
        answer="Read the score across and the first result up: the colour is the next step.",
        figures={"The policy's next step, by score and result": _map(shown, tests, procedure)},
        caption=_caption(shown),
    )


def _caption(shown: DecisionMap) -> str:
    dots = f"{len(shown.step):,}"
    dots = f"the {dots}" if len(shown.step) == shown.tested else f"{dots} of the {shown.tested:,}"
    patients = f"{dots} patients who had {shown.test}"
    if shown.regions is not None:
        pale = " Where the colour is pale, the records hardly support the advice."
        return (
            f"The colours are the policy itself: it reads nothing else. Dots are {patients}; the "
            f"most extreme are off the chart.{'' if shown.regions.supported.all() else pale}"
        )
    caption = f"Dots are {patients}, coloured by what the policy would do for each."
    if shown.unseen:
        caption += (
            f" Two axes cannot show all that it reads ({listing(shown.unseen, most=4)}), so "
            "neighbours can get different advice. Do not read a cut-off from this map."
        )
    return caption


def _map(shown: DecisionMap, tests: Sequence[str], procedure: str) -> Markup:
    regions, x, y = shown.regions, shown.x.values, _spread_out(shown.y)
    kinds = list(_kinds(shown, regions or shown, tests, procedure))
    across, up = (_ruler(x), _ruler(y)) if regions is None else _rulers(regions)
    inside = (across.low <= x) & (x <= across.high) & (up.low <= y) & (y <= up.high)

    def dots(chosen: Bools) -> str:
        points = zip(x[chosen], y[chosen], strict=True)
        return "".join(f"M{across.at(a):.1f},{100 - up.at(b):.1f}h.01" for a, b in points)

    if regions is None:
        lines = [
            Line(dots(inside & own.points), own.colour, 6, own.name, _CAPS[own.acts])
            for own in kinds
        ]
    else:
        lines = [Line(dots(inside), "rgba(20, 32, 43, 0.35)", 3, cap="round")]
    return draw(
        "plot",
        title=with_unit(shown.y.title, shown.y.unit),
        subtitle="",
        x_title=with_unit(shown.x.title, shown.x.unit),
        x_ticks=[(across.at(tick), number(tick, 6)) for tick in across.ticks],
        y_ticks=[(100 - up.at(tick), label) for tick, label in _y_ticks(shown.y, up)],
        height=290,
        areas=[] if regions is None else list(_areas(regions, kinds)),
        lines=lines,
        marks=[],
        keys=[
            (own.name, "square" if own.acts or regions else "circle", own.colour) for own in kinds
        ],
        style="cq-lanes" if shown.y.categories else "",
    )


_CAPS = {False: "round", True: "square"}


def _kinds(
    shown: DecisionMap, on: DecisionMap | Regions, tests: Sequence[str], procedure: str
) -> Iterator[_Kind]:
    opening = shown.test if len(shown.test) <= _SHORT_NAME else "This test"
    for step, acts in sorted(
        set(zip(on.step.ravel().tolist(), on.acts.ravel().tolist(), strict=True))
    ):
        route = shown.steps[step]
        ending = "stop" if not shown.decides else procedure if acts else "spared"
        if not route:
            name = f"No test, then {ending}" if shown.decides else "No test"
        elif route[0] != shown.test:
            name = f"{route[0]} first instead"
        else:
            name = f"{opening}, then {route[1] if route[1:] else ending}"
        colour = path_colour(" > ".join(route), tests)
        points = (on.step == step) & (on.acts == acts)
        yield _Kind(name, darker(colour) if acts else colour, acts, points)


def _areas(regions: Regions, kinds: list[_Kind]) -> Iterator[Area]:
    for own in kinds:
        for supported, opacity in ((True, 1.0), (False, 0.35)):
            cells = own.points & (regions.supported == supported)
            yield Area(_outline(cells[::-1]), own.colour, opacity, own.name)


def _outline(cells: Bools) -> str:
    """A rectangle for each run of cells in a row. The first row is at the top."""
    high, wide = 100 / np.array(cells.shape)
    edges = np.argwhere(np.diff(cells, axis=1, prepend=False, append=False)).reshape(-1, 4)
    return "".join(
        f"M{start * wide:.1f},{row * high:.2f}H{end * wide:.1f}"
        f"V{(row + 1) * high:.2f}H{start * wide:.1f}z"
        for row, start, _, end in edges.tolist()
    )


def _rulers(regions: Regions) -> tuple[Ruler, Ruler]:
    return Ruler(regions.x[0], regions.x[-1]), Ruler(regions.y[0], regions.y[-1])


def _y_ticks(axis: Axis, up: Ruler) -> list[tuple[float, str]]:
    levels = np.unique(axis.values)
    if axis.categories:
        return [(level, axis.categories[int(level)]) for level in levels]
    ticks = levels.tolist() if len(levels) <= _FEW_LEVELS else up.ticks
    return [(tick, number(tick, 6)) for tick in ticks if up.low <= tick <= up.high]


def _spread_out(axis: Axis) -> Floats:
    """Dots on a few levels would hide each other, so each level becomes a band."""
    levels = np.unique(axis.values)
    if len(levels) > _FEW_LEVELS and not axis.categories:
        return axis.values
    gap = np.diff(levels).min() if len(levels) > 1 and not axis.categories else 1.0
    return axis.values + gap * np.random.default_rng(0).uniform(-0.28, 0.28, len(axis.values))


def _ruler(values: Floats) -> Ruler:
    """One that a mistyped value cannot stretch."""
    if not len(values):
        return Ruler(0, 1)
    low, high = np.quantile(values, [0.01, 0.99])
    tame = values[(values >= low - (high - low)) & (values <= high + (high - low))]
    margin = 0.04 * np.ptp(tame) or 1.0
    return Ruler(tame.min() - margin, tame.max() + margin)
