"""Parts of a page that follow the budget slider while it is dragged, with no wait for the server.

`show` sends a part's HTML for the budget in use. The browser (assets/live.js) then asks `feed` for
the slider's other steps, a few at a time, so the first result and the visitor's clicks never wait.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from hashlib import sha256
from threading import Lock

import streamlit as st
from cachetools import LRUCache, cached

from costq.engine.blas import on_one_blas_thread
from costq.present.templates import asset

from . import guard, state
from .analysis import Analysis
from .settings import budget_steps

Draw = Callable[[Analysis], str]  # escaped HTML, from a template

_PARTS, _FEED = "live_parts", "live_feed"
_BATCH_SECONDS = 0.25
_SLOW_SECONDS = 3.0  # if one step takes longer, only the next two are made ahead

_component = st.components.v2.component(
    "live", html='<div class="cq-live cq"></div>', js=asset("live.js"), isolate_styles=False
)


def start() -> None:
    st.session_state[_PARTS] = {}


def show(analysis: Analysis, name: str, draw: Draw, *inputs: object, follow: bool = True) -> None:
    """`inputs` are whatever `draw` depends on besides the policy. Their `repr` must say it all."""
    series = _series(analysis, name, inputs)
    with waiting(analysis, name, *inputs):
        html = _frame(analysis, series, draw)
    st.session_state[f"live_series_{name}"] = series
    if follow := follow and analysis.settings.has_budget:
        st.session_state[_PARTS][series] = draw
    data = {"html": html, "series": series if follow else None, "budget": analysis.settings.budget}
    _component(key=f"live_{name}", data=data)


def waiting(analysis: Analysis, name: str, *inputs: object) -> AbstractContextManager[object]:
    """A spinner, unless only the budget has changed: then the browser is ahead of the server."""
    if st.session_state.get(f"live_series_{name}") == _series(analysis, name, inputs):
        return nullcontext()
    return st.spinner("Following the patients through the policy")


def finish() -> None:
    """After the page, so that every part is known."""
    if "analysis" in st.session_state:
        _feed(state.current(), st.session_state[_PARTS])


@st.fragment
@guard.guarded()
@on_one_blas_thread
def _feed(analysis: Analysis, parts: dict[str, Draw]) -> None:
    request = st.session_state.get(_FEED) or {}
    steps, budget = budget_steps(analysis.settings), analysis.settings.budget
    if (chosen := request.get("chosen")) is not None:
        state.ask(budget=float(chosen))
        st.rerun()
    frames, began = [], time.monotonic()
    for wanted in request.get("wanted") or ():
        if wanted in steps and time.monotonic() - began < _BATCH_SECONDS:
            at = analysis.at(float(wanted))
            frames += [(series, wanted, _frame(at, series, draw)) for series, draw in parts.items()]
    if time.monotonic() - began > _SLOW_SECONDS:
        steps = sorted(steps, key=lambda step: abs(step - budget))[:3]
    # `began` makes each reply differ from the last, so that the browser sees it and asks on.
    data = {"budget": budget, "steps": steps, "series": [*parts], "frames": frames, "at": began}
    _component(key=_FEED, data=data, on_wanted_change=_nothing, on_chosen_change=_nothing)


def _nothing() -> None:
    """A component may send only the values that have a callback."""


def _series(analysis: Analysis, name: str, inputs: object) -> str:
    """Names a part as it is at every budget."""
    asked = replace(analysis.settings, budget=0.0, inputs={}, pins={})
    return sha256(repr((analysis.digest, asked, name, inputs)).encode()).hexdigest()


def _frame(analysis: Analysis, series: str, draw: Draw) -> str:
    return _shared_frame(analysis, series, draw) if analysis.example else str(draw(analysis))


@cached(
    LRUCache(20_000_000, getsizeof=len),
    key=lambda analysis, series, _: (series, analysis.settings.budget),
    lock=Lock(),
)
def _shared_frame(analysis: Analysis, series: str, draw: Draw) -> str:
    """A class that opens one link works each step out once. Only built-in cohorts come here."""
    return str(draw(analysis))
