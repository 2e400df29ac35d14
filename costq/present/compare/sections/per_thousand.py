"""What each policy does for 1,000 patients."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ....comparison.evidence import (
    COUNTS,
    TEST,
)
from ....wording import listing
from ... import text
from ...measure_words import (
    MARKS_CAPTION,
    Words,
    lower_is_better,
    scale_of,
    threshold_percent,
)
from ...section import Section
from ...style import figure
from ...text import plotly_text
from ..figures import (
    Colours,
    hovers,
    policy_colours,
    short,
    whiskers,
)
from ..findings import mention
from ..topic import Context, Topic

_ROW = 42  # pixels
_LABEL_WIDTH = 29  # characters


def per_thousand(context: Context) -> Section:
    evidence, reference, words = context.evidence, context.reference, context.words
    metrics, colours = (
        evidence.thousand_metrics,
        policy_colours(evidence),
    )
    drawn = ["cost", *(["procedures_avoided", "cases_missed"] if evidence.binary else ["rmse"])]
    table, gaps, shown = (
        evidence.table(metrics),
        evidence.table(metrics, reference),
        evidence.table(drawn),
    )
    tests = [metric for metric in metrics if metric.startswith(TEST)]
    tables, compared = {}, [*tests, "spending"]
    if evidence.binary:
        thresholds = [threshold_percent(t) for t in evidence.thresholds()]
        counts = words.grid(table, COUNTS).assign(**{"Risk threshold": thresholds})
        tables["Procedures and cases, per 1,000 patients"] = counts
        compared = ["spending", "procedures_avoided", "needless_procedures", "cases_missed"]
    tables["Tests and spending, per 1,000 patients"] = words.grid(table, [*tests, "spending"])
    tables[f"Differences from {mention(reference)}, per 1,000 patients"] = words.grid(
        gaps, compared
    )
    return Section(
        answer=in_whole_people(
            evidence.policies[0], table.loc[evidence.policies[0], "estimate"], words
        ),
        figures={
            f"{words.axis(m)}, for each policy": measure_bars(
                shown.xs(m, level="metric"), m, words, colours
            )
            for m in drawn
        },
        caption=f"{words.action_rule(evidence.action_rule)} Lines and brackets are 95% "
        "intervals. "
        "Each test's count is estimated on its own, so it can differ a little from the sum of the "
        "paths that hold it.",
        tables=tables,
        footnote=f"{MARKS_CAPTION} Each figure is estimated and rounded on its own.",
        downloads={"per-1000": table.reset_index(), "per-1000-differences": gaps.reset_index()},
    )


def in_whole_people(name: str, counts: pd.Series, words: Words) -> str:
    """From one policy's per-1,000 estimates."""
    orders = [
        f"{metric.removeprefix(TEST)} for {text.whole(count)}"
        for metric, count in counts.items()
        if metric.startswith(TEST) and round(count)
    ]
    spent = f"{listing(orders)}, at {words.money(counts['spending'])} in all"
    sentence = f"Of 1,000 patients, {name} orders {spent if orders else 'no test'}."
    if "cases_found" not in counts:
        return sentence
    done, found, missed = counts[["procedures_done", "cases_found", "cases_missed"]]
    return (
        f"{sentence} It sends {text.whole(done)} on to {words.procedure}, finds "
        f"{text.whole(found)} {words.cases(found)} and misses {text.whole(missed)}."
    )


def measure_bars(rows: pd.DataFrame, metric: str, words: Words, colours: Colours) -> go.Figure:
    """One measure; `rows` is indexed by policy. Names sit above the bars, to fit a phone."""
    size = rows["estimate"].median()
    values = [plotly_text(words.figure(metric, value, size=size)) for value in rows["estimate"]]
    labels = [
        f"<b>{value}</b>  {plotly_text(short(name, 60), _LABEL_WIDTH)}"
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
        hovertext=hovers(rows, metric, words),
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
    title = f"<b>{plotly_text(short(words.title(metric)))}</b>"
    corner = {"x": 0, "y": 1, "xref": "paper", "yref": "paper", "showarrow": False}
    corner |= {"xanchor": "left", "yanchor": "bottom"}
    return [
        {**corner, "text": line, "yshift": shift, "font": {"size": points}}
        for line, shift, points in ((title, 22, 15), (f"{per}{better} is better", 5, 11))
    ]


def _printed(context: Context) -> dict[str, Section]:
    """The report's first page has the picture."""
    whole = per_thousand(context)
    return {"Every policy, for 1,000 patients": replace(whole, answer=whole.caption, figures={})}


TOPIC = Topic("Per 1,000 patients", per_thousand, place=10, printed=_printed, open_tables=1)
