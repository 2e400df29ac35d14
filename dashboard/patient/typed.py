"""A visit whose values the visitor types in, one step at a time."""

import streamlit as st

from costq.policy.visit import Advice, advise
from costq.present.patient import pictures
from costq.present.text import markdown

from ..guard import guarded
from . import panels
from .form import EntryForm
from .in_use import PolicyInUse
from .visit_log import VisitLog, open_log


@st.fragment
@guarded()
def typed_visit(in_use: PolicyInUse) -> None:
    log = open_log("typed", in_use.records)
    doing, why = panels.two_columns()
    if log.editing or not log.entries:
        with doing:
            _entry_alone(in_use, log)
        why.html(pictures.waiting_html(in_use.facts, editing=log.editing is not None))
        return
    advice = advise(in_use.policy, log.entries, in_use.threshold)
    with doing:
        st.html(pictures.banner_html(advice))
        _next_result(advice, log)
        panels.actions(in_use, advice, log.step_back, log.clear)
        panels.steps(advice, log)
    with why:
        panels.reasons(in_use, advice)


def _entry_alone(in_use: PolicyInUse, log: VisitLog) -> None:
    """No advice stands beside a value that is being changed."""
    test = log.editing.test if log.editing else None
    title = "Baseline" if test is None else markdown(in_use.facts.names[test])
    st.subheader(title, anchor=False)
    EntryForm(in_use.facts, log, test).draw()


def _next_result(advice: Advice, log: VisitLog) -> None:
    label = "Enter this test, or another already in hand"
    if advice.next_test is None:
        label = "Is another result already in hand?"
    with st.container():
        test = panels.choose_test(advice, log, label)
        if test is not None:
            EntryForm(advice.facts, log, test).draw()
