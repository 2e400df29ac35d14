"""Whether predictions can be taken at their word."""

from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from ... import text
from ...measure_words import (
    Words,
)
from ...section import Section
from ...style import NEUTRAL, figure, translucent
from ...text import plotly_text
from ..figures import (
    Colours,
    policy_colours,
    whiskers,
)
from ..topic import Context, Topic


def calibration(context: Context) -> Section:
    evidence, reference, words = context.evidence, context.reference, context.words
    table, own = evidence.calibration(), evidence.policies[0]
    bins = table[table["policy"] == own]
    inside = int(bins["predicted"].between(bins["lower"], bins["upper"]).sum())

    def write(value: float) -> str:
        return text.percent(value, 1) if evidence.binary else text.number(value)

    rows = [
        [
            write(b.predicted),
            f"{write(b.observed)} ({write(b.lower)} to {write(b.upper)})",
            b.patients,
        ]
        for b in bins.itertuples()
    ]
    drawn = calibration_figure(
        table[table["policy"].isin([own, reference])],
        words,
        policy_colours(evidence),
        evidence.binary,
    )
    return Section(
        answer=f"In {inside} of {len(bins)} groups of patients, what {own} predicts agrees with "
        f"what happened, within chance. Where it predicts most, {rows[-1][0]}, the records show "
        f"{rows[-1][1]}.",
        figures={"Predicted against observed outcomes": drawn},
        caption="Patients are grouped by their final prediction. Points on the dotted line mean "
        "that it can be taken at its word. This rests on the model of who was tested.",
        tables={
            f"Calibration of {own}": pd.DataFrame(
                rows, columns=["Predicted", "Observed", "Records"]
            )
        },
        downloads={"calibration": table},
    )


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


TOPIC = Topic(
    "Calibration",
    calibration,
    place=34,
    tab="Accuracy",
    printed=lambda context: {"Calibration": replace(calibration(context), tables={})},
)
