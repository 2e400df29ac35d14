"""What a year of each policy would cost, against the reference."""

import pandas as pd
import plotly.graph_objects as go

from ....comparison.evidence import COSTQ, SAME
from ... import text
from ...measure_words import MARKS_CAPTION, Words
from ...section import Section
from ...style import NEUTRAL, figure
from ...text import plotly_text
from ..figures import Colours, hovers, policy_colours, row_axis, whiskers
from ..findings import mention
from ..topic import Context, Topic
from ..totals import LEFT_OUT, PATIENTS, TAB, choices, money_interval, more_or_less

_TITLES = {"cost": "Tests", "later_cost": "What follows", "total_cost": "In all"}


def budget_impact(context: Context, patients: float) -> Section:
    evidence, reference, words = choices(context), context.reference, context.words
    table = evidence.budget_impact(patients, reference=reference)
    metrics = [metric for metric in table.index.unique("metric") if metric != "health"]
    main = "total_cost" if "total_cost" in metrics else "cost"
    # Written as test spending is, to three digits, which is all that a year's estimate holds.
    readable = pd.DataFrame({"Policy": table.index.unique("policy")})
    for metric in metrics:
        rows, like = table.xs(metric, level="metric"), "cost" if metric in _TITLES else metric
        cells = [words.cell(like, row) for _, row in rows.iterrows()]
        readable[_TITLES.get(metric) or words.title(metric)] = pd.Series(cells, dtype=object)
    counted = "the tests and all that follows them"
    if main == "cost":
        counted = "the tests alone (the goal of most health for the money counts what follows too)"
    bars = _bars(table.xs(main, level="metric"), reference, words, policy_colours(context.evidence))
    return Section(
        answer=_sentence(table.loc[COSTQ], main, patients, reference, words),
        figures={f"Each policy's yearly cost, less that of {mention(reference)}": bars},
        caption=f"A budget impact analysis, of {counted}. It takes every patient to be like those "
        "in the records and to follow the policy from the first day. Lines are 95% intervals.",
        tables={f"A year's change from {mention(reference)}": readable},
        footnote=f"{MARKS_CAPTION} {LEFT_OUT}",
        downloads={"budget-impact": table.reset_index()},
    )


def _sentence(own: pd.DataFrame, main: str, patients: float, reference: str, words: Words) -> str:
    lead, row = f"For {text.whole(patients)} patients a year, {COSTQ}", own.loc[main]
    if row["verdict"] == SAME:
        return f"{lead} costs the same as {mention(reference)}."
    change = {metric: more_or_less(gap, words) for metric, gap in own["estimate"].items()}
    whole, interval = f"{change[main]} than {mention(reference)}", money_interval(row, words)
    if main == "cost":
        return f"{lead} spends {whole} on tests {interval}."
    return (
        f"{lead} costs {whole} {interval}: {change['cost']} on tests, and {change['later_cost']} "
        "on what follows."
    )


def _bars(rows: pd.DataFrame, reference: str, words: Words, colours: Colours) -> go.Figure:
    title = text.with_unit(f"A year's cost, less that of {mention(reference)}", words.currency)
    return figure(
        x=plotly_text(title, 44),
        height=40 * len(rows) + 100,
        xaxis={"zerolinecolor": NEUTRAL, "zerolinewidth": 2},
        yaxis=row_axis(list(rows.index)) | {"showgrid": False},
    ).add_bar(
        x=rows["estimate"],
        y=list(range(len(rows))),
        orientation="h",
        width=0.5,
        marker_color=[colours[name] for name in rows.index],
        error_x=whiskers(rows, colour="#76828F"),
        hovertext=hovers(rows, "cost", words),
        hoverinfo="text",
    )


TOPIC = Topic("Budget impact", budget_impact, place=26, tab=TAB, inputs=lambda _: [PATIENTS])
