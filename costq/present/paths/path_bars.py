"""Figures and sentences about who has which tests."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...arrays import Floats
from ...evaluation.paths import PathShares, Route, whole_people
from ..style import NEUTRAL, OTHER_PATHS, figure, ink_on, path_colour, path_marker, translucent
from ..text import path_label, plotly_text

MOST_PATHS = 8
QUINTILE_CAPTION = (
    "The bars count this cohort's patients, each under a policy learned without them. Where a "
    "result is missing, the path is estimated from like patients."
)

_BY_COUNT = ("#B4BCC6", "#D3EEE3", "#93D4C5", "#4DB3B0", "#1D8EA0", "#22689A", "#41478F")
_ORDINALS = ("1st", "2nd", "3rd", "4th", "5th", "6th", "7th")
_WIDEST_BAND = 26  # pixels, for everyone


def too_many_paths(shares: PathShares) -> bool:
    """Whether bars by path would leave more than a quarter of the patients under "other"."""
    return bool(np.sort(shares.overall)[::-1][MOST_PATHS:].sum() > 0.25)


def quintile_bars(shares: PathShares, tests: Sequence[str], *, by_count: bool = False) -> go.Figure:
    """A stacked bar for each risk group: by path, or by the number of tests."""
    groups, patients = shares.groups, shares.patients
    unit = groups.unit if groups.unit in ("", "%") else f" {groups.unit}"
    labels = [
        "<br>".join(filter(None, [f"<b>{name}</b>", span and plotly_text(span + unit)]))
        + f"<br>{size:,} patients"
        for name, span, size in zip(groups.names, groups.ranges, groups.sizes, strict=True)
    ]
    series = _by_count(shares) if by_count else _by_path(shares, tests)
    legend_lines = sum(-(-len(name) // 44) for name, _, _ in series) if len(series) > 4 else 0
    drawn = figure(
        x="Share of the group's patients",
        y=plotly_text(groups.title, 45),
        height=max(400, 110 + 58 * len(labels)) + 14 * legend_lines,
        barmode="stack",
        bargap=0.22,
        showlegend=True,
        uniformtext={"minsize": 12, "mode": "hide"},
    )
    for name, marker, rows in series:
        counts = patients[rows].sum(axis=0)
        drawn.add_bar(
            x=shares.by_group[rows].sum(axis=0),
            y=labels,
            orientation="h",
            name=plotly_text(name, 44),
            marker=marker,
            text=[f"{count:,}" if count else "" for count in counts],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            textfont={"color": ink_on(marker["color"]), "shadow": f"0 0 3px {marker['color']}"},
            customdata=np.column_stack([counts, shares.followed[rows].sum(axis=0)]),
            hovertemplate=f"<b>{plotly_text(name, 44)}</b><br>%{{x:.0%}}: about "
            "%{customdata[0]:,} patients<br>%{customdata[1]:,} of them have all these results on "
            "record<extra></extra>",
        )
    return drawn.update_xaxes(tickformat=".0%", range=[0, 1]).update_yaxes(autorange="reversed")


Series = list[tuple[str, dict[str, Any], list[int]]]  # a name, a marker, and the routes in it


def _by_path(shares: PathShares, tests: Sequence[str]) -> Series:
    ranked = np.argsort(-shares.overall, kind="stable").tolist()
    shown = len(ranked) if len(ranked) <= MOST_PATHS else MOST_PATHS - 1
    paths = {" > ".join(shares.routes[r]): [r] for r in sorted(ranked[:shown])}
    if rest := ranked[shown:]:
        paths[OTHER_PATHS] = rest
    return [(path_label(path), path_marker(path, tests), rows) for path, rows in paths.items()]


def _by_count(shares: PathShares) -> Series:
    counts = np.array([len(route) for route in shares.routes])
    names = ["No test", "1 test", *(f"{k} tests" for k in range(2, len(_BY_COUNT)))]
    return [
        (names[k], {"color": _BY_COUNT[k]}, np.flatnonzero(counts == k).tolist())
        for k in np.unique(counts).tolist()
    ]


def per_thousand(shares: PathShares) -> dict[Route, int]:
    """Whole patients of 1,000 on each path, without the paths that round to none."""
    people = whole_people(shares.overall, 1000).tolist()
    return {route: count for route, count in zip(shares.routes, people, strict=True) if count}


def path_phrases(shares: PathShares) -> list[tuple[int, str]]:
    """Of 1,000 patients: how many, and what they have, in at most four parts."""
    people = Counter(per_thousand(shares))
    if len(people) <= 4:
        return [(count, _having(route)) for route, count in people.most_common()]
    words = ("no test", "one test", "two tests", "three tests or more")
    by_count = np.bincount([min(len(route), 3) for route in people], list(people.values()))
    return [(int(count), words[k]) for k, count in enumerate(by_count) if count]


def _having(route: Route) -> str:
    return f"{route[0]} alone" if len(route) == 1 else " then ".join(route) or "no test"


Node = tuple[int, str | None]  # a step, and the test ordered at it; None is stopping


def step_colour(test: str | None, step: int, tests: Sequence[str]) -> str:
    """Of the paths that have `test` as their last, at this step."""
    return path_colour(" > ".join([test] * step) if test else "", tests)


def flow(shares: PathShares, tests: Sequence[str]) -> go.Figure:
    """1,000 patients from left to right. Each test has a lane, so long names have room."""
    bands: Counter[tuple[Node, Node]] = Counter()
    for route, count in per_thousand(shares).items():
        for band in pairwise(enumerate([None, *route, None])):
            bands[band] += count
    used = [test for test in tests if any(end[1] == test for _, end in bands)]
    lanes: list[str | None] = [*used, None]
    last = max(end[0] for _, end in bands)

    def height(node: Node) -> float:
        return lanes.index(node[1]) if node[0] else max(len(lanes) // 2, 1) - 0.5

    drawn = figure(x="Decision", height=max(400, 90 + 66 * len(lanes)), showlegend=False)
    along, nodes = np.linspace(0, 1, 24), Counter[Node]({(0, None): 1000})
    for (start, end), count in bands.most_common():
        nodes[end] += count
        rise = (height(end) - height(start)) * along**2 * (3 - 2 * along)
        drawn.add_trace(_band(start[0] + along, height(start) + rise, start, end, count, tests))
    colours = [step_colour(test, step, tests) if step else "#FFFFFF" for step, test in nodes]
    drawn.add_scatter(
        x=[step for step, _ in nodes],
        y=[height(node) for node in nodes],
        text=[f"{count:,}" for count in nodes.values()],
        mode="markers+text",
        marker={
            "size": [(22 if last > 3 else 30) + 0.6 * count**0.5 for count in nodes.values()],
            "color": colours,
            "opacity": 1,
            "line": {"color": NEUTRAL, "width": [0 if step else 2 for step, _ in nodes]},
        },
        textfont={"color": list(map(ink_on, colours)), "size": 11 if last > 3 else 13},
        hoverinfo="skip",
        cliponaxis=False,
    )
    names = [*(plotly_text(test, 17) for test in used), "Stop"]
    steps = {"tickvals": list(range(last + 1)), "ticktext": ["Start", *_ORDINALS[:last]]}
    drawn.update_xaxes(steps, range=[-0.11 * last, 1.11 * last], showgrid=False, zeroline=False)
    ticks = {"tickvals": list(range(len(lanes))), "ticktext": names}
    return drawn.update_yaxes(ticks, range=[len(lanes) - 0.55, -0.55], zeroline=False)


def _band(
    x: Floats, y: Floats, start: Node, end: Node, count: int, tests: Sequence[str]
) -> go.Scatter:
    after = f" after {start[1]}" if start[1] else ""
    what = f"have {end[1]}" if end[1] else "stop" if start[1] else "have no test"
    colour = translucent(step_colour(end[1], end[0], tests), 0.5)
    return go.Scatter(
        x=x,
        y=y,
        mode="lines",
        line={"width": max(_WIDEST_BAND * count / 1000, 0.7), "color": colour},
        hovertemplate=plotly_text(f"{count:,} of 1,000 {what}{after}", 40) + "<extra></extra>",
    )
