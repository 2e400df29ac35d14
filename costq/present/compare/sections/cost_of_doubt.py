"""The expected value of perfect information: what the remaining doubt costs."""

import pandas as pd
import plotly.graph_objects as go

from ... import text
from ...measure_words import Words, price_of
from ...section import Section
from ...style import ACCENT, NEUTRAL, figure
from ...text import plotly_text
from ..figures import Colours, policy_colours, row_axis
from ..findings import mention
from ..topic import Context, Topic
from ..totals import PATIENTS, TAB, choices, has_consequences

_MULTIPLES = (0, 0.5, 1, 1.5, 2, 3)  # of the willingness to pay, for the table


def cost_of_doubt(context: Context, patients: float) -> Section:
    evidence, words = choices(context), context.words
    assert evidence.consequences
    paid = evidence.consequences.willingness or 0.0
    amounts = sorted({paid * multiple for multiple in _MULTIPLES})
    some = evidence.value_of_information(patients, willingness=amounts)
    table = evidence.value_of_information(patients) if paid else some
    if paid:
        drawn = {"What the doubt costs, by willingness to pay": _curve(table, paid, words)}
    else:
        chances = evidence.acceptability("health", willingness=[0])
        colours = policy_colours(context.evidence)
        drawn = {
            "The chance that each policy has the lowest total cost": _chances(chances, colours)
        }
    readable = _readable(some, patients, words)
    return Section(
        answer=_sentence(some.iloc[amounts.index(paid)], patients, words),
        figures=drawn,
        caption="The expected value of perfect information (EVPI) is what we expect to lose by "
        "choosing on these estimates rather than on the truth. It is the most that more records "
        "could be worth for this choice.",
        tables={"What the doubt costs": readable if paid else readable.iloc[:, 1:]},
        footnote="It counts chance in the records, among the policies shown, each held fixed. It "
        "does not count doubt about the prices and consequences, a wrong assumption, or a better "
        "policy that more records could teach. The yearly figure is for one year, undiscounted.",
        downloads={"value-of-information": table},
    )


def _sentence(now: pd.Series, patients: float, words: Words) -> str:
    best = f"By the estimates the best choice is {mention(now['best'])}"
    if not now["per_patient"]:
        return f"{best}, and the records leave no doubt of that."
    return (
        f"{best}; the chance that another is better is {text.percent(1 - now['chance'])}. "
        f"That doubt costs {words.money(now['per_patient'])} a patient, or "
        f"{words.money(now['population'])} a year for {text.whole(patients)} patients: the "
        "expected value of perfect information."
    )


def _readable(table: pd.DataFrame, patients: float, words: Words) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Willingness to pay": [price_of(own, words.currency) for own in table["willingness"]],
            "Best choice": table["best"],
            "Chance that it is": table["chance"].map(text.percent),
            "EVPI per patient": table["per_patient"].map(words.money),
            f"For {text.whole(patients)} patients": table["population"].map(words.money),
        }
    )


def _curve(table: pd.DataFrame, paid: float, words: Words) -> go.Figure:
    drawn = figure(
        x=plotly_text(text.with_unit("Willingness to pay per unit of health", words.currency), 44),
        y=plotly_text(text.with_unit("EVPI per patient", words.currency)),
        yaxis={"rangemode": "tozero"},
    ).add_scatter(
        x=table["willingness"],
        y=table["per_patient"],
        mode="lines",
        line={"color": ACCENT, "width": 3},
        hovertemplate="%{y:,.3~r} at %{x:,.3~r}<extra></extra>",
    )
    line = {"color": NEUTRAL, "dash": "dot", "width": 1.5}
    return drawn.add_vline(paid, line=line, annotation_text="Yours", annotation_position="top")


def _chances(table: pd.DataFrame, colours: Colours) -> go.Figure:
    return figure(
        x="Chance of the lowest total cost",
        height=40 * len(table) + 100,
        xaxis={"tickformat": ".0%", "range": [0, 1]},
        yaxis=row_axis(list(table["policy"])) | {"showgrid": False},
    ).add_bar(
        x=table["chance"],
        y=list(range(len(table))),
        orientation="h",
        width=0.5,
        marker_color=[colours[name] for name in table["policy"]],
        hovertemplate="%{x:.0%}<extra></extra>",
    )


TOPIC = Topic(
    "The cost of doubt",
    cost_of_doubt,
    place=28,
    tab=TAB,
    applies=has_consequences,
    inputs=lambda _: [PATIENTS],
)
