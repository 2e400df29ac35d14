"""Settings that a visitor has pinned under a name, to see them side by side."""

import streamlit as st

from costq.present.text import markdown

from . import state
from .analysis import Analysis
from .link import to_link

MOST_PINS = 4
_NAME = "pin_name"


def control(analysis: Analysis) -> None:
    pins = analysis.settings.pins
    with (
        st.popover("Pin these settings", icon=":material/keep:", key="pins"),
        st.container(width=380),
    ):
        st.caption(
            "Name them, then change the goal, the budget or a price. Pins stand side by side on "
            "Costs and budget, and in the report."
        )
        if len(pins) < MOST_PINS:
            with st.form("pin_form", clear_on_submit=True, border=False):
                st.text_input("Name", placeholder=_unnamed(analysis), max_chars=40, key=_NAME)
                st.form_submit_button("Pin", on_click=_pin, type="primary", key="pin")
        else:
            st.markdown(f"There is room for {MOST_PINS}. Remove one to pin another.")
        for place, pinned in enumerate(analysis.pinned().items()):
            _listed(place, *pinned)


def _listed(place: int, name: str, pinned: Analysis) -> None:
    own = state.current().settings
    kept = {other: link for other, link in own.pins.items() if other != name}
    restored = vars(pinned.settings) | {"pins": own.pins, "inputs": own.inputs}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(markdown(name), width="stretch")
        st.button("Go back to it", f"restore_{place}", on_click=state.ask, kwargs=restored)
        st.button("Remove", f"unpin_{place}", on_click=state.ask, kwargs={"pins": kept})


def _pin() -> None:
    """A name that is in use gets the new settings."""
    analysis = state.current()
    name = " ".join(st.session_state[_NAME].split()) or _unnamed(analysis)
    state.ask(pins={**analysis.settings.pins, name: to_link(analysis.settings, analysis.opening)})


def _unnamed(analysis: Analysis) -> str:
    names = (f"Pin {number}" for number in range(1, MOST_PINS + 2))
    return next(name for name in names if name not in analysis.settings.pins)
