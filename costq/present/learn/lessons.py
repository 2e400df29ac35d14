"""Figures for the lessons. All of their patients are simulated."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...simulation.lessons import TEST_NAMES, Backward, Opening, OrderingLesson
from ..style import ACCENT, HARM, NEUTRAL, figure, ink_on, path_colour, translucent
from ..text import plotly_text
from .study import violins

_DOLLARS = {"tickprefix": "&#36;", "tickformat": ",.0f"}
_DASHED = {"color": NEUTRAL, "dash": "dash", "width": 2}
_HEIGHT = 340


def ordering_bars(ordering: OrderingLesson) -> go.Figure:
    drawn = figure(x="Fifth of the risk score", y="Share of patients", height=_HEIGHT)
    names = ["No test", *(f"{name} alone" for name in TEST_NAMES), "Both"]
    paths = ["", *TEST_NAMES, " > ".join(TEST_NAMES)]
    for state in reversed(range(len(names))):
        colour = path_colour(paths[state], TEST_NAMES)
        drawn.add_bar(
            x=[name.split()[0] for name in ordering.shares.index],
            y=ordering.shares[state],
            name=names[state],
            marker_color=colour,
            texttemplate="%{y:.0%}",
            textposition="inside",
            textfont_color=ink_on(colour),
            hovertemplate="%{y:.0%}",
        )
    drawn.update_layout(barmode="stack", uniformtext={"minsize": 11, "mode": "hide"})
    return drawn.update_yaxes(tickformat=".0%", range=[0, 1])


def estimates(
    table: pd.DataFrame, names: Mapping[str, str], biased: Mapping[str, bool], title: str
) -> go.Figure:
    """A row for each named column, with a dot for each hospital and a bar at their mean."""
    drawn = figure(x=title, height=130 + 65 * len(names), showlegend=False)
    for row, column in enumerate(names):
        values, off = table[column], biased[column]
        colour = HARM if off else ACCENT
        drawn.add_scatter(
            x=values,
            y=row + np.linspace(-0.2, 0.2, len(values)),
            mode="markers",
            marker={"color": translucent(colour, 0.55), "size": 8},
            hovertemplate="One hospital: %{x:,.0f}<extra></extra>",
        )
        drawn.add_scatter(
            x=[values.mean()] * 2,
            y=[row - 0.32, row + 0.32],
            mode="lines",
            line={"color": colour, "width": 4},
            hovertemplate="Mean: %{x:,.0f}<extra></extra>",
        )
    truth = table["truth"].mean()
    drawn.add_vline(truth, line=_DASHED, annotation_text="Truth", annotation_position="top")
    labels = [
        f"{plotly_text(name, 16)}<br><b>{'biased' if biased[column] else 'on target'}</b>"
        for column, name in names.items()
    ]
    rows = {"tickvals": list(range(len(names))), "ticktext": labels}
    drawn.update_xaxes(range=[0.6 * truth, max(1.5 * truth, 1.05 * table.max(axis=None))])
    return drawn.update_yaxes(rows, range=[len(names) - 0.5, -0.5], showgrid=False, zeroline=False)


def last_decision(opening: Opening, price: float) -> go.Figure:
    """The other test's worth against its `price`, after each result of the opening test."""
    first, other = TEST_NAMES[opening.test], TEST_NAMES[1 - opening.test]
    drawn = figure(x=f"Risk after the {first.lower()}", y=f"Worth of the {other.lower()}")
    colour = path_colour(f"{first} > {other}", TEST_NAMES)
    density = opening.chance / np.gradient(opening.risk)
    drawn.add_scatter(
        x=opening.risk,
        y=density / density.max(),
        yaxis="y2",
        name="Where the risk may land",
        fill="tozeroy",
        fillcolor=translucent(NEUTRAL, 0.25),
        mode="none",
        hoverinfo="skip",
    )
    x, worth = opening.risk, opening.second_worth
    drawn.add_scatter(
        x=np.r_[x, x[-1], x[0]],
        y=np.r_[np.maximum(worth, price), price, price],
        name="Gain over its price",
        mode="none",
        fill="toself",
        fillcolor=translucent(colour, 0.35),
        hoverinfo="skip",
    )
    drawn.add_scatter(
        x=x,
        y=worth,
        line={"color": colour, "width": 3},
        showlegend=False,
        hovertemplate="At %{x:.0%}: &#36;%{y:,.0f}<extra></extra>",
    )
    drawn.add_hline(price, line=_DASHED, annotation_text="Price", annotation_position="top right")
    drawn.update_layout(
        height=_HEIGHT,
        yaxis={**_DOLLARS, "range": [0, 1.15 * max(worth.max(), price)]},
        yaxis2={"overlaying": "y", "visible": False, "range": [0, 3], "fixedrange": True},
    )
    return drawn.update_xaxes(tickformat=".0%", range=[0, 1])


def first_decision(backward: Backward) -> go.Figure:
    """For each first test, what it gives and what it costs."""
    drawn = figure(y="Worth to this patient", height=_HEIGHT, barmode="relative", bargap=0.45)
    openings = backward.openings
    names = [
        f"{TEST_NAMES[own.test]} first<br><b>net {'-' * (own.net_worth < 0)}&#36;"
        f"{abs(own.net_worth):,.0f}</b>"
        for own in openings
    ]
    for name, colour, amounts in (
        ("Its result", ACCENT, [own.own_worth for own in openings]),
        ("Option to go on", "#7CC4C1", [own.option_worth for own in openings]),
        ("Its price", HARM, [-own.price for own in openings]),
    ):
        drawn.add_bar(
            x=names,
            y=amounts,
            name=name,
            marker_color=colour,
            texttemplate="%{y:+,.0f}",
            textposition="inside",
            insidetextanchor="middle",
            textfont_color=ink_on(colour),
            hovertemplate="%{y:+,.0f}",
        )
    drawn.update_layout(uniformtext={"minsize": 11, "mode": "hide"})
    return drawn.update_yaxes(_DOLLARS, zerolinecolor=NEUTRAL)


def belief(curves: pd.DataFrame, column: str, *, broken: bool) -> go.Figure:
    """One model of `robustness.model_curves` beside the truth: "chance" or "worth"."""
    title = "Chance of the urine test" if column == "chance" else "Worth of the urine test"
    drawn = figure(x="Risk after the blood test", y=title, height=250, hovermode=False)
    line = {"color": HARM if broken else ACCENT, "width": 3}
    drawn.add_scatter(x=curves["risk"], y=curves[column], mode="lines", name="Model", line=line)
    truth = curves[f"true_{column}"]
    drawn.add_scatter(x=curves["risk"], y=truth, mode="lines", name="Truth", line=_DASHED)
    drawn.update_yaxes(
        {"tickformat": ".0%"} if column == "chance" else _DOLLARS, rangemode="tozero"
    )
    return drawn.update_xaxes(tickformat=".0%")


def study_violins(results: pd.DataFrame) -> go.Figure:
    """Regret at one size, under panel titles that are narrow enough for a phone."""
    drawn = violins(results, "regret")
    return drawn.for_each_annotation(
        lambda title: title.update(text=plotly_text(title.text.partition("<br>")[0], 14))
    )
