"""Figures and sentences about who has which tests."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from ...evaluation.paths import PathShares, Route, whole_people
from ...wording import listing
from ..pictures import Band, Bar, Line, Mark, Ruler, Stack, draw, stacked
from ..section import Section
from ..style import OTHER_PATHS, ink_on, path_colour, path_fill, path_order, translucent
from ..text import path_label

MOST_PATHS = 8
_CAPTION = (
    "A path is the tests that a patient has, in order. Where a result is missing, it is estimated "
    "from like patients."
)

_BY_COUNT = ("#B4BCC6", "#D3EEE3", "#93D4C5", "#4DB3B0", "#1D8EA0", "#22689A", "#41478F")
_ORDINALS = ("1st", "2nd", "3rd", "4th", "5th", "6th", "7th")
_WIDEST_BAND = 26  # pixels, for everyone


def who_has_what(shares: PathShares, tests: Sequence[str], *, by_count: bool = False) -> Section:
    parts = [f"{n:,} {'has' if n == 1 else 'have'} {what}" for n, what in path_phrases(shares)]
    bars = quintile_bars(shares, tests, by_count=by_count or too_many_paths(shares))
    return Section(
        answer=f"Of 1,000 patients, {listing(parts)}.",
        figures={"Paths by risk group": bars, "The flow of 1,000 patients": flow(shares, tests)},
        caption=_CAPTION,
        downloads={"paths": shares.table()},
    )


def too_many_paths(shares: PathShares) -> bool:
    """Whether bars by path would leave more than a quarter of the patients under "other"."""
    return bool(np.sort(shares.overall)[::-1][MOST_PATHS:].sum() > 0.25)


def quintile_bars(shares: PathShares, tests: Sequence[str], *, by_count: bool = False) -> Markup:
    """A stacked bar for each risk group: by path, or by the number of tests."""
    groups = shares.groups
    unit = groups.unit if groups.unit in ("", "%") else f" {groups.unit}"
    bands = _by_count(shares) if by_count else _by_path(shares, tests)
    stacks = []
    for g, (name, span) in enumerate(zip(groups.names, groups.ranges, strict=True)):
        own = np.array([shares.by_group[rows, g].sum() for rows in bands.values()])
        about = " · ".join(filter(None, [span and span + unit, f"{groups.sizes[g]:,} patients"]))
        stacks.append(Stack(name, about, own.tolist(), [f"{n}%" for n in whole_people(own, 100)]))
    return stacked("Paths by risk group", groups.title, list(bands), stacks)


def _by_path(shares: PathShares, tests: Sequence[str]) -> dict[Band, list[int]]:
    return {Band.of_path(path, tests): rows for path, rows in _pooled(shares).items()}


def _pooled(shares: PathShares) -> dict[str, list[int]]:
    """The routes that each shown path stands for: the rare ones share a place."""
    ranked = np.argsort(-shares.overall, kind="stable").tolist()
    shown = len(ranked) if len(ranked) <= MOST_PATHS else MOST_PATHS - 1
    paths = {" > ".join(shares.routes[r]): [r] for r in sorted(ranked[:shown])}
    return paths | ({OTHER_PATHS: ranked[shown:]} if ranked[shown:] else {})


def _by_count(shares: PathShares) -> dict[Band, list[int]]:
    counts = np.array([len(route) for route in shares.routes])
    names = ["No test", "1 test", *(f"{k} tests" for k in range(2, len(_BY_COUNT)))]
    return {
        Band(names[k], _BY_COUNT[k], ink_on(_BY_COUNT[k])): np.flatnonzero(counts == k).tolist()
        for k in np.unique(counts).tolist()
    }


def path_bars(shares: PathShares, tests: Sequence[str]) -> Markup:
    """A bar for each path, of 1,000 patients."""
    everyone = whole_people(shares.overall, 1000)
    people = {path: int(everyone[rows].sum()) for path, rows in _pooled(shares).items()}
    rows = [
        Bar(
            f"{path} only" if path in tests else path_label(path),
            f"{people[path]:,}",
            people[path] / 10,
            path_fill(path, tests),
        )
        for path in sorted(people, key=lambda path: path_order(path, tests))
        if people[path]
    ]
    return draw("bars", title="Who has which tests", subtitle="of 1,000", rows=rows)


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


def flow(shares: PathShares, tests: Sequence[str]) -> Markup:
    """1,000 patients from left to right. Each test has a lane, so long names have room."""
    bands: Counter[tuple[Node, Node]] = Counter()
    nodes = Counter[Node]({(0, None): 1000})
    for route, count in per_thousand(shares).items():
        for start, end in pairwise(enumerate([None, *route, None])):
            bands[start, end] += count
            nodes[end] += count
    lanes: list[str | None] = [*tests, None]
    last = max(step for step, _ in nodes)
    across, down = Ruler(-0.13 * last, 1.08 * last), Ruler(-0.5, len(lanes) - 0.5)

    def at(node: Node) -> tuple[float, float]:
        return across.at(node[0]), down.at(
            lanes.index(node[1]) if node[0] else len(lanes) // 2 - 0.5
        )

    def mark(node: Node, count: int) -> Mark:
        step, test = node
        size = round((22 if last > 3 else 30) + 0.6 * count**0.5)
        colour = step_colour(test, step, tests)
        doing = f"have {test}" if test else "stop" if step else "start"
        return Mark(*at(node), size, colour, f"{count:,} {doing}", figure=f"{count:,}")

    return draw(
        "plot",
        title="The flow of 1,000 patients",
        subtitle="from test to test, until they stop",
        x_title="Decision",
        x_ticks=[(across.at(k), name) for k, name in enumerate(["Start", *_ORDINALS[:last]])],
        y_ticks=[(down.at(k), name) for k, name in enumerate([*tests, "Stop"])],
        height=max(250, 56 * len(lanes)),
        lines=[_band(at(a), at(b), a, b, count, tests) for (a, b), count in bands.most_common()],
        marks=[mark(node, count) for node, count in nodes.items()],
        style="cq-lanes",
    )


Point = tuple[float, float]


def _band(left: Point, right: Point, start: Node, end: Node, n: int, tests: Sequence[str]) -> Line:
    after = f" after {start[1]}" if start[1] else ""
    what = f"have {end[1]}" if end[1] else "stop" if start[1] else "have no test"
    (x0, y0), (x1, y1), middle = left, right, round((left[0] + right[0]) / 2, 2)
    return Line(
        f"M{x0},{y0} C{middle},{y0} {middle},{y1} {x1},{y1}",
        translucent(step_colour(end[1], end[0], tests), 0.5),
        round(max(_WIDEST_BAND * n / 1000, 0.7), 1),
        f"{n:,} of 1,000 {what}{after}",
    )
