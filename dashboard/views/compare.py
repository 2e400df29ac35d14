"""Compare: the policy beside current practice, fixed panels and whatever the visitor adds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st
from costq_dashboard import evidence, ui
from costq_dashboard.compare import added
from costq_dashboard.state import Analysis

from costq.comparison.candidates import Candidate
from costq.comparison.comparison import Comparison, Lineup
from costq.comparison.scorecard import usual_metrics
from costq.present.compare import findings, results, value
from costq.present.measure_words import Words
from costq.present.report.document import render_report
from costq.present.section import Section
from costq.present.text import markdown

PAGE = {
    "title": "Compare",
    "icon": "balance",
    "place": 50,
    "help": "The policy beside current practice and other choices.",
}


@dataclass(frozen=True)
class Page:
    analysis: Analysis
    lineup: Lineup
    reference: str
    words: Words

    def kept(self, name: str) -> dict[str, Any]:
        """A widget's keywords, so that it keeps its value until the cohort changes."""
        return {"key": f"compare_{name}_{self.analysis.digest}", "persist_state": "session"}


def per_thousand(page: Page) -> Section:
    return results.per_thousand(page.lineup, page.reference, page.words)


def accuracy(page: Page) -> Section:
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
        st.info(markdown(page.analysis.memo("internal_value", estimate, page.analysis.goal)))
    return results.accuracy(page.lineup, page.reference, page.words, metric)


def groups(page: Page) -> Section:
    columns, labels, column = list(page.analysis.cohort.subgroups), page.analysis.spec.labels, ""
    if columns:
        column = st.selectbox(
            "Break results down by",
            ["", *columns],
            format_func=lambda name: labels.get(name, name) or "Risk before any test",
            width=340,
            **page.kept("groups"),
        )
    return results.groups(page.lineup, page.reference, page.words, column or None)


def value_for_money(page: Page) -> Section:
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
    sections: dict[str, Callable[[Page], Section]] = {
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
                section = make(page)
                st.markdown(markdown(section.answer))
                # Only the first tab is watched while a slider moves.
                tables = len(section.tables) if position else 1
                evidence.show(section, f"compare_{position}", open_tables=tables)


def report(standard: Lineup, own: list[Candidate], reference: str, currency: str) -> str:
    """With the other methods too, whether or not the page shows them."""
    bench, goal = standard.bench, standard.fitted.goal
    candidates = (*standard.candidates, *own, bench.flow_chart(goal), *bench.rivals(goal))
    return render_report(
        replace(standard, candidates=candidates), reference=reference, currency=currency
    )


analysis = ui.policy_page("Compare")
banner = st.container()
answer = st.container()
with st.container(horizontal=True, vertical_alignment="bottom"):
    choice = st.container(width=280)
    adding = st.toggle("Add policies or a rule of your own", key="compare_adding")
    st.space("stretch")
    download = st.container(width="content")
if adding:
    with st.container(border=True):
        added.panel(analysis)

with answer, st.spinner("Following each policy through the held-out records"):
    own = added.own_candidates(analysis)
    everything = evidence.lineup(analysis, *own, *added.method_candidates(analysis))
reference = choice.selectbox(
    "Compare with",
    everything.names[1:],
    key=f"compare_reference_{analysis.digest}",
    persist_state="session",
)
lineup = everything.leading(keep=reference)
words = findings.words_of(lineup, analysis.settings.currency)
with answer:
    ui.answer(markdown(findings.headline(lineup, reference, words)))
    ui.bullets(findings.findings(everything, words))
with download:
    ui.download(
        "Download the report",
        partial(report, evidence.lineup(analysis), own, reference, words.currency),
        "costq-report.html",
        mime="text/html",
        type="primary",
        help="One file that opens offline and prints. It takes some seconds to make.",
    )

show_sections(Page(analysis, lineup, reference, words))
ui.folded("What each policy is", findings.descriptions(lineup, everything, words))
notes = Comparison(lineup).notes
with banner:
    ui.banner(notes)
ui.notes(notes)
