"""Trade-offs: what more or less spending would buy, and how prices change the first test."""

import streamlit as st
from costq_dashboard import sections, ui
from costq_dashboard.state import Analysis

from costq.present.compare.findings import against_panels, words_of
from costq.present.text import markdown
from costq.present.tradeoffs import curve, price_map

PAGE = {
    "title": "Trade-offs",
    "icon": "show_chart",
    "place": 40,
    "help": "What more or less spending would buy.",
}


def show_curve(analysis: Analysis) -> None:
    with st.spinner("Trying every budget on held-out patients"):
        evidence = analysis.evidence.with_frontier()
    words, answer = words_of(evidence), st.container()
    metric = st.selectbox(
        "Measure on the vertical axis",
        curve.tradeoff_metrics(evidence),
        format_func=words.axis,
        key=f"tradeoffs_metric_{analysis.digest}",
        persist_state="session",
        width=340,
    )
    section = curve.tradeoffs(evidence, words, metric)
    with answer:
        ui.answer(markdown(section.answer))
    sections.show(section, "crowded" if len(analysis.tests) > 2 else "tradeoffs", open_tables=0)
    st.info(markdown(against_panels(evidence, words)), icon=":material/balance:")


def show_price_map(analysis: Analysis) -> None:
    if len(analysis.tests) < 2:
        st.info("This cohort has one test, so no price can change which comes first.")
        return
    evidence, answer = analysis.evidence, st.container()
    first, second = price_map.usual_pair(evidence)
    if len(analysis.tests) > 2:
        with st.container(horizontal=True):
            first = choose_test("Across", analysis.tests, first, f"price_map_x_{analysis.digest}")
            rest = [name for name in analysis.tests if name != first]
            second = choose_test("Up", rest, second, f"price_map_y_{analysis.digest}")
    words = words_of(evidence)
    with st.spinner("Learning the policy at each pair of prices"):
        section = analysis.memo(
            "price_map",
            lambda: price_map.price_map(evidence, words, (first, second)),
            analysis.goal,
            (first, second, words.currency),
        )
    with answer:
        ui.answer(markdown(section.answer))
    sections.show(section, "price_map")


def choose_test(axis: str, tests: list[str], usual: str, key: str) -> str:
    index = tests.index(usual) if usual in tests else 0
    return st.selectbox(f"{axis}: the price of", tests, index, key=key, width=260)


analysis = ui.policy_page("Trade-offs")
ui.banner(analysis.policy.notes)
SECTIONS = {"What spending buys": show_curve, "If prices change": show_price_map}
tabs = st.tabs(list(SECTIONS), key="tradeoffs_section", on_change="rerun")
for tab, show in zip(tabs, SECTIONS.values(), strict=True):
    if tab.open:
        with tab:
            show(analysis)
ui.notes(analysis.policy.notes)
