"""A visit whose values the visitor types in, one step at a time."""

import streamlit as st

from costq.policy.visit import Advice, advise
from costq.present import visit_pictures as pictures
from costq.present.text import markdown

from ..guard import guarded
from . import panels
from .desk import Desk
from .form import Form
from .notebook import Notebook, open_notebook


@st.fragment
@guarded()
def typed_visit(desk: Desk) -> None:
    notebook = open_notebook("typed", desk.records)
    doing, why = panels.two_columns()
    if notebook.editing or not notebook.entries:
        with doing:
            _entry_alone(desk, notebook)
        why.html(pictures.waiting_html(desk.fitted, editing=notebook.editing is not None))
        return
    advice = advise(desk.policy, notebook.entries, desk.threshold)
    with doing:
        st.html(pictures.banner_html(advice))
        _next_result(advice, notebook)
        panels.actions(desk, advice, notebook.step_back, notebook.clear)
        panels.steps(advice, notebook)
    with why:
        panels.reasons(advice, desk.threshold_note)


def _entry_alone(desk: Desk, notebook: Notebook) -> None:
    """No advice stands beside a value that is being changed."""
    test = notebook.editing.test if notebook.editing else None
    title = "Baseline" if test is None else markdown(desk.fitted.names[test])
    st.subheader(title, anchor=False)
    Form(desk.fitted, notebook, test).draw()


def _next_result(advice: Advice, notebook: Notebook) -> None:
    label = "Enter this test, or another already in hand"
    if advice.next_test is None:
        label = "Is another result already in hand?"
    with st.container():
        test = panels.choose_test(advice, notebook, label)
        if test is not None:
            Form(advice.fitted, notebook, test).draw()
