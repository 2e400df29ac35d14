"""A flow chart and what it gives up, for the page, the report and the printer."""

from collections.abc import Iterable
from functools import partial

import pandas as pd
from markupsafe import Markup

from ...cohort.spec import Spec
from ...comparison.chart_steps import FlowStep
from ...comparison.evidence import COSTQ, HIGHER, SAME, UNCLEAR, USUAL_BRANCHES, Evidence
from ...policy.facts import facts_of
from ..costs.overview import main_metrics
from ..goal_words import terms
from ..measure_words import MARKS_CAPTION, Words, lower_is_better, threshold_percent
from ..section import Section
from ..style import ink_on
from ..templates import macro
from .path_bars import step_colour

_CLOSE_AGREEMENT = 0.8


def chart_section(evidence: Evidence, branches: int = USUAL_BRANCHES) -> Section:
    both, words = evidence.only([]).with_flow_chart(branches), Words.of(evidence.policy)
    metrics = main_metrics(evidence)
    table, gaps = both.table(metrics), both.table(metrics, COSTQ, both.policies[1:])
    difference = words.grid(gaps, metrics, table).assign(Policy="Difference")
    rows = pd.concat([words.grid(table, metrics), difference])
    return Section(
        answer=f"{_agreement(*evidence.chart_agreement(branches))} {_given_up(both, words)}",
        figures={"The flow chart": chart_html(evidence.flow_chart(branches), evidence.spec)},
        caption=_ending(both, words),
        tables={"What the chart gives up": rows},
        footnote="To judge it fairly, the policy and its chart were both made anew without each "
        f"part of the records, and tried on that part. {MARKS_CAPTION}",
    )


def chart_html(steps: list[FlowStep], spec: Spec) -> Markup:
    """A fragment that carries its own style, and takes the colour of the text around it."""
    colour = partial(step_colour, tests=[test.name for test in spec.tests])
    return macro("flow_chart.html", "chart", steps=steps, colour_of=colour, ink_on=ink_on)


def chart_page(section: Section, evidence: Evidence, advice: Iterable[str] = ()) -> str:
    """A page to print, which says what the chart was made for."""
    spec, policy = evidence.spec, evidence.policy
    notes = [
        section.caption,
        f"Made {terms(facts_of(policy))}.",
        section.answer,
        *advice,
        *policy.notes,
    ]
    (chart,) = section.figures.values()
    return macro(
        "flow_chart.html", "page", title=spec.title or spec.outcome, chart=chart, notes=notes
    )


def _agreement(share: float, lower: float, upper: float) -> str:
    said = (
        f"For {100 * share:.0f} of 100 patients ({100 * lower:.0f} to {100 * upper:.0f}), a chart "
        "like this orders the same tests as the full policy"
    )
    return said + (", so judge it as a policy of its own." if share < _CLOSE_AGREEMENT else ".")


def _given_up(both: Evidence, words: Words) -> str:
    """By the measure of the policy's own goal."""
    policy, chart = both.table(["cost"])["estimate"]
    verdict = both.table([both.objective], COSTQ, both.policies[1:])["verdict"].iloc[0]
    better = (verdict == HIGHER) != lower_is_better(both.objective)
    does = {
        SAME: "does just as well",
        UNCLEAR: "the records cannot tell the two apart on your goal",
    }.get(verdict, f"does clearly {'better' if better else 'worse'} on your goal")
    return f"It spends {words.money(chart)} per patient against {words.money(policy)}, and {does}."


def _ending(both: Evidence, words: Words) -> str:
    if not both.binary:
        return "The chart only says which tests to order. The full model gives the prediction."
    return (
        "“Stop testing” is no all-clear. The full model then reads every result, and patients go "
        f"on to {words.procedure} from a risk of {threshold_percent(both.thresholds().iloc[1])}, "
        "the chart's own threshold."
    )
