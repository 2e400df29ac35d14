"""Paths: who has which tests, what decides it, and the policy as a flow chart."""

from functools import partial

import streamlit as st
from costq_dashboard import sections, state, ui
from costq_dashboard.analysis import Analysis
from costq_dashboard.compare.added import CHART_LENGTH

from costq.present.advice import recommended
from costq.present.compare.topic import Choice, Switch
from costq.present.measure_words import Words
from costq.present.paths import flow_chart, path_bars
from costq.present.paths.decision_map import map_section
from costq.present.section import Section

PAGE = {
    "title": "Paths",
    "icon": "account_tree",
    "place": 30,
    "help": "Who has which tests, and the policy as a flow chart.",
}


def show_shares(analysis: Analysis) -> None:
    by_count = Switch("paths_by_count", "Colour by the number of tests")
    counted = by_count.among(analysis.settings.inputs)
    sections.show(
        analysis,
        "shares",
        lambda at: path_bars.who_has_what(at.evidence.path_shares(), at.tests, by_count=counted),
        counted,
        large=True,
        follow=True,
        beside=[by_count] if len(analysis.tests) > 2 else [],
    )


def show_map(analysis: Analysis) -> None:
    test, column = (asked.among(analysis.settings.inputs) for asked in map_choices(analysis))

    def make(at: Analysis) -> Section:
        if not (firsts := at.evidence.first_tests()):
            return no_tests(at)
        first = int(test) if int(test) in firsts else firsts[0]
        columns = at.evidence.result_columns(first)
        up = None if column == "all" else int(column) if int(column) in columns else columns[0]
        return map_section(
            at.evidence.decision_map(first, up), at.tests, Words.of(at.policy).procedure
        )

    sections.show(
        analysis, "map", make, test, column, large=True, follow=True, beside=map_choices(analysis)
    )


def map_choices(analysis: Analysis) -> tuple[Choice, Choice]:
    """Among the tests that come first for anyone, and among the chosen one's results."""
    firsts = analysis.evidence.first_tests() or [0]
    test = Choice("map_test", "First test", {str(k): analysis.tests[k] for k in firsts})
    columns = analysis.evidence.result_columns(int(test.among(analysis.settings.inputs)))
    names = {k: analysis.cohort.schema.columns[k].name for k in columns}
    labels = {str(k): analysis.spec.labels.get(name, name) for k, name in names.items()}
    together = {"all": "All of them, as the new prediction"} if len(labels) > 1 else {}
    return test, Choice("map_column", "Result to show", together | labels)


def show_chart(analysis: Analysis) -> None:
    branches = int(CHART_LENGTH.among(analysis.settings.inputs))

    def make(at: Analysis) -> Section:
        return (
            flow_chart.chart_section(at.evidence, branches)
            if at.evidence.first_tests()
            else no_tests(at)
        )

    section, row = sections.show(
        analysis, "chart", make, branches, open_tables=1, large=True, beside=[CHART_LENGTH]
    )
    if section.figures:
        advice = recommended(analysis.evidence).in_print
        page = partial(flow_chart.chart_page, section, analysis.evidence, [advice])
        with row:
            ui.download("Download to print", page, "flow-chart.html", mime="text/html")
            if st.button("Add to the comparison", icon=":material/balance:", key="paths_compare"):
                state.choose(flow_chart=True)
                st.switch_page("views/compare.py")


def no_tests(analysis: Analysis) -> Section:
    if analysis.policy.cost_weight == 0:
        return Section(answer="No test adds enough in these records, so the policy orders none.")
    mend = "Raise the budget or lower" if analysis.settings.has_budget else "Lower"
    return Section(answer=f"The policy orders no test here. {mend} a price to see it order some.")


analysis = ui.policy_page("Paths")
shows = {"Who has what": show_shares, "Decision map": show_map, "Flow chart": show_chart}
ui.tabs(shows, "paths", analysis)
ui.policy_notes(analysis)
