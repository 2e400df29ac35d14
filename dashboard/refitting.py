"""Refits of the policy in use. They start at a button, and take their turn in the queue of fits."""

from typing import cast

import streamlit as st

from costq.comparison.evidence import Refitted
from costq.comparison.refits import REFITS
from costq.present.text import markdown

from .analysis import Analysis
from .guard import guarded
from .hosting import capacity
from .hosting.fits import Fit
from .hosting.session import WORKSPACES, workspace

_WAIT = (
    "Refitting on resampled patients takes several times as long as learning the policy did, and "
    "goes on if you look at other pages. Another budget, price or goal needs refits of its own."
)


def done(analysis: Analysis) -> Refitted | None:
    fit = _fit_of(analysis)
    return cast(Refitted | None, fit and fit.result)


@guarded()
def offer(analysis: Analysis) -> None:
    """The button, or how far the work has come. The page is drawn again when it ends."""
    place = st.empty()
    st.caption(_WAIT)
    label = f"Refit {REFITS} times"
    if _fit_of(analysis) is None and place.button(label, icon=":material/replay:", key="refit"):
        size = capacity.to_fit(len(analysis.cohort), len(analysis.tests))
        WORKSPACES.start_refit(workspace(), _name(analysis), analysis.evidence.refitted, size)
    if fit := _fit_of(analysis):
        if fit.error:
            _stop()
            raise fit.error
        with place.container():
            _watch(fit)


@st.fragment(run_every=1)
def _watch(fit: Fit) -> None:
    if fit.ended.is_set() or fit.cancelled:
        st.rerun()
    place = WORKSPACES.fits.place(fit)
    waiting = f"Other visitors' policies are being learned. Your refits are number {place} in line."
    st.progress(fit.fraction, markdown(waiting if place else fit.text))
    st.button("Stop refitting", on_click=_stop, key="refit_stop")


def _stop() -> None:
    WORKSPACES.drop_refit(workspace())


def _fit_of(analysis: Analysis) -> Fit | None:
    name, fit = workspace().refit or ("", None)
    return fit if name == _name(analysis) else None


def _name(analysis: Analysis) -> str:
    return f"{analysis.digest} {analysis.goal}"
