"""The spec's keys on whom the records stand for, and on the corrections."""

from typing import TYPE_CHECKING

import streamlit as st

from ..fields import LABELS

if TYPE_CHECKING:
    from .mapping import SpecForm

_WHEN_TO_CORRECT = {None: "If the check finds it", True: "Always", False: "Never"}


def fields(form: "SpecForm") -> None:
    left, right = st.columns(2)
    with left:
        _prevalence(form)
        form.column("weight", "How many patients of the population each row stands for.")
    with right:
        form.choice(
            "correct_for_testing",
            _WHEN_TO_CORRECT,
            "Where clinicians sensed who was ill, the tested are weighted to stand for untested "
            "patients with the same outcome.",
        )
        st.checkbox(
            LABELS["correct_for_verification"],
            help="Mostly those with a worrying result go on to have the diagnosis settled. Leaving "
            "the others out flatters the tests.",
            **form.bind(
                "correct_for_verification", form.part.get("correct_for_verification", True)
            ),
        )


def _prevalence(form: "SpecForm") -> None:
    def store(percent: float | None) -> None:
        form.part["prevalence"] = None if percent is None else float(f"{percent / 100:.10g}")

    share = form.part.get("prevalence")
    st.number_input(
        f"{LABELS['prevalence']} (%)",
        min_value=1e-6,
        max_value=99.9999,
        value=None,
        step=1.0,
        format="%g",
        placeholder="As in the records",
        help="If patients were chosen by their outcome, as in a case-control study: how many of "
        "100 in the real clinic have the disease.",
        **form.bind("prevalence", share and 100 * share, store),
    )
