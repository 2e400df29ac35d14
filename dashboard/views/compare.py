"""Compare: the policy beside current practice, fixed panels and whatever the visitor adds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st
from costq_dashboard import audit, contenders, evidence, ui
from costq_dashboard.state import Work

from costq.comparison.candidates import Candidate
from costq.comparison.comparison import Comparison, Lineup
from costq.comparison.scorecard import usual_metrics
from costq.present import findings, results, value
from costq.present.exhibit import Exhibit
from costq.present.measure_words import Words
from costq.present.report import render_report
from costq.present.text import markdown


@dataclass(frozen=True)
class Page:
    work: Work
    lineup: Lineup
    reference: str
    words: Words

    def kept(self, name: str) -> dict[str, Any]:
        """A widget's keywords, so that it keeps its value until the cohort changes."""
        return {"key": f"compare_{name}_{self.work.digest}", "persist_state": "session"}


def per_thousand(page: Page) -> Exhibit:
    return results.per_thousand(page.lineup, page.reference, page.words)


def accuracy(page: Page) -> Exhibit:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        metric = st.selectbox(
            "Measure to draw",
            usual_metrics(page.lineup.binary),
            format_func=page.words.title,
            width=340,
            **page.kept("metric"),
        )
        internal = st.toggle("The paper's internal value estimate", **page.kept("internal"))
    if internal:
        estimate = partial(results.internal_value, page.lineup, page.words)
        st.info(markdown(page.work.memo("internal_value", estimate, page.work.goal)))
    return results.accuracy(page.lineup, page.reference, page.words, metric)


def groups(page: Page) -> Exhibit:
    columns, labels, column = list(page.work.cohort.subgroups), page.work.spec.labels, ""
    if columns:
        column = st.selectbox(
            "Break results down by",
            ["", *columns],
            format_func=lambda name: labels.get(name, name) or "Risk before any test",
            width=340,
            **page.kept("groups"),
        )
    return results.groups(page.lineup, page.reference, page.words, column or None)


def value_for_money(page: Page) -> Exhibit:
    effect, *others = effects = page.lineup.effects
    if others:
        effect = st.selectbox(
            "Cost per",
            effects,
            format_func=lambda effect: value.unit_of(effect, page.words),
            width=340,
            **page.kept(f"effect_{effect}"),
        )
    return value.cost_effectiveness(page.lineup, page.reference, page.words, effect)


def show_sections(page: Page) -> None:
    lineup, words = page.lineup, page.words
    sections: dict[str, Callable[[Page], Exhibit]] = {
        "Per 1,000 patients": per_thousand,
        "Accuracy and loss": accuracy,
        "Value for money": value_for_money,
        "Decision curves": lambda _: results.decision_curves(lineup, words, lineup.names),
        "Calibration": lambda _: results.calibration(lineup, page.reference, words),
        "By group": groups,
        "Paths": lambda _: results.paths(lineup, words),
    }
    if not lineup.binary:
        del sections["Decision curves"]
    tabs = st.tabs(list(sections), key="compare_section", on_change="rerun")
    for position, (tab, make) in enumerate(zip(tabs, sections.values(), strict=True)):
        if tab.open:
            with tab:
                exhibit = make(page)
                st.markdown(markdown(exhibit.answer))
                # Only the first tab is watched while a slider moves.
                tables = len(exhibit.tables) if position else 1
                evidence.show(exhibit, f"compare_{position}", open_tables=tables)


def report(standard: Lineup, own: list[Candidate], reference: str, currency: str) -> str:
    """With the other methods too, whether or not the page shows them."""
    bench, goal = standard.bench, standard.fitted.goal
    candidates = (*standard.candidates, *own, bench.flow_chart(goal), *bench.rivals(goal))
    return render_report(
        replace(standard, candidates=candidates), reference=reference, currency=currency
    )


work = ui.policy_page("Compare")
audit.warn(work)
answer = st.container()
with st.container(horizontal=True, vertical_alignment="bottom"):
    choice = st.container(width=280)
    adding = st.toggle("Add policies or a rule of your own", key="compare_adding")
    st.space("stretch")
    download = st.container(width="content")
if adding:
    with st.container(border=True):
        contenders.panel(work)

with answer, st.spinner("Following each policy through the held-out records"):
    own = contenders.own_candidates(work)
    everything = evidence.lineup(work, *own, *contenders.method_candidates(work))
reference = choice.selectbox(
    "Compare with",
    everything.names[1:],
    key=f"compare_reference_{work.digest}",
    persist_state="session",
)
lineup = everything.leading(keep=reference)
words = findings.words_of(lineup, work.question.currency)
with answer:
    ui.answer(markdown(findings.headline(lineup, reference, words)))
    ui.bullets(findings.findings(everything, words))
with download:
    ui.download(
        "Download the report",
        partial(report, evidence.lineup(work), own, reference, words.currency),
        "costq-report.html",
        mime="text/html",
        type="primary",
        help="One file that opens offline and prints. It takes some seconds to make.",
    )

show_sections(Page(work, lineup, reference, words))
ui.notes(findings.descriptions(lineup, everything, words), title="What each policy is")
ui.notes(Comparison(lineup).notes)
