"""What the figures that set policies side by side have in common."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...comparison.breakdowns import EVERYONE, NO_ONE
from ...comparison.evidence import Entry, Evidence
from ..measure_words import Words
from ..style import ACCENT, NEUTRAL, path_colour, translucent
from ..text import plotly_text

Colours = dict[str, str]
PRACTICE_COLOUR = "#8B6FD6"
_OTHER_COLOURS = ("#CC79A7", "#999933", "#A6763D", "#D1495B", "#5B8C5A", "#6B7480")
_DASHES = ("solid", "longdash", "solid", "dashdot")
LEGEND_BELOW = {"yref": "container", "y": 0, "yanchor": "bottom"}


def policy_colours(evidence: Evidence) -> Colours:
    """A fixed panel has its path's colour."""
    spare, fixed = cycle(_OTHER_COLOURS), {"costq": ACCENT, "practice": PRACTICE_COLOUR}

    def colour(entry: Entry) -> str:
        if entry.kind == "panel":
            return path_colour(next(iter(entry.paths), "none"), entry.tests)
        return fixed.get(entry.kind) or next(spare)

    return {entry.name: colour(entry) for entry in evidence.entries}


def whiskers(rows: pd.DataFrame, of: str = "estimate", colour: str = NEUTRAL) -> dict[str, Any]:
    above, below = rows["upper"] - rows[of], rows[of] - rows["lower"]
    return {"array": above, "arrayminus": below, "color": colour, "thickness": 1.4, "width": 0}


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Names down the side, first on top. By position, since a name may look like a number."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [plotly_text(short(name, 52), 28) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "zeroline": False,
    }


def band(x: pd.Series, rows: pd.DataFrame) -> go.Scatter:
    return go.Scatter(
        x=np.r_[x, x[::-1]],
        y=np.r_[rows["upper"], rows["lower"][::-1]],
        mode="none",
        fill="toself",
        fillcolor=translucent(ACCENT, 0.14),
        hoverinfo="skip",
        showlegend=False,
    )


def add_lines(
    drawn: go.Figure,
    table: pd.DataFrame,
    columns: tuple[str, str],
    colours: Colours,
    names: dict[str, str],
    hover: str,
) -> None:
    for position, (name, rows) in enumerate(table.groupby("policy", sort=False)):
        colour = colours[name]
        usual = _DASHES[position % len(_DASHES)] if position > 1 else "solid"
        dash = {EVERYONE: "dash", NO_ONE: "dot"}.get(name, usual)
        drawn.add_scatter(
            x=rows[columns[0]],
            y=rows[columns[1]],
            name=plotly_text(short(names.get(name, name), 44)),
            mode="lines",
            line={"color": colour, "width": 3.2 if colour == ACCENT else 1.7, "dash": dash},
            hovertemplate=hover,
        )


def hovers(rows: pd.DataFrame, metric: str, words: Words) -> list[str]:
    return [plotly_text(f"{name}: {words.cell(metric, row)}") for name, row in rows.iterrows()]


def short(name: str, most: int = 32) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"
