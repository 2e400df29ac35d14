"""Would other patients, or more of them, have led to another policy?"""

import pandas as pd
import plotly.graph_objects as go

from ... import firmness as say
from ... import text
from ...measure_words import Words, lower_is_better
from ...section import Section
from ...style import ACCENT, figure
from ..figures import whiskers
from ..topic import Context, Topic

_HELD_OUT = (
    "Each point of the learning curve is judged on patients set aside for that, so it ends short "
    "of the whole cohort. The bars are 95% intervals. All points share those patients, so a change "
    "can be surer than the bars suggest."
)


def how_firm(context: Context) -> Section:
    refitted, words = context.refitted, context.words
    if refitted is None:
        return Section(
            answer="How firm this policy is has not been measured.",
            caption="Refits on resampled patients would show how far chance decides its advice, "
            "and what more patients might bring. They take time, so they are made only on request.",
        )
    firm, curve = refitted.firmness, refitted.curve
    drawn = {"The learning curve": _figure(curve, words)} if len(curve) > 1 else {}
    return Section(
        answer=say.cohort_sentence(firm, words),
        figures=drawn,
        caption=say.curve_sentence(refitted, words),
        tables={
            "Step by step": _steps(firm.steps),
            "By the patients learned from": _sizes(curve, words),
        },
        footnote=f"{say.MEANING} {_HELD_OUT}",
        downloads={"firmness": firm.steps.reset_index(), "learning-curve": curve.reset_index()},
    )


def _steps(steps: pd.DataFrame) -> pd.DataFrame:
    titles = {
        "reached": "Patients who get there",
        "same": "Refits with the same next step, on average",
        "firm": f"Patients for whom it is the same in {say.enough_refits()} or more",
    }
    labels = ["At the start", *(f"After {results}" for results in steps.index[1:])]
    shown = steps.map(text.percent).rename(columns=titles)
    return shown.set_axis(pd.Index(labels, name="Step")).reset_index()


def _sizes(curve: pd.DataFrame, words: Words) -> pd.DataFrame:
    metric, size = curve.iloc[-1][["metric", "estimate"]]
    levels, changes = curve.drop(columns="verdict"), say.changes(curve)
    columns = {
        "Patients": [f"{count:,}" for count in curve.index],
        words.axis(metric): [words.cell(metric, row, size=size) for _, row in levels.iterrows()],
        "Change": ["", *(words.cell(metric, row, size=size) for _, row in changes.iterrows())],
        words.axis("cost"): [words.money(cost) for cost in curve["cost"]],
    }
    return pd.DataFrame(columns, dtype=object)


def _figure(curve: pd.DataFrame, words: Words) -> go.Figure:
    metric, sizes = curve["metric"].iloc[0], curve.index.tolist()
    better = "lower" if lower_is_better(metric) else "higher"
    drawn = figure(height=300)
    drawn.add_scatter(
        x=sizes,
        y=curve["estimate"],
        error_y=whiskers(curve),
        mode="lines+markers",
        line={"color": ACCENT},
        marker={"size": 9},
        hoverinfo="skip",
        showlegend=False,
    )
    drawn.update_xaxes(title="Patients learned from", type="log", tickvals=sizes, tickformat=",")
    drawn.update_yaxes(title=text.plotly_text(f"{words.axis(metric)} ({better} is better)", 32))
    return drawn


TOPIC = Topic("Firmness", how_firm, place=58, refits=True)
