"""A flow chart in words and as HTML, for the page, the report and the printer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from markupsafe import Markup

from ...cohort.cohort import Cohort
from ...comparison.comparators.branches import Branch, Condition, shortened
from ...comparison.comparators.flow_chart import FlowChart
from ...engine.graph import START, STOP, State, add, test_names
from ..patient.words import label_of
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


@dataclass(frozen=True)
class FlowBranch:
    """One way out of a step."""

    when: list[list[str]]  # alternatives, each of conditions that must all hold; none if always
    test: str | None  # None to stop
    then: str
    colour: str

    @property
    def ink(self) -> str:
        return ink_on(self.colour)


@dataclass(frozen=True)
class FlowStep:
    name: str
    who: str
    branches: list[FlowBranch]


def chart_steps(chart: FlowChart, cohort: Cohort) -> list[FlowStep]:
    """The chart in plain, unescaped words."""
    names, states = test_names(cohort.spec), chart.ordering_states

    def branch(state: State, action: int, when: list[list[str]]) -> FlowBranch:
        if action == STOP:
            return FlowBranch(when, None, "", step_colour(None, 0, names))
        ahead = add(state, action)
        then = f"then go to step {states.index(ahead) + 1}" if ahead in states else "then stop"
        return FlowBranch(
            when, names[action], then, step_colour(names[action], ahead.bit_count(), names)
        )

    def step(state: State) -> FlowStep:
        ways_in = {b.choice for s in states for b in chart.steps[s] if _leads(s, b, state)}
        done = " or ".join(names[test] for test in sorted(ways_in))
        ways = _ways_out(chart.steps[state], cohort)
        who = "Before any test" if state == START else f"After {done}"
        branches = [branch(state, action, when) for action, when in ways.items()]
        return FlowStep(f"Step {states.index(state) + 1}", who, branches)

    return [step(state) for state in states]


def chart_html(chart: FlowChart, cohort: Cohort) -> Markup:
    """A fragment that carries its own style, and takes the colour of the text around it."""
    return macro("flow_chart.html", "chart", steps=chart_steps(chart, cohort))


def chart_page(chart: FlowChart, cohort: Cohort, notes: list[str]) -> str:
    """A page to print, with plain-text `notes` under the chart."""
    title, steps = cohort.spec.title or cohort.spec.outcome, chart_steps(chart, cohort)
    return macro("flow_chart.html", "page", title=title, steps=steps, notes=[*notes, RISK_NOTE])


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


def _leads(state: State, branch: Branch, target: State) -> bool:
    return branch.choice != STOP and add(state, branch.choice) == target


def _ways_out(branches: list[Branch], cohort: Cohort) -> dict[int, list[list[str]]]:
    """Each action's conditions, with stopping last. The last is "Otherwise" if that is shorter."""
    ways: dict[int, list[list[str]]] = {}
    for branch in sorted(shortened(branches), key=lambda own: own.choice == STOP):
        conditions = [_in_words(condition, cohort) for condition in branch.conditions]
        ways.setdefault(branch.choice, []).append(conditions)
    *others, last = ways
    if not others:
        ways[last] = []
    elif sum(map(len, ways[last])) > 1:
        ways[last] = [["Otherwise"]]
    return ways


def _in_words(condition: Condition, cohort: Cohort) -> str:
    column, spec = cohort.schema.columns[condition.column], cohort.spec
    values = cohort.values[slice(None) if column.test is None else cohort.has[:, column.test]]
    levels = np.unique(values[:, condition.column])
    seen = levels[~np.isnan(levels)]
    unit = spec.units.get(column.name, "")
    unit = unit if unit in ("", "%") else f" {unit}"
    low, high = f"{condition.low:,.10g}", f"{condition.high:,.10g}"
    label = label_of(spec, column.name)
    if condition.takes_no_value:
        return f"{label} is unknown"
    if condition.categories is not None:
        words = _among(column.categories, condition.categories)
    elif np.isinf(condition.low) and np.isinf(condition.high):
        words = "is known"
    elif len(seen) == 2:  # a yes or no that was coded as a number
        words = f"is {seen[int(seen[0] < condition.low)]:,.10g}{unit}"
    elif np.isinf(condition.low):
        words = f"is under {high}{unit}"
    elif np.isinf(condition.high):
        words = f"is {low}{unit} or more"
    else:
        words = f"is from {low} to under {high}{unit}"
    unknown = " (or unknown)" if condition.blank and len(seen) < len(levels) else ""
    return f"{label} {words}{unknown}"


def _among(categories: tuple[str, ...], chosen: frozenset[int]) -> str:
    inside = [name for code, name in enumerate(categories) if code in chosen]
    outside = [name for code, name in enumerate(categories) if code not in chosen]
    if not outside:
        return "is known"
    if len(inside) <= len(outside):
        return f"is {' or '.join(inside)}"
    return f"is {'not' if len(outside) == 1 else 'neither'} {' nor '.join(outside)}"
