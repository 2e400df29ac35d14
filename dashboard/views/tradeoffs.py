"""Trade-offs: what more or less spending would buy, and how prices change the first test."""

import streamlit as st
from costq_dashboard import sections, ui
from costq_dashboard.analysis import Analysis

from costq.present.compare.topic import Choice
from costq.present.measure_words import Words
from costq.present.tradeoffs import curve, price_map

PAGE = {
    "title": "Trade-offs",
    "icon": "show_chart",
    "place": 40,
    "help": "What more or less spending would buy.",
}


def show_curve(analysis: Analysis) -> None:
    words, metrics = Words.of(analysis.policy), curve.tradeoff_metrics(analysis.evidence)
    choice = Choice("curve", "Measure to draw", {metric: words.axis(metric) for metric in metrics})
    metric = choice.among(analysis.settings.inputs)
    sections.show(
        analysis,
        "curve",
        lambda at: curve.tradeoffs(at.evidence, metric),
        metric,
        large=True,
        follow=True,
        beside=[choice],
    )


def show_price_map(analysis: Analysis) -> None:
    if len(analysis.tests) < 2:
        st.info("This cohort has one test, so no price can change which comes first.")
        return
    first, second = price_map.usual_pair(analysis.evidence)
    if len(analysis.tests) > 2:
        with st.container(horizontal=True):
            first = choose_test("Across", [first, *analysis.tests])
            second = choose_test(
                "Up", [name for name in (second, *analysis.tests) if name != first]
            )
    pair = first, second
    sections.show(
        analysis, "price_map", lambda at: price_map.price_map(at.evidence, pair), pair, large=True
    )


def choose_test(axis: str, tests: list[str]) -> str:
    choice = Choice(f"price_map_{axis.lower()}", f"{axis}: the price of", {t: t for t in tests})
    return str(sections.ask_for(choice))


analysis = ui.policy_page("Trade-offs")
ui.tabs(
    {"What spending buys": show_curve, "If prices change": show_price_map}, "tradeoffs", analysis
)
ui.policy_notes(analysis)
