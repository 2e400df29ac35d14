"""Which test comes first as two prices vary."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ...comparison.evidence import TEST, Evidence
from ...progress import Progress
from ..measure_words import Words
from ..section import Section
from ..style import figure, ink_on, path_colour
from ..text import number, plotly_text, with_unit


def usual_pair(evidence: Evidence) -> tuple[str, str]:
    """The two tests that the first policy orders most, in the listed order."""
    names = evidence.tests
    orders = evidence.only([]).table([TEST + name for name in names])["estimate"].to_numpy()
    first, second = sorted((-orders).argsort(kind="stable")[:2])
    return names[first], names[second]


def price_map(
    evidence: Evidence, pair: tuple[str, str], progress: Progress | None = None
) -> Section:
    words = Words.of(evidence.policy)
    table, policy = evidence.price_map(*pair, progress=progress), evidence.policy
    held = "cost weight" if policy.budget is None else "budget"
    prices = [policy.costs[name] for name in pair]
    return Section(
        answer=_switch_sentence(table, pair, prices, words),
        figures={
            "The first test at each pair of prices": price_map_figure(table, pair, prices, words)
        },
        caption=f"The policy is learned anew for each tile, at the same {held}. The colour is its "
        "commonest first test, and the figure the share of patients who start with it. The map has "
        "no intervals, and where most patients have both tests their order matters little.",
        downloads={"price-map": table},
    )


def _switch_sentence(
    table: pd.DataFrame, pair: tuple[str, str], prices: list[float], words: Words
) -> str:
    """The nearest change of first test as one price moves, the other staying near today's."""
    columns = ["first_price", "second_price"]
    gaps = [(table[column] - price).abs() for column, price in zip(columns, prices, strict=True)]
    held = [gap == gap.min() for gap in gaps]
    now, changes = table.loc[held[0] & held[1], "first_test"].iloc[0], []
    for moved, name in enumerate(pair):
        others = table[held[1 - moved] & (table["first_test"] != now)]
        if len(others):
            tile = others.loc[gaps[moved][others.index].idxmin()]
            price = words.money(tile[columns[moved]])
            changes.append(f"{tile['first_test'] or 'no test'} if {name} cost about {price}")
    lead = f"Near your prices {f'the usual first test is {now}' if now else 'no test is ordered'}."
    if not changes:
        return f"{lead} Moving either price alone, over this range, does not change that."
    return f"{lead} It would be {', or '.join(changes)}."


def price_map_figure(
    table: pd.DataFrame, pair: Sequence[str], prices: Sequence[float], words: Words
) -> go.Figure:
    """A tile for each pair of prices, in its first test's colour. A dot marks today's prices."""
    tests, axis = [test.name for test in words.spec.tests], np.unique(table["first_price"])
    x, y = (plotly_text(with_unit(f"Price of {name}", words.currency)) for name in pair)
    drawn = figure(x=x, y=y, height=470, barmode="overlay", showlegend=True)
    for test, rows in table.groupby("first_test"):
        colour = path_colour(test, tests)
        drawn.add_bar(
            x=np.searchsorted(axis, rows["first_price"]),
            base=np.searchsorted(axis, rows["second_price"]) - 0.47,
            y=np.full(len(rows), 0.94),
            width=0.96,
            name=plotly_text(f"{test} first" if test else "No test"),
            marker={"color": colour, "line": {"width": 0}},
            text=[f"{share:.0%}" if test else "" for share in rows["share"]],
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            textfont={"color": ink_on(colour), "size": 11},
            hoverinfo="name+text",
        )
    if min(prices) > 0:
        here = np.interp(np.log(prices), np.log(axis), np.arange(len(axis)))
        dot = {"size": 13, "color": "#D1495B", "line": {"width": 2, "color": "white"}}
        drawn.add_scatter(
            x=here[:1],
            y=here[1:],
            name="Your prices",
            mode="markers",
            marker=dot,
            hoverinfo="name",
        )
    ticks = {
        "tickvals": list(range(len(axis))),
        "ticktext": [number(price) for price in axis],
        "range": [-0.5, len(axis) - 0.5],
        "showgrid": False,
        "zeroline": False,
    }
    return drawn.update_xaxes(ticks).update_yaxes(ticks)
