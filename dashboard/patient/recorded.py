"""A patient from the cohort, whose results are revealed one by one."""

import numpy as np
import streamlit as st

from costq.cohort.cohort import Cohort
from costq.policy.visit import Advice, advise, followable, recorded_entry
from costq.present.patient import pictures, words
from costq.present.text import markdown

from ..guard import guarded
from . import panels
from .in_use import PolicyInUse
from .visit_log import VisitLog, open_log

_CANDIDATES = 50
_PICKING = "Among those whose records hold every result that the policy asks for."


@st.fragment
@guarded()
def recorded_visit(in_use: PolicyInUse, cohort: Cohort) -> None:
    doing, why = panels.two_columns()
    with doing:
        row = _choose_row(in_use, cohort)
        log = open_log("recorded", f"{in_use.records} {row}")
        if not log.entries:
            log.record(recorded_entry(cohort, row, None))
        advice = advise(in_use.policy, log.entries, in_use.threshold)
        st.html(pictures.banner_html(advice))
        _reveal(advice, log, cohort, row)
        back = log.step_back if len(log.entries) > 1 else None
        panels.actions(in_use, advice, back, log.clear, f"number {row + 1:,} in the records")
        panels.steps(advice)
    with why:
        panels.reasons(in_use, advice)


def _choose_row(in_use: PolicyInUse, cohort: Cohort) -> int:
    key = f"patient_row_{in_use.records}"

    def pick() -> None:
        rows = np.random.default_rng().integers(len(cohort), size=_CANDIDATES)
        st.session_state[key] = 1 + int(followable(in_use.policy, cohort, rows)[0])

    if key not in st.session_state:
        rows = np.arange(min(len(cohort), _CANDIDATES))
        st.session_state[key] = 1 + int(followable(in_use.policy, cohort, rows)[0])

    with st.container(horizontal=True, vertical_alignment="bottom"):
        number = st.number_input(
            f"Patient, 1 to {len(cohort):,}",
            min_value=1,
            max_value=len(cohort),
            key=key,
            persist_state="session",
        )
        st.button("Pick at random", icon=":material/shuffle:", on_click=pick, help=_PICKING)
    return int(number) - 1


def _reveal(advice: Advice, log: VisitLog, cohort: Cohort, row: int) -> None:
    with st.container():
        if advice.next_test is None:
            st.markdown(markdown(words.outcome_sentence(advice.facts, float(cohort.outcome[row]))))
            st.caption("An illustration only: the policy learned from this record.")
        label = "Reveal this test, or another" if advice.next_test else "Reveal a test all the same"
        test = panels.choose_test(advice, log, label)
        if test is None:
            return
        entry, name = recorded_entry(cohort, row, test), markdown(advice.facts.names[test])
        if entry.values is None:
            st.markdown(f"This patient never had {name}, so there is no result to reveal.")
        st.button(
            "Go on without it" if entry.values is None else f"Reveal {name}",
            type="primary",
            wrap=True,
            on_click=log.record,
            args=(entry,),
        )
