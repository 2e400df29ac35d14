"""Paths: who has which tests, what decides it, and the policy as a flow chart."""

import streamlit as st
from costq_dashboard import ui
from costq_dashboard.state import Analysis

from costq.comparison.evidence import USUAL_BRANCHES
from costq.evaluation.paths import PathShares
from costq.present.paths import flow_chart as charts
from costq.present.paths import path_bars as figures
from costq.present.paths.decision_map import map_caption, map_figure
from costq.present.text import markdown
from costq.wording import listing

PAGE = {
    "title": "Paths",
    "icon": "account_tree",
    "place": 30,
    "help": "Who has which tests, and the policy as a flow chart.",
}

SECTIONS = ("Who has what", "Decision map", "Flow chart")
CLOSE_AGREEMENT = 0.8
DETAIL = {3: "Shortest", USUAL_BRANCHES: "Short", 7: "Fuller"}


def having(shares: PathShares, emphasis: str = "") -> str:
    return listing(
        f"{emphasis}{count:,}{emphasis} {'has' if count == 1 else 'have'} {markdown(what)}"
        for count, what in figures.path_phrases(shares)
    )


def show_shares(analysis: Analysis) -> None:
    with st.spinner("Following the patients through the policy"):
        shares = analysis.evidence.path_shares()
    ui.answer(f"Of 1,000 patients, {having(shares, '**')}.")
    if shares.routes == [()]:
        st.info(no_tests(analysis), icon=":material/info:")
    left, right = st.columns([6, 5], gap="medium")
    with left:
        st.markdown(
            "**Paths by risk group**",
            help="A path is the tests that a patient has, in order. Patients are ranked by their "
            "score before any test and cut into fifths; equal scores stay together.",
        )
        bars, by_count = st.container(), False
        if len(shares.routes) > figures.MOST_PATHS:
            by_count = st.toggle(
                "Colour by the number of tests",
                value=figures.too_many_paths(shares),
                key=f"paths_by_count_{analysis.digest}",
                persist_state="session",
            )
        with bars:
            ui.chart(
                figures.quintile_bars(shares, analysis.tests, by_count=by_count),
                key="paths_quintiles",
                alt="Stacked bars of the testing paths in each group of baseline risk.",
            )
    with right:
        st.markdown(
            "**The flow of 1,000 patients**",
            help="Read from left to right. At each decision a patient has another test or stops. "
            "A circle counts the patients, and a wider band carries more of them.",
        )
        ui.chart(
            figures.flow(shares, analysis.tests),
            key="paths_flow",
            alt="How 1,000 patients move from test to test until they stop.",
        )
    st.caption(figures.QUINTILE_CAPTION)
    ui.download_table("Download the paths by risk group", shares.table(), "paths.csv")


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
    shown = analysis.memo(
        "map", lambda: evidence.decision_map(test, chosen), analysis.goal, test, chosen
    )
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
    inputs = analysis.goal, branches
    chart = analysis.memo("chart", lambda: evidence.flow_chart(branches), *inputs)
    left.html(charts.chart_html(chart, analysis.spec))
    with answer, st.spinner("Drawing the chart anew in each fold, to judge it on other patients"):
        table = analysis.memo(
            "chart_loss",
            lambda: evidence.chart_against_policy(branches),
            *inputs,
        )
    verdict = charts.chart_verdict(table, currency)
    with answer:
        ui.answer(markdown(" ".join(verdict)))
    with right:
        if st.button("Add to the comparison", icon=":material/balance:", key="paths_compare"):
            st.session_state["compare_flow_chart"] = True
            st.session_state["flow_chart_branches"] = branches
            st.switch_page("views/compare.py")
        notes = [terms(analysis), *verdict, *analysis.policy.notes]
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


def terms(analysis: Analysis) -> str:
    """What the chart was made for, since a printed copy leaves the sidebar behind."""
    policy = analysis.policy
    prices = listing(f"{name} at {analysis.price(price)}" for name, price in policy.costs.items())
    if policy.budget is None:
        return f"Made for a cost weight of {policy.cost_weight:g}, with {prices}."
    return f"Made for a budget of {analysis.price(policy.budget)} per patient, with {prices}."


def no_tests(analysis: Analysis) -> str:
    if analysis.policy.cost_weight == 0:
        return (
            "The records do not show that any test improves prediction, so the policy orders none. "
            "The Cohort page says what they can support."
        )
    mend = "Raise the budget" if analysis.settings.by_budget else "Lower the cost weight"
    return f"The policy orders no test here. {mend} or lower a price to see it order some."


analysis = ui.policy_page("Paths")
ui.banner(analysis.policy.notes)
tabs = st.tabs(SECTIONS, key="paths_section", on_change="rerun")
for tab, show in zip(tabs, (show_shares, show_map, show_chart), strict=True):
    if tab.open:
        with tab:
            show(analysis)
ui.notes(analysis.policy.notes)
