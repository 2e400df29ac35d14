"""What one visitor is working on. Only the built-in cohorts' models are shared."""

from dataclasses import replace
from typing import Any, cast

import streamlit as st

from costq import CostQ
from costq.simulation.examples import DEMO, EXAMPLES

from .analysis import Analysis as Analysis
from .analysis import memo as memo
from .examples import example_model
from .hosting.session import workspace
from .link import from_link, to_link
from .settings import opening_settings

WORKSPACE = "workspace_id"  # of the workspace that this session's state came from


def current() -> Analysis:
    """At first, the built-in cohort that a link names; else the visitor's own work, or the demo."""
    if "analysis" not in st.session_state:
        link, own = st.query_params.to_dict(), workspace().own
        _use(own if own and not link else _as_left(_linked(link), link))
    return cast(Analysis, st.session_state["analysis"])


def ask(**changes: Any) -> None:
    """Changes some settings, for every page."""
    analysis = current()
    _use(replace(analysis, settings=replace(analysis.settings, **changes)))


def choose(**inputs: object) -> None:
    """Keeps choices made on a page. Each must be a number, a string or a truth value."""
    ask(inputs={**current().settings.inputs, **inputs})


def reset_settings() -> None:
    """All but the pins."""
    analysis = current()
    _use(Analysis.opened(analysis.model, analysis.example))
    ask(pins=analysis.settings.pins)


def open_example(name: str) -> None:
    """Turns to a built-in cohort. The visitor's own is set aside, not lost."""
    _use(current())
    _use(_as_left(Analysis.opened(_example_model(name), name), {}))


def uploaded() -> Analysis | None:
    """The latest work on the visitor's own records, in use or set aside."""
    analysis = current()
    return workspace().own if analysis.example else analysis


def adopt(analysis: Analysis) -> None:
    """Turns to this work. If it is on the visitor's own records, any earlier such is let go."""
    if not analysis.example:
        workspace().own = analysis
    st.session_state["memo"] = {}
    _use(analysis)


def follow_own(*, insist: bool) -> None:
    """A browser has one set of own records, and a fit in any tab replaces it.

    With `insist`, a tab that shows a built-in cohort turns to them too.
    """
    shown, own = st.session_state.get("analysis"), workspace().own
    if own and (insist or (shown and not shown.example and shown.model is not own.model)):
        adopt(own)


def shown_model() -> CostQ | None:
    return current().model if "analysis" in st.session_state else None


def write_link() -> None:
    """Puts the view in the URL. An uploaded cohort leaves nothing there, not even its prices."""
    link = _link(current())
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)


def _use(analysis: Analysis) -> None:
    st.session_state["analysis"] = analysis
    kept = workspace()
    if st.session_state.get(WORKSPACE) != kept.id:  # a late click must not undo forgetting
        return
    if analysis.example:
        kept.examples[analysis.example] = analysis.settings
    elif kept.own is None or kept.own.model is analysis.model:
        kept.own = analysis


def _as_left(analysis: Analysis, link: dict[str, str]) -> Analysis:
    """After a reload, with the settings that a link leaves out. Pins stay in any case."""
    left = workspace().examples.get(analysis.example or "")
    if left is None:
        return analysis
    if link == _link(replace(analysis, settings=left)):
        return replace(analysis, settings=left)
    return replace(analysis, settings=replace(analysis.settings, pins=left.pins))


def _link(analysis: Analysis) -> dict[str, str]:
    if analysis.example is None:
        return {}
    return {"cohort": analysis.example, **to_link(analysis.settings, analysis.opening)}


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
