"""Parts of a page that follow the budget slider while it is dragged, with no wait for the server.

`show` sends a part's HTML for the budget in use. The browser (assets/live.js) then fetches the
slider's other steps from steps.py, so that the first result and the visitor's clicks never wait.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from hashlib import sha256
from threading import Lock

import streamlit as st
from cachetools import LRUCache, cached

from costq.engine.blas import on_one_blas_thread
from costq.present.templates import asset

from . import state, steps
from .analysis import Analysis
from .settings import budget_steps

Draw = Callable[[Analysis], str]  # gives escaped HTML; it may use neither `st` nor `state`

_component = st.components.v2.component(
    "live", html='<div class="cq-live cq"></div>', js=asset("live.js"), isolate_styles=False
)


def show(analysis: Analysis, name: str, draw: Draw, *inputs: object, follow: bool = True) -> None:
    """`inputs` are whatever `draw` depends on besides the policy. Their `repr` must say it all."""
    series, budget, key = _series(analysis, name, inputs), analysis.settings.budget, f"live_{name}"
    frame = partial(_shared_frame if analysis.example else _frame, analysis, draw, series)
    with waiting(analysis, name, *inputs):
        data: dict[str, object] = {"html": frame(budget), "budget": budget, "series": series}
    st.session_state[f"{key}_series"] = series
    if follow and analysis.settings.has_budget:
        budgets = budget_steps(analysis.settings)
        part = state.memo(key, lambda: steps.offer(frame, budgets), series, budgets[-1], keep=1)
        data |= {"token": part.token, "steps": budgets, "address": steps.address()}

    def set_budget() -> None:
        state.ask(budget=float(st.session_state[key]["chosen"]))

    _component(key=key, data=data, on_chosen_change=set_budget)


def waiting(analysis: Analysis, name: str, *inputs: object) -> AbstractContextManager[object]:
    """A spinner, unless only the budget has changed: then the browser is ahead of the server."""
    if st.session_state.get(f"live_{name}_series") == _series(analysis, name, inputs):
        return nullcontext()
    return st.spinner("Following the patients through the policy")


def _series(analysis: Analysis, name: str, inputs: object) -> str:
    """Names a part as it is at every budget."""
    asked = replace(analysis.settings, budget=0.0, inputs={}, pins={})
    return sha256(repr((analysis.digest, asked, name, inputs)).encode()).hexdigest()


@on_one_blas_thread
def _frame(analysis: Analysis, draw: Draw, series: str, budget: float) -> str:
    return str(draw(analysis.at(budget)))


# A class that opens one link works each step out once. Only built-in cohorts come here.
_shared_frame = cached(
    LRUCache(20_000_000, getsizeof=len),
    key=lambda analysis, draw, series, budget: (series, budget),
    lock=Lock(),
)(_frame)
