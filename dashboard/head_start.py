"""Fits the demo while the server and the browser are still starting."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

# Imported before the thread starts: Plotly, which it loads, fails on a half-imported NumPy.
import streamlit as st

if TYPE_CHECKING:
    from costq.model import CostQ

WAITING = "Learning from the records. This takes a few seconds, once."
_demo: "Future[CostQ] | None" = None


def begin() -> None:
    global _demo
    _demo = _demo or ThreadPoolExecutor(1).submit(_fit_demo)


def wait() -> None:
    """Call this before importing the library: two threads must not import it at once."""
    if _demo and not _demo.done():
        with st.spinner(WAITING):
            _demo.exception()


def demo() -> "CostQ | None":
    """None under a plain `streamlit run`, which gives no head start."""
    return _demo.result() if _demo else None


def _fit_demo() -> "CostQ":
    from costq.model import CostQ
    from costq.simulation.examples import DEMO

    return CostQ().fit(DEMO.cohort())
