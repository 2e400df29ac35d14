"""For each test, the highest price that it is worth, and for whom at each price."""

import math

import pandas as pd
import plotly.graph_objects as go

from ....wording import listing
from ... import text
from ...measure_words import Words, price_of
from ...section import Section
from ...style import figure, path_colour
from ...text import plotly_text
from ..figures import LEGEND_BELOW, short
from ..topic import Context, Topic
from ..totals import TAB


def highest_prices(context: Context) -> Section:
    evidence, words = context.evidence, context.words
    table, policy = evidence.price_curves(), evidence.policy
    now = table[table["price"] == table["test"].map(policy.costs)].set_index("test")
    rows = [
        [
            test,
            price_of(row["price"], words.currency),
            text.percent(row["share"]),
            _limit(row, words),
        ]
        for test, row in now.iterrows()
    ]
    worth = "A test is worth what it saves in later costs and health, whatever the budget."
    if evidence.consequences is None:
        worth = (
            "A test is worth what the same money would buy in other tests, or for other patients, "
            "at these settings. The goal of health for the money values it in costs and health."
        )
    priced = table[table["highest_price"].map(math.isfinite)]
    drawn = {
        "The share of patients for whom each test is worth its price": _curves(priced, now, words)
    }
    return Section(
        answer=_sentence(now, words),
        figures=drawn if len(priced) else {},
        caption=f"A threshold price, or headroom, analysis. {worth} The policy is learned anew at "
        "each price, with the other prices as they are. A dot marks today's price.",
        tables={
            "Each test's highest price": pd.DataFrame(
                rows, columns=["Test", "Price now", "Worth it now for", "Highest price"]
            )
        },
        footnote="The highest price is the last at which 1 patient in 100 would have the test. It "
        "has no interval, and rests on those few patients: the curve's middle is firmer.",
        downloads={"price-curves": table},
    )


def _limit(row: pd.Series, words: Words) -> str:
    if math.isnan(row["highest_price"]):
        return "None: not worth having for free"
    return words.money(row["highest_price"]) if math.isfinite(row["highest_price"]) else "Not set"


def _share(row: pd.Series) -> str:
    rare = row["share"] > 0 and row["price"] > row["highest_price"]
    return "under 1%" if rare else text.percent(row["share"])


def _sentence(now: pd.DataFrame, words: Words) -> str:
    sentences = [
        f"At today's {price_of(row['price'], words.currency)}, {test} is worth ordering for "
        f"{_share(row)} of patients; for 1 in 100 it is worth up to "
        f"{words.money(row['highest_price'])}."
        for test, row in now.iterrows()
        if math.isfinite(row["highest_price"])
    ]
    if len(useless := now.index[now["highest_price"].isna()]):
        sentences.append(
            f"The records do not show that {listing(useless)} would help, even for free."
        )
    if (now["highest_price"] == math.inf).any():
        sentences.append(
            "These settings put no limit on spending, so they set no highest price. Lower the "
            "budget, or ask for the most health for the money."
        )
    return " ".join(sentences)


def _curves(table: pd.DataFrame, now: pd.DataFrame, words: Words) -> go.Figure:
    drawn = figure(
        x=plotly_text(text.with_unit("Price of the test", words.currency)),
        y="Patients for whom it is worth ordering",
        yaxis={"tickformat": ".0%", "range": [-0.03, 1.03]},
        showlegend=True,
        legend=LEGEND_BELOW,
    )
    for test, rows in table.groupby("test", sort=False):
        drawn.add_scatter(
            x=rows["price"],
            y=rows["share"],
            name=plotly_text(short(str(test), 44)),
            mode="lines+markers",
            line={"color": path_colour(str(test), list(now.index)), "width": 2.5},
            marker={"size": 12 * (rows["price"] == now.loc[test, "price"]), "opacity": 1},
            hovertemplate="%{y:.0%} at %{x:,.3~r}",
        )
    return drawn


TOPIC = Topic("Highest prices", highest_prices, place=24, tab=TAB)
