"""Paths: who has which tests, what decides it, and the policy as a flow chart."""

import streamlit as st
from costq_dashboard import sections, state, ui
from costq_dashboard.analysis import Analysis

from costq.comparison.evidence import USUAL_BRANCHES
from costq.policy.facts import facts_of
from costq.present.compare.topic import Switch
from costq.present.goal_words import terms
from costq.present.paths import flow_chart as charts
from costq.present.paths import path_bars
from costq.present.paths.decision_map import map_caption, map_figure
from costq.present.text import markdown

PAGE = {
    "title": "Paths",
    "icon": "account_tree",
    "place": 30,
    "help": "Who has which tests, and the policy as a flow chart.",
}

CLOSE_AGREEMENT = 0.8
DETAIL = {3: "Shortest", USUAL_BRANCHES: "Short", 7: "Fuller"}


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
        beside=by_count if len(analysis.tests) > 2 else None,
    )


def show_map(analysis: Analysis) -> None:
    evidence = analysis.evidence
    if not (firsts := evidence.first_tests()):
        st.info(no_tests(analysis), icon=":material/info:")
        return
    ui.answer("Read the score across and the first result up: the colour is the next step.")
    test, cohort = firsts[0], analysis.cohort
    with st.container(horizontal=True):
        if len(firsts) > 1:
            test = st.selectbox(
                "First test",
                firsts,
                format_func=analysis.tests.__getitem__,
                help="The tests that the policy orders first for some patients.",
                key=f"paths_first_{analysis.digest}",
                width=340,
            )
        names = {k: cohort.schema.columns[k].name for k in evidence.result_columns(test)}
        labels = {k: analysis.spec.labels.get(name, name) for k, name in names.items()}
        column = next(iter(labels))
        if len(labels) > 1:
            column = st.selectbox(
                "Result to show",
                [*labels, -1],
                format_func=lambda k: labels.get(k, "All of them, as the new prediction"),
                help="This test has several results. The first moves the prediction most.",
                key=f"paths_column_{test}_{analysis.digest}",
                width=340,
            )
    chosen = None if column < 0 else column
    shown = analysis.memo("map", lambda: evidence.decision_map(test, chosen), test, chosen)
    ui.chart(
        map_figure(shown, analysis.tests),
        key="paths_map",
        alt="The baseline score against the first result, coloured by the policy's next step.",
    )
    st.caption(markdown(map_caption(shown)))


def show_chart(analysis: Analysis) -> None:
    evidence, currency = analysis.evidence, analysis.settings.currency
    if not evidence.first_tests():
        st.info(no_tests(analysis), icon=":material/info:")
        return
    answer, (left, right) = st.container(), st.columns([5, 2], gap="large")
    branches = right.segmented_control(
        "Length of the chart",
        DETAIL,
        default=USUAL_BRANCHES,
        required=True,
        format_func=DETAIL.__getitem__,
        help="How many cases each step may tell apart. One is added only if it earns its place.",
        key="paths_detail",
        persist_state="session",
    )
    chart = analysis.memo("chart", lambda: evidence.flow_chart(branches), branches)
    left.html(charts.chart_html(chart, analysis.spec))
    with answer, st.spinner("Drawing the chart anew in each fold, to judge it on other patients"):
        table = analysis.memo(
            "chart_loss",
            lambda: evidence.chart_against_policy(branches),
            branches,
        )
    verdict = charts.chart_verdict(table, currency)
    with answer:
        ui.answer(markdown(" ".join(verdict)))
    with right:
        if st.button("Add to the comparison", icon=":material/balance:", key="paths_compare"):
            state.choose(flow_chart=True, flow_chart_branches=branches)
            st.switch_page("views/compare.py")
        notes = [f"Made {terms(facts_of(analysis.policy))}.", *verdict, *analysis.policy.notes]
        page = charts.chart_page(chart, analysis.spec, notes)
        ui.download("Download to print", page, "flow-chart.html", mime="text/html")
        st.caption(charts.RISK_NOTE)
        if table.loc[("agreement", "chart"), "estimate"] < CLOSE_AGREEMENT:
            st.info(
                "A few cut-offs cannot follow this policy closely. Judge the chart as a policy of "
                "its own, in the comparison."
            )
    st.markdown(
        "**What the chart gives up**",
        help="Prediction loss measures how far predictions are from what happened. AUC is the "
        "chance that a case gets a higher risk than a patient who is not one. Ranges in brackets "
        "are 95% intervals.",
    )
    ui.table(charts.chart_table(table, currency), alt="The flow chart beside the full policy.")
    st.caption(charts.METHOD_NOTE)


def no_tests(analysis: Analysis) -> str:
    if analysis.policy.cost_weight == 0:
        return (
            "No test adds enough in these records, so the policy orders none. The Cohort page says "
            "what the records can support."
        )
    mend = "Raise the budget or lower" if analysis.settings.has_budget else "Lower"
    return f"The policy orders no test here. {mend} a price to see it order some."


analysis = ui.policy_page("Paths")
shows = {"Who has what": show_shares, "Decision map": show_map, "Flow chart": show_chart}
ui.tabs(shows, "paths", analysis)
ui.policy_notes(analysis)
