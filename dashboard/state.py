"""What one visitor is working on. Only the built-in cohorts' models are shared."""

from dataclasses import replace
from typing import Any, cast

import streamlit as st

from costq import CostQ
from costq.simulation.examples import DEMO, EXAMPLES

from .analysis import Analysis as Analysis
from .analysis import memo as memo
from .examples import example_model
from .link import from_link, to_link
from .settings import opening_settings


def current() -> Analysis:
    """The visitor's work; at first, the built-in cohort that the link names, or the demo."""
    if "analysis" not in st.session_state:
        st.session_state["analysis"] = _linked(st.query_params.to_dict())
    return cast(Analysis, st.session_state["analysis"])


def ask(**changes: Any) -> None:
    """Changes some settings, for every page."""
    analysis = current()
    st.session_state["analysis"] = replace(analysis, settings=replace(analysis.settings, **changes))


def choose(**inputs: object) -> None:
    """Keeps choices made on a page. Each must be a number, a string or a truth value."""
    ask(inputs={**current().settings.inputs, **inputs})


def reset_settings() -> None:
    """All but the pins."""
    analysis = current()
    st.session_state["analysis"] = Analysis.opened(analysis.model, analysis.example)
    ask(pins=analysis.settings.pins)


def open_example(name: str) -> None:
    """Turns to a built-in cohort. The visitor's own is set aside, not lost."""
    st.session_state.update(
        set_aside=uploaded(), analysis=Analysis.opened(_example_model(name), name)
    )


def uploaded() -> Analysis | None:
    """The latest work on the visitor's own records, in use or set aside."""
    analysis = current()
    return st.session_state.get("set_aside") if analysis.example else analysis


def adopt(analysis: Analysis) -> None:
    """Turns to work on the visitor's own records, and lets go of any earlier ones."""
    st.session_state.update(analysis=analysis, set_aside=None, memo={})


def own_analysis(model: CostQ) -> Analysis:
    """Work on a visitor's own records."""
    return Analysis.opened(model, None)


def write_link() -> None:
    """Puts the view in the URL. An uploaded cohort leaves nothing there, not even its prices."""
    analysis, link = current(), {}
    if analysis.example:
        link = {"cohort": analysis.example, **to_link(analysis.settings, analysis.opening)}
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)


def _linked(link: dict[str, str]) -> Analysis:
    name = link["cohort"] if link.get("cohort") in EXAMPLES else DEMO.name
    model = _example_model(name)
    opening = opening_settings(model.cohort_, EXAMPLES[name])
    settings, refused = from_link(link, opening, binary=model.cohort_.schema.binary)
    if refused:
        st.toast(f"The link's {', '.join(refused)} could not be used, so defaults are shown.")
    analysis = Analysis(model, settings, name)
    return analysis if "budget" in link and "budget" not in refused else analysis.worth_spending()


def _example_model(name: str) -> CostQ:
    with st.spinner("Learning from the records. This takes a few seconds, once."):
        return example_model(name)
