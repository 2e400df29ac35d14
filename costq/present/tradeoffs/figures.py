"""A measure against spending."""

from collections.abc import Collection
from itertools import product

import numpy as np
import pandas as pd
from markupsafe import Markup

from ...arrays import Floats
from ..compare.figures import PRACTICE_COLOUR, Colours
from ..measure_words import Words, is_share, lower_is_better
from ..pictures import Area, Line, Mark, Ruler, draw, through
from ..style import ACCENT, NEUTRAL, translucent
from ..text import MINUS, number

_SHAPES = {"costq": "circle", "practice": "square", "panel": "diamond"}
_KEYS = (
    ("COST-Q at each budget", "line", ACCENT),
    ("At your settings", "circle", ACCENT),
    ("Current practice", "square", PRACTICE_COLOUR),
    ("Fixed panels", "diamond", NEUTRAL),
)
# A label's size, as a share of the plot's width and height.
_LETTER, _LINE = 0.0105, 0.06
_HEIGHTS = {"y": "estimate", "top": "upper", "bottom": "lower"}


def tradeoff_figure(
    points: pd.DataFrame,
    metric: str,
    words: Words,
    colours: Colours,
    *,
    budget: float | None,
    named: Collection[str],
    over: str = "",
) -> Markup:
    """`points` has policy, kind, cost, estimate, lower and upper. Those `named` get a label.

    `over` ends the title.
    """
    points = points.dropna(subset="estimate")
    # Axes and labels leave the chosen policy out, so that they stand still while it moves.
    steady = points[points["kind"] != "costq"]
    low, high = (
        steady[["lower", "estimate"]].min(axis=None),
        steady[["upper", "estimate"]].max(axis=None),
    )
    margin = 0.08 * (high - low or abs(high) or 1.0)
    across, up = Ruler(0, 1.04 * steady["cost"].max() or 1.0), Ruler(low - margin, high + margin)
    points = points.assign(
        x=points["cost"].map(across.at),
        hover=[
            f"{row['policy']}, at {words.money(row['cost'])}: {words.cell(metric, row)}"
            for _, row in points.iterrows()
        ],
        **{y: 100 - points[of].map(up.at) for y, of in _HEIGHTS.items()},
    )
    curve = points[points["kind"] == "frontier"].sort_values("cost")
    marked = points[points["kind"] != "frontier"]
    labels = marked["policy"].where(marked["policy"].isin(named), "")
    placed = _with_label_places(marked.assign(label=labels)[marked["kind"] != "costq"])
    marked = marked.join(placed[["label", "place"]]).fillna({"label": "", "place": ""})
    grey = translucent(NEUTRAL, 0.55)
    whiskers = [
        Line(through([(p.x, p.top), (p.x, p.bottom)]), ACCENT if p.kind == "costq" else grey, 1.4)
        for p in marked.itertuples()
    ]
    marks = [
        Mark(
            *(p.x, p.y, 17 if p.kind == "costq" else 13, colours[p.policy], p.hover),
            _SHAPES.get(p.kind, "triangle"),
            label=p.label,
            place=p.place,
        )
        for p in marked[::-1].itertuples()
    ]
    band = [*curve[["x", "top"]].to_numpy(), *curve[["x", "bottom"]].to_numpy()[::-1]]
    return draw(
        "plot",
        title=words.axis(metric) + over,
        subtitle=f"{'lower' if lower_is_better(metric) else 'higher'} is better",
        x_title=words.axis("cost"),
        x_ticks=[(across.at(tick), number(tick, 6)) for tick in across.ticks],
        y_ticks=[(100 - up.at(tick), _tick(tick, metric)) for tick in up.ticks],
        height=270,
        areas=[Area(through(band), ACCENT, 0.14)],
        lines=[Line(through(curve[["x", "y"]].to_numpy()), ACCENT, 2.5), *whiskers],
        marks=marks,
        keys=_KEYS,
        rule=across.at(budget) if budget is not None and budget <= across.high else None,
        style="cq-crowded" if len(marked) > 6 else "",
    )


def _tick(value: float, metric: str) -> str:
    written = f"{number(100 * value, 6)}%" if is_share(metric) else number(value, 6)
    return written.replace("-", MINUS)


def _with_label_places(points: pd.DataFrame) -> pd.DataFrame:
    """Each label takes the first free corner of its marker; with none free it is left to hover."""
    xs, ys = points["x"] / 100, 1 - points["y"] / 100
    taken = [
        np.array([x - 0.008, x + 0.008, y - 0.015, y + 0.015]) for x, y in zip(xs, ys, strict=True)
    ]
    labels, places = [], []
    for label, x, y in zip(points["label"], xs, ys, strict=True):
        corners = _corners(x, y, _LETTER * len(label)) if label else {}
        free = [place for place, box in corners.items() if _is_free(box, taken)]
        taken += [corners[place] for place in free[:1]]
        labels.append(label if free else "")
        places.append(free[0] if free else "")
    return points.assign(label=labels, place=places)


def _corners(x: float, y: float, width: float) -> dict[str, Floats]:
    sides = {"right": (x + 0.01, x + 0.01 + width), "left": (x - 0.01 - width, x - 0.01)}
    levels = {"bottom": (y - 0.016 - _LINE, y - 0.016), "top": (y + 0.016, y + 0.016 + _LINE)}
    inward = sorted(sides, reverse=x < 0.5)  # on a phone, labels are wider than reckoned here
    return {f"{v}-{h}": np.array([*sides[h], *levels[v]]) for h, v in product(inward, levels)}


def _is_free(box: Floats, taken: list[Floats]) -> bool:
    left, right, bottom, top = box
    hits = any(left < r and right > lf and bottom < t and top > b for lf, r, b, t in taken)
    return not hits and left >= -0.03 and right <= 1.01
