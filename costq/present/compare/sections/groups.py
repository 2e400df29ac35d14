"""Results within groups of patients."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ....comparison.breakdowns import FEWEST_IN_GROUP
from ....wording import listing
from ...measure_words import (
    Words,
    is_share,
)
from ...section import Section
from ...style import figure
from ...text import plotly_text
from ..figures import (
    Colours,
    hovers,
    policy_colours,
    row_axis,
    whiskers,
)
from ..topic import Choice, Context, Topic


def groups(context: Context, column: str) -> Section:
    """By a `subgroups` column, or with "" by fifths of the risk score."""
    evidence, reference, words = context.evidence, context.reference, context.words
    table, name = evidence.by_group(column or None), evidence.policies[0]
    own, colours = table[table["policy"] == name], policy_colours(evidence)
    metrics = ["procedures_done", "cases_found", "cases_missed"] if evidence.binary else ["mae"]
    grid = words.grid(own.set_index(["group", "metric"]), ["cost", *metrics])
    costs = own[own["metric"] == "cost"]
    grid.insert(1, "Patients", [f"{count:,}" for count in costs["patients"]])
    grid["Policy"] += np.where(costs["supported"], "", " †")
    by = words.spec.labels.get(column, column) or "risk group"
    drawn = table[table["policy"].isin([name, reference])]
    return Section(
        answer=_spread_of_spending(name, costs, words),
        figures={
            f"{words.axis(m)}, by {by}": group_figure(drawn, m, words, colours)
            for m in ("cost", metrics[-1])
        },
        caption="One policy and one threshold serve every group. Counts are per 1,000 patients of "
        "the group." * evidence.binary,
        tables={f"{name} by {by}": grid.rename(columns={"Policy": "Group"})},
        footnote="† (a hollow dot): the tested patients do not stand for this group, because it "
        "was tested much more or less than like patients elsewhere, or has under "
        f"{FEWEST_IN_GROUP} patients. Do not rely on its " * (not costs["supported"].all()),
        downloads={"by-group": table},
    )


def _spread_of_spending(name: str, costs: pd.DataFrame, words: Words) -> str:
    known = costs[costs["supported"]].sort_values("estimate")
    doubtful = listing(costs.loc[~costs["supported"], "group"])
    caution = f" The records cannot show what {name} would do for {doubtful}." if doubtful else ""
    if len(known) < 2:
        return caution.strip() or "All patients are in one group."
    (low, least), (high, most) = known[["group", "estimate"]].to_numpy()[[0, -1]]
    if words.money(least) == words.money(most):
        return f"{name} spends {words.money(most)} per patient in each group.{caution}"
    return (
        f"Per patient, {name} spends from {words.money(least)} in “{low}” to {words.money(most)} "
        f"in “{high}”.{caution}"
    )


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
            hovertext=hovers(rows.set_index("policy"), metric, words),
            hoverinfo="text",
        )
    drawn.update_xaxes(rangemode="tozero", tickformat=".0%" if is_share(metric) else "")
    return drawn.update_yaxes(row_axis(groups))


def _groupings(context: Context) -> dict[str, str]:
    labels, columns = context.words.spec.labels, context.evidence.cohort.subgroups
    return {"": "risk before any test", **{name: labels.get(name, name) for name in columns}}


TOPIC = Topic(
    "By group",
    groups,
    place=50,
    inputs=lambda context: [Choice("column", "Break results down by", _groupings(context))],
    printed=lambda context: {
        f"By {label}": groups(context, column) for column, label in _groupings(context).items()
    },
)
