"""A flow chart in words and as HTML, for the page, the report and the printer."""

from functools import partial

import numpy as np
import pandas as pd
from markupsafe import Markup

from ...cohort.spec import Spec
from ...comparison.chart_steps import FlowStep
from ..style import ink_on
from ..templates import macro
from ..text import estimated_money, number, percent
from .path_bars import step_colour

METHOD_NOTE = (
    "To judge it fairly, the policy and its chart were both made anew without each part of the "
    "records, and tried on that part."
)
RISK_NOTE = (
    "The chart only says which tests to order. “Stop testing” is no all-clear: the risk may "
    "already be high enough to act on. The prediction at the end still comes from the full "
    "model, which reads every result."
)


def chart_html(steps: list[FlowStep], spec: Spec) -> Markup:
    """A fragment that carries its own style, and takes the colour of the text around it."""
    colour = partial(step_colour, tests=[test.name for test in spec.tests])
    return macro("flow_chart.html", "chart", steps=steps, colour_of=colour, ink_on=ink_on)


def chart_page(steps: list[FlowStep], spec: Spec, notes: list[str]) -> str:
    """A page to print, with plain-text `notes` under the chart."""
    title, chart = spec.title or spec.outcome, chart_html(steps, spec)
    return macro("flow_chart.html", "page", title=title, chart=chart, notes=[*notes, RISK_NOTE])


def chart_verdict(table: pd.DataFrame, currency: str) -> list[str]:
    """In plain words, from `chart_against_policy`: the agreement, and what is lost."""
    agreed, lower, upper = table.loc["agreement", "chart"]
    spent, gap = table.loc["cost", "estimate"], table.loc["prediction_loss", "difference"]
    whole = table.loc[("prediction_loss", "policy"), "estimate"] or np.nan
    if not gap.any():
        loss = "predicts just as well"
    else:
        size = f"{percent(abs(gap['estimate']) / whole, 1)} {'more' if gap.iloc[0] > 0 else 'less'}"
        unclear = ", a gap that these records cannot tell from none"
        loss = f"has {size} prediction loss{unclear if gap['lower'] <= 0 <= gap['upper'] else ''}"
    ranking = table.loc["auc", "difference"] if "auc" in table.index else None
    if ranking is not None and ranking["upper"] < 0:
        loss += f". Its AUC is lower, by {-ranking['estimate']:.3f}"
    return [
        f"For {agreed * 100:.0f} of 100 patients ({lower * 100:.0f} to {upper * 100:.0f}), a chart "
        "like this orders the same tests as the full policy.",
        f"It spends {estimated_money(spent['chart'], currency)} per patient against "
        f"{estimated_money(spent['policy'], currency)}, and {loss}.",
    ]


def chart_table(table: pd.DataFrame, currency: str) -> pd.DataFrame:
    """`chart_against_policy` for reading."""
    titles = {
        "cost": "Cost per patient",
        "prediction_loss": "Prediction loss (lower is better)",
        "total_loss": "Loss plus weighted cost (lower is better)",
        "auc": "AUC (higher is better)",
    }

    def row(measure: str) -> list[str]:
        def written(value: float) -> str:
            if measure == "cost":
                return estimated_money(value, currency)
            return f"{value:z.3f}" if 0.1 <= own["estimate"].max() < 10 else number(value)

        own = table.loc[measure]
        gap, lower, upper = map(written, own.loc["difference"])
        both = [written(own.loc[of, "estimate"]) for of in ("policy", "chart")]
        return [titles[measure], *both, f"{gap} ({lower} to {upper})"]

    rows = [row(measure) for measure in titles if measure in table.index]
    return pd.DataFrame(
        rows, columns=["Held out", "Full policy", "Flow chart", "Difference (95% interval)"]
    )
