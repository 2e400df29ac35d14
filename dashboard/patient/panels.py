"""The panels that a typed patient and a patient from the records have in common."""

from collections.abc import Callable
from datetime import datetime

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from costq.policy.visit import Advice, tests_left
from costq.present import firmness as say
from costq.present.measure_words import Words
from costq.present.patient import pictures, words
from costq.present.text import markdown

from .. import refitting, ui
from .in_use import PolicyInUse
from .visit_log import VisitLog


def two_columns() -> tuple[DeltaGenerator, DeltaGenerator]:
    """What to do, and why."""
    doing, why = st.columns([5, 7], gap="medium")
    return doing, why


def choose_test(advice: Advice, log: VisitLog, label: str) -> int | None:
    """The advised test, unless the visitor picks another that is left."""
    names, left = advice.facts.names, tests_left(advice.facts.schema, log.entries)
    advised = None if advice.next_test is None else names.index(advice.next_test)
    if len(left) <= (advised is not None):
        return advised
    return st.selectbox(
        label,
        left,
        index=None if advised is None else left.index(advised),
        format_func=lambda test: names[test] + " (advised)" * (test == advised),
        placeholder="Choose the test",
        filter_mode=None,
        key=f"patient_{log.page}_test_{advised}",
    )


def actions(
    in_use: PolicyInUse,
    advice: Advice,
    back: Callable[[], None] | None,
    restart: Callable[[], None],
    subject: str = "",
) -> None:
    evidence = f"{in_use.evidence} {_firmness_sentence(in_use, advice)}".strip()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Step back", icon=":material/undo:", type="tertiary", on_click=back, disabled=not back
        )
        st.button("Start over", icon=":material/restart_alt:", type="tertiary", on_click=restart)
        ui.download(
            "Printable summary",
            lambda: pictures.summary_html(
                advice, made=datetime.now(), subject=subject, evidence=evidence
            ),
            "testing-summary.html",
            mime="text/html",
            icon=":material/print:",
            type="primary" if advice.next_test is None else "tertiary",
        )


def steps(advice: Advice, log: VisitLog | None = None) -> None:
    """With a notebook, each step can be edited."""
    with st.container(key="patient_steps", gap=None):
        for number, step in enumerate(advice.steps):
            with st.container(key=f"patient_step_{number}"):
                st.html(pictures.step_html(advice.facts, step))
                if log:
                    refused = step.entry.values is None
                    st.button(
                        "Undo" if refused else "Edit",
                        type="tertiary",
                        key=f"patient_edit_{number}",
                        on_click=log.remove if refused else log.edit,
                        args=(step.entry,),
                    )


def reasons(in_use: PolicyInUse, advice: Advice) -> None:
    st.html(pictures.risk_html(advice, in_use.threshold_note))
    if advice.options or advice.withheld:
        meaning = words.benefit_meaning(advice) if advice.options else None
        st.subheader("What each remaining test offers", anchor=False, help=meaning)
        st.html(pictures.options_html(advice))
    st.subheader("How firm is this advice?", anchor=False)
    if in_use.analysis is None:
        st.caption(say.SAVED)
    elif sentence := _firmness_sentence(in_use, advice):
        st.markdown(markdown(sentence))
        st.caption(say.MEANING)
    else:
        refitting.offer(in_use.analysis)


def _firmness_sentence(in_use: PolicyInUse, advice: Advice) -> str:
    """Empty until the refits are made."""
    refitted = in_use.analysis and refitting.done(in_use.analysis)
    if not refitted:
        return ""
    own = refitted.firmness.of_patient(advice.results, unavailable=advice.unavailable)
    return say.patient_sentence(own, Words.of(in_use.policy))
