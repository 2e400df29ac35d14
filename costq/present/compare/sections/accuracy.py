"""Accuracy and loss: all of the paper's measures."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ....comparison.evidence import (
    SAME,
    UNCLEAR,
    Evidence,
)
from ....wording import listing
from ... import text
from ...measure_words import (
    MARKS_CAPTION,
    Words,
    is_share,
    lower_is_better,
    meaning,
)
from ...section import Section
from ...style import NEUTRAL, figure
from ...text import plotly_text
from ..figures import (
    Colours,
    hovers,
    policy_colours,
    row_axis,
    whiskers,
)
from ..findings import against_the_rest, mention
from ..topic import Choice, Context, Switch, Topic
from ..totals import TOTALS


def accuracy(context: Context, metric: str, internal: bool) -> Section:
    """The paired differences in `metric` are drawn."""
    evidence, reference, words = context.evidence, context.reference, context.words
    metrics = evidence.usual_metrics
    table, gaps = evidence.table(metrics), evidence.table(metrics, reference)
    shown = [m for m in metrics if "_at_" not in m and m not in TOTALS]  # those have a section
    main = [m for m in shown if m != "r_squared"]
    tables = {"Loss, spending and accuracy": words.grid(table, shown)}
    if evidence.binary:
        at_recalls = [m for m in metrics if "_at_" in m]
        tables["At 90% and 95% recall"] = words.grid(table, at_recalls)
        main = ["total_loss", "prediction_loss", "auc", "specificity_at_90", "specificity_at_95"]
    tables[f"Differences from {mention(reference)}"] = words.grid(gaps, main, table)
    dots = difference_dots(gaps.xs(metric, level="metric"), metric, words, policy_colours(evidence))
    return Section(
        answer=_side_by_side(
            table.xs(metric, level="metric").loc[[evidence.policies[0], reference]],
            gaps.loc[evidence.policies[0], metric],
            metric,
            words,
        )
        + f" {against_the_rest(evidence)}",
        figures={f"Each policy's difference from {mention(reference)}": dots},
        caption=f"{meaning(metric)} The upright line is {mention(reference)}. An interval that "
        f"crosses it cannot be told from it. {internal_value(evidence, words) if internal else ''}",
        tables=tables,
        footnote=f"{MARKS_CAPTION} Every total loss uses one cost weight, "
        f"{text.number(evidence.cost_weight)}.{_pinned_warning(evidence)}",
        downloads={"measures": table.reset_index(), "measures-differences": gaps.reset_index()},
    )


def _side_by_side(both: pd.DataFrame, gap: pd.Series, metric: str, words: Words) -> str:
    size = both["estimate"].max()
    sides = [
        f"{words.figure(metric, v, size=size)} for {mention(n)}"
        for n, v in both["estimate"].items()
    ]
    if gap["verdict"] == SAME:
        return f"{words.title(metric)} is the same: {listing(sides)}."
    chance = "could be chance" if gap["verdict"] == UNCLEAR else "is more than chance"
    return (
        f"{words.title(metric)} is {listing(sides)}. The difference {chance}: its 95% interval "
        f"runs from {words.span(metric, gap, size=size)}."
    )


def _pinned_warning(evidence: Evidence) -> str:
    if not any(entry.kind == "pinned" for entry in evidence.entries):
        return ""
    return " It suits the first policy, so judge pinned ones by loss and spending apart."


def internal_value(evidence: Evidence, words: Words) -> str:
    value = words.cell("total_loss", evidence.internal_value())
    held_out = words.cell("total_loss", evidence.only([]).table(["total_loss"]).iloc[0])
    return (
        f"The paper's internal value estimate of total loss is {value}, beside the held-out "
        f"{held_out}. It judges the paper's own estimator at this cost weight, on the patients "
        "that it learned from, and tends to be too low. Rely on the held-out figure."
    )


def difference_dots(rows: pd.DataFrame, metric: str, words: Words, colours: Colours) -> go.Figure:
    """Paired differences from a reference, which is the line at zero."""
    better = "left" if lower_is_better(metric) else "right"
    dots = go.Scatter(
        x=rows["estimate"],
        y=np.arange(len(rows)),
        mode="markers",
        marker={"color": [colours[name] for name in rows.index], "size": 11},
        error_x=whiskers(rows),
        hovertext=hovers(rows, metric, words),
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


def _inputs(context: Context) -> list[Choice | Switch]:
    titles = {metric: context.words.title(metric) for metric in context.evidence.usual_metrics}
    return [
        Choice("metric", "Measure to draw", titles),
        Switch("internal", "The paper's internal value estimate"),
    ]


TOPIC = Topic(
    "Accuracy and loss",
    accuracy,
    place=30,
    tab="Accuracy",
    inputs=_inputs,
    printed=lambda context: {"Accuracy and loss": accuracy(context, "total_loss", internal=True)},
)
