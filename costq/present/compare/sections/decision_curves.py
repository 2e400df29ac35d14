"""Net benefit at each risk threshold."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from ....comparison.breakdowns import EVERYONE, NO_ONE
from ....comparison.evidence import (
    ALWAYS_ALL,
    ALWAYS_STOP,
)
from ...measure_words import (
    Words,
    meaning,
)
from ...section import Section
from ...style import figure
from ...text import plotly_text
from ..figures import (
    LEGEND_BELOW,
    Colours,
    add_lines,
    band,
    policy_colours,
)
from ..topic import Context, Topic


def decision_curves(context: Context, shown: Sequence[str] = ()) -> Section:
    """With `shown`, only those policies are drawn. The download has them all."""
    evidence, words = context.evidence, context.words
    table, own = evidence.decision_curves(), evidence.policies[0]
    useful = table[table["policy"] == own].set_index("threshold")["useful"]
    beats = f"clearly better than both sending everyone on to {words.procedure} and sending no one"
    answer = f"At no risk threshold is {own} {beats}."
    if len(run := _longest_run(useful)):
        low, high = (f"{100 * threshold:g}%" for threshold in run[[0, -1]])
        where = f"a risk threshold of {low}" if low == high else f"thresholds from {low} to {high}"
        answer = f"At {where}, {own} is {beats}."
    drawn = table[table["policy"].isin([*(shown or evidence.policies), EVERYONE, NO_ONE])]
    colours = policy_colours(evidence)
    return Section(
        answer=answer,
        figures={"Net benefit by threshold": decision_curve_figure(drawn, words, colours)},
        caption=f"{meaning('net_cases')} Higher is better; the price of tests is not counted. The "
        f"band is the 95% interval for {own}.",
        downloads={"decision-curves": table},
    )


def _longest_run(holds: pd.Series) -> pd.Index:
    runs = (~holds).cumsum()[holds]
    return runs.index[runs == runs.mode().iloc[0]] if len(runs) else runs.index


def decision_curve_figure(table: pd.DataFrame, words: Words, colours: Colours) -> go.Figure:
    """The first policy has its 95% band."""
    drawn = figure(
        x=plotly_text(f"Risk threshold for {words.procedure}"),
        y="Net cases found, per 1,000",
        height=460,
        legend=LEGEND_BELOW,
    )
    table = table.assign(**{part: 1000 * table[part] for part in ("estimate", "lower", "upper")})
    first = table[table["policy"] == table["policy"].iloc[0]]
    drawn.add_trace(band(first["threshold"], first))
    plain = {EVERYONE: "Everyone", NO_ONE: "No one"}
    names = {key: f"{who} goes on to {words.procedure}" for key, who in plain.items()}
    colours = {**colours, EVERYONE: "#5F6B78", NO_ONE: "#5F6B78"}
    add_lines(drawn, table, ("threshold", "estimate"), colours, names, "%{y:,.0f} at %{x:.1%}")
    top = 1.05 * table["estimate"].max()
    return drawn.update_xaxes(tickformat=".1~%").update_yaxes(range=[-0.08 * top, 1.04 * top])


def _printed(context: Context) -> dict[str, Section]:
    drawn = [context.evidence.policies[0], context.reference, ALWAYS_STOP, ALWAYS_ALL]
    return {"Decision curves": decision_curves(context, drawn)}


TOPIC = Topic(
    "Decision curves",
    decision_curves,
    place=32,
    tab="Accuracy",
    applies=lambda evidence: evidence.binary,
    printed=_printed,
)
