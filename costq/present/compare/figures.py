"""Figures that set policies side by side. Each takes a tidy table from `Comparison`."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...comparison.breakdowns import EVERYONE, NO_ONE
from ...comparison.candidates import Candidate
from ...comparison.scorecard import paths_of, scale_of
from ..measure_words import Words, is_share, lower_is_better
from ..style import ACCENT, NEUTRAL, figure, path_colour, path_marker, path_order, translucent
from ..text import path_label, plotly_text

Colours = dict[str, str]
PRACTICE_COLOUR = "#8B6FD6"
_OTHER_COLOURS = ("#CC79A7", "#999933", "#A6763D", "#D1495B", "#5B8C5A", "#6B7480")
_DASHES = ("solid", "longdash", "solid", "dashdot")
_ROW = 42  # pixels
_LABEL_WIDTH = 29  # characters
_LEGEND_BELOW = {"yref": "container", "y": 0, "yanchor": "bottom"}


def policy_colours(candidates: Sequence[Candidate]) -> Colours:
    """A fixed panel has its path's colour."""
    spare, fixed = cycle(_OTHER_COLOURS), {"costq": ACCENT, "practice": PRACTICE_COLOUR}

    def colour(candidate: Candidate) -> str:
        if candidate.kind == "panel":
            return path_colour(next(iter(paths_of(candidate)), "none"), candidate.tests)
        return fixed.get(candidate.kind) or next(spare)

    return {candidate.name: colour(candidate) for candidate in candidates}


def whiskers(rows: pd.DataFrame, of: str = "estimate", colour: str = NEUTRAL) -> dict[str, Any]:
    above, below = rows["upper"] - rows[of], rows[of] - rows["lower"]
    return {"array": above, "arrayminus": below, "color": colour, "thickness": 1.4, "width": 0}


def measure_bars(rows: pd.DataFrame, metric: str, words: Words, colours: Colours) -> go.Figure:
    """One measure; `rows` is indexed by policy. Names sit above the bars, to fit a phone."""
    size = rows["estimate"].median()
    values = [plotly_text(words.figure(metric, value, size=size)) for value in rows["estimate"]]
    labels = [
        f"<b>{value}</b>  {plotly_text(_short(name, 60), _LABEL_WIDTH)}"
        for value, name in zip(values, rows.index, strict=True)
    ]
    # A name that takes more lines pushes its bar down.
    places = np.cumsum([1 + 0.38 * label.count("<br>") for label in labels])
    bars = go.Bar(
        x=rows["estimate"],
        y=places,
        width=0.3,
        orientation="h",
        marker_color=[colours[name] for name in rows.index],
        error_x=whiskers(rows, colour="#76828F"),
        hovertext=_hovers(rows, metric, words),
        hoverinfo="text",
    )
    names = go.Scatter(
        x=np.zeros(len(rows)),
        y=places - 0.16,
        text=labels,
        mode="text",
        textposition="top right",
        cliponaxis=False,
        hoverinfo="skip",
    )
    return figure(
        height=int(_ROW * places[-1]) + 80,
        showlegend=False,
        margin={"t": 48, "l": 4, "r": 14},
        annotations=_heading(metric, words),
        xaxis={"range": [0, 1.03 * rows["upper"].max() or 1], "showgrid": False, "nticks": 5},
        yaxis={"range": [places[-1] + 0.4, 0.3], "visible": False},
    ).add_traces([bars, names])


def _heading(metric: str, words: Words) -> list[dict[str, Any]]:
    better = "lower" if lower_is_better(metric) else "higher"
    per = "per 1,000 patients; " if scale_of(metric) > 1 else ""
    title = f"<b>{plotly_text(_short(words.title(metric)))}</b>"
    corner = {"x": 0, "y": 1, "xref": "paper", "yref": "paper", "showarrow": False}
    corner |= {"xanchor": "left", "yanchor": "bottom"}
    return [
        {**corner, "text": line, "yshift": shift, "font": {"size": points}}
        for line, shift, points in ((title, 22, 15), (f"{per}{better} is better", 5, 11))
    ]


def difference_dots(rows: pd.DataFrame, metric: str, words: Words, colours: Colours) -> go.Figure:
    """Paired differences from a reference, which is the line at zero."""
    better = "left" if lower_is_better(metric) else "right"
    dots = go.Scatter(
        x=rows["estimate"],
        y=np.arange(len(rows)),
        mode="markers",
        marker={"color": [colours[name] for name in rows.index], "size": 11},
        error_x=whiskers(rows),
        hovertext=_hovers(rows, metric, words),
        hoverinfo="text",
    )
    drawn = figure(
        x=plotly_text(f"{words.title(metric)}: difference ({better} is better)", 44),
        height=32 * len(rows) + 100,
        showlegend=False,
    )
    drawn.update_yaxes(row_axis(rows.index))
    drawn.update_xaxes(zerolinecolor=NEUTRAL, zeroline=True, zerolinewidth=2, rangemode="tozero")
    return drawn.update_xaxes(tickformat=".0%" if is_share(metric) else "").add_trace(dots)


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Names down the side, first on top. By position, since a name may look like a number."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [plotly_text(_short(name, 52), 28) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "zeroline": False,
    }


def path_bars(shares: pd.DataFrame, tests: Sequence[str]) -> go.Figure:
    """`shares` is policies x paths."""
    drawn = figure(x="Share of patients", height=34 * len(shares) + 130, barmode="stack")
    for path in sorted(shares, key=lambda path: path_order(path, tests)):
        drawn.add_bar(
            x=shares[path],
            y=np.arange(len(shares)),
            orientation="h",
            name=plotly_text(path_label(path)),
            marker=path_marker(path, tests),
            hovertemplate="%{x:.1%}",
        )
    return drawn.update_yaxes(row_axis(shares.index)).update_xaxes(tickformat=".0%", range=[0, 1])


def calibration_figure(
    table: pd.DataFrame, words: Words, colours: Colours, binary: bool
) -> go.Figure:
    what = "risk" if binary else plotly_text(words.outcome)
    drawn = figure(x=f"Predicted {what}", y=f"Observed {what}", height=420)
    ends = [min(table["predicted"].min(), table["lower"].min()), table["predicted"].max()]
    line = {"color": NEUTRAL, "dash": "dot", "width": 1.5}
    drawn.add_scatter(x=ends, y=ends, mode="lines", line=line, name="Perfect", hoverinfo="skip")
    form = ".1%" if binary else ",.3~r"
    for name, rows in table.groupby("policy", sort=False):
        drawn.add_scatter(
            x=rows["predicted"],
            y=rows["observed"],
            name=plotly_text(name),
            mode="lines+markers",
            line={"color": colours[name], "width": 1.5},
            error_y=whiskers(rows, "observed", translucent(colours[name], 0.6)),
            hovertemplate=f"predicted %{{x:{form}}}, observed %{{y:{form}}}",
        )
    ticks = {"tickformat": ".0%" if binary else ""}
    return drawn.update_xaxes(ticks).update_yaxes(ticks)


def decision_curve_figure(table: pd.DataFrame, words: Words, colours: Colours) -> go.Figure:
    """The first policy has its 95% band."""
    drawn = figure(
        x=plotly_text(f"Risk threshold for {words.procedure}"),
        y="Net cases found, per 1,000",
        height=460,
        legend=_LEGEND_BELOW,
    )
    table = table.assign(**{part: 1000 * table[part] for part in ("estimate", "lower", "upper")})
    first = table[table["policy"] == table["policy"].iloc[0]]
    drawn.add_trace(band(first["threshold"], first))
    plain = {EVERYONE: "Everyone", NO_ONE: "No one"}
    names = {key: f"{who} goes on to {words.procedure}" for key, who in plain.items()}
    colours = {**colours, EVERYONE: "#5F6B78", NO_ONE: "#5F6B78"}
    _add_lines(drawn, table, ("threshold", "estimate"), colours, names, "%{y:,.0f} at %{x:.1%}")
    top = 1.05 * table["estimate"].max()
    return drawn.update_xaxes(tickformat=".1~%").update_yaxes(range=[-0.08 * top, 1.04 * top])


def acceptability_figure(table: pd.DataFrame, axis: str, colours: Colours) -> go.Figure:
    """Policies that never reach a 5% chance are left out."""
    contending = table.groupby("policy")["chance"].transform("max") >= 0.05
    drawn = figure(x=plotly_text(axis, 60), y="Chance of being the best", height=400)
    hover = "%{y:.0%} at %{x:,.3~r}"
    _add_lines(drawn, table[contending], ("willingness", "chance"), colours, {}, hover)
    drawn.update_layout(showlegend=True, legend=_LEGEND_BELOW)
    return drawn.update_yaxes(tickformat=".0%", range=[-0.02, 1.02])


def group_figure(table: pd.DataFrame, metric: str, words: Words, colours: Colours) -> go.Figure:
    """A hollow dot marks a group that the records do not stand for."""
    table = table[table["metric"] == metric]
    groups, policies = list(dict.fromkeys(table["group"])), table.groupby("policy", sort=False)
    drawn = figure(x=plotly_text(words.axis(metric)), height=46 * len(groups) + 120)
    for position, (name, rows) in enumerate(policies):
        symbols = np.where(rows["supported"], "circle", "circle-open")
        drawn.add_scatter(
            x=rows["estimate"],
            y=np.arange(len(rows)) + 0.26 * (position - (len(policies) - 1) / 2),
            name=plotly_text(name),
            mode="markers",
            marker={"color": colours[name], "size": 10, "symbol": symbols},
            error_x=whiskers(rows, colour=colours[name]),
            hovertext=_hovers(rows.set_index("policy"), metric, words),
            hoverinfo="text",
        )
    drawn.update_xaxes(rangemode="tozero", tickformat=".0%" if is_share(metric) else "")
    return drawn.update_yaxes(row_axis(groups))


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


def _add_lines(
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
            name=plotly_text(_short(names.get(name, name), 44)),
            mode="lines",
            line={"color": colour, "width": 3.2 if colour == ACCENT else 1.7, "dash": dash},
            hovertemplate=hover,
        )


def _hovers(rows: pd.DataFrame, metric: str, words: Words) -> list[str]:
    return [plotly_text(f"{name}: {words.cell(metric, row)}") for name, row in rows.iterrows()]


def _short(name: str, most: int = 32) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"
