"""A measure against spending."""

from collections.abc import Collection
from itertools import product

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...arrays import Floats
from ..compare.figures import Colours, band, whiskers
from ..measure_words import Words, is_share, lower_is_better
from ..style import ACCENT, NEUTRAL, figure, translucent
from ..text import plotly_text

_SYMBOLS = {"costq": "circle", "practice": "square", "panel": "diamond"}
_KEYS = {"practice": "Current practice", "panel": "Fixed panels"}
# A label's size, as a share of the plot's width and height.
_LETTER, _LINE = 0.0115, 0.055


def tradeoff_figure(
    points: pd.DataFrame,
    metric: str,
    words: Words,
    colours: Colours,
    *,
    budget: float | None,
    named: Collection[str],
) -> go.Figure:
    """`points` has policy, kind, cost, estimate, lower and upper. Those `named` get a label."""
    better = "lower" if lower_is_better(metric) else "higher"
    drawn = figure(
        x=plotly_text(words.axis("cost")),
        y=f"{plotly_text(words.axis(metric))}<br><sup>{better} is better</sup>",
        height=440,
    )
    curve = points[points["kind"].isin(["frontier", "costq"])].sort_values("cost")
    drawn.add_trace(band(curve["cost"], curve))
    drawn.add_scatter(
        x=curve["cost"],
        y=curve["estimate"],
        name="COST-Q at each budget",
        mode="lines",
        line={"color": ACCENT, "width": 2.5},
        hovertext=_hovers(curve.assign(policy="COST-Q"), metric, words),
        hoverinfo="text",
    )
    reach = 1.06 * (max(points["cost"].max(), min(budget or 0, 2 * points["cost"].max())) or 1.0)
    marked = points[points["kind"] != "frontier"]
    marked = marked.assign(label=[name if name in named else "" for name in marked["policy"]])
    marked = _with_label_places(marked, reach, points["lower"].min(), points["upper"].max())
    kinds = marked["kind"].where(marked["kind"].isin(list(_SYMBOLS)), "other")
    for kind, rows in reversed(list(marked.groupby(kinds, sort=False))):
        drawn.add_trace(_markers(rows, kind, metric, words, colours))
    if budget is not None and budget <= reach:
        line = {"color": NEUTRAL, "dash": "dot", "width": 1.5}
        place = {"x": budget, "y": 0, "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        drawn.add_shape(type="line", x0=budget, x1=budget, y0=0, y1=1, yref="paper", line=line)
        drawn.add_annotation(text="Budget", showarrow=False, **place)
    drawn.update_xaxes(range=[-0.03 * reach, reach])
    return drawn.update_yaxes(tickformat=".0%" if is_share(metric) else "")


def _markers(
    rows: pd.DataFrame, kind: str, metric: str, words: Words, colours: Colours
) -> go.Scatter:
    chosen = kind == "costq"
    return go.Scatter(
        x=rows["cost"],
        y=rows["estimate"],
        name=_KEYS.get(kind, "The chosen policy" if chosen else "Other policies"),
        mode="markers+text",
        text=[plotly_text(label) for label in rows["label"]],
        textposition=rows["place"].tolist(),
        textfont={"size": 12},
        cliponaxis=False,
        marker={
            "symbol": _SYMBOLS.get(kind, "triangle-up"),
            "size": 16 if chosen else 11,
            "color": [colours[name] for name in rows["policy"]],
            "line": {"color": "white", "width": 1},
        },
        error_y=whiskers(rows, colour=ACCENT if chosen else translucent(NEUTRAL, 0.55)),
        hovertext=_hovers(rows, metric, words),
        hoverinfo="text",
    )


def _with_label_places(points: pd.DataFrame, reach: float, low: float, high: float) -> pd.DataFrame:
    """Each label takes the first free corner of its marker; with none free it is left to hover."""
    xs, ys = points["cost"] / reach, (points["estimate"] - low) / ((high - low) or 1.0)
    taken = [
        np.array([x - 0.008, x + 0.008, y - 0.015, y + 0.015]) for x, y in zip(xs, ys, strict=True)
    ]
    labels, places = [], []
    for label, x, y in zip(points["label"], xs, ys, strict=True):
        corners = _corners(x, y, _LETTER * len(label)) if label else {}
        free = [place for place, box in corners.items() if _is_free(box, taken)]
        taken += [corners[place] for place in free[:1]]
        labels.append(label if free else "")
        places.append(free[0] if free else "top center")
    return points.assign(label=labels, place=places)


def _corners(x: float, y: float, width: float) -> dict[str, Floats]:
    sides = {"right": (x + 0.01, x + 0.01 + width), "left": (x - 0.01 - width, x - 0.01)}
    levels = {"bottom": (y - 0.016 - _LINE, y - 0.016), "top": (y + 0.016, y + 0.016 + _LINE)}
    inward = sorted(sides, reverse=x < 0.7)  # on a phone, labels are wider than reckoned here
    return {f"{v} {h}": np.array([*sides[h], *levels[v]]) for v, h in product(levels, inward)}


def _is_free(box: Floats, taken: list[Floats]) -> bool:
    left, right, bottom, top = box
    hits = any(left < r and right > lf and bottom < t and top > b for lf, r, b, t in taken)
    return not hits and left >= -0.03 and right <= 1.01


def _hovers(rows: pd.DataFrame, metric: str, words: Words) -> list[str]:
    return [
        plotly_text(f"{row['policy']}, at {words.money(row['cost'])}: {words.cell(metric, row)}")
        for _, row in rows.iterrows()
    ]
