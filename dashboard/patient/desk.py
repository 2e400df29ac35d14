"""The policy that the page advises from: the one being explored, or a saved one."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import cast

import streamlit as st

from costq.cohort.cohort import Cohort
from costq.engine.plan import Plan
from costq.engine.policy import Policy, plan_of
from costq.engine.policy_file import load_policy
from costq.errors import InputError
from costq.present import visit_words as words
from costq.present.text import markdown, with_unit

from .. import ui
from ..state import Work

_SAVED, _REFUSAL, _UPLOADS = "patient_saved", "patient_refusal", "patient_uploads"


@dataclass(frozen=True)
class Saved:
    name: str
    policy: Policy


@dataclass(frozen=True)
class Desk:
    policy: Policy
    threshold: float | None
    cohort: Cohort | None  # None for a saved policy

    @property
    def plan(self) -> Plan:
        return plan_of(self.policy)

    @property
    def records(self) -> str:
        """Changes with the cohort, and not with the budget or the prices."""
        return _records_of(self.plan)


def open_desk() -> Desk:
    """Starts the page, with the sidebar that suits the policy in use."""
    saved = cast(Saved | None, st.session_state.get(_SAVED))
    if saved is None:
        return _exploring(ui.policy_page("Patient"))
    policy, plan = saved.policy, plan_of(saved.policy)
    ui.page("Patient", replace(policy.spec, title=f"Saved policy {saved.name}"))
    with st.sidebar:
        st.subheader("Saved policy", anchor=False)
        st.markdown(markdown(policy.spec.title or saved.name))
        st.caption(markdown(words.policy_sentence(plan)))
        st.caption("Its budget and prices are fixed. The other pages do not use it.")
    return Desk(policy, policy.threshold or _ask_threshold(plan), None)


def saved_policy_button() -> None:
    if _SAVED in st.session_state:
        st.button(
            "Close the saved policy", icon=":material/close:", type="tertiary", on_click=_close
        )
        return
    with st.popover("Open a saved policy", icon=":material/folder_open:", type="tertiary"):
        key = f"patient_policy_{st.session_state.get(_UPLOADS, 0)}"
        st.file_uploader("A policy file (.costq)", key=key, on_change=_open, args=(key,))
        if refusal := st.session_state.pop(_REFUSAL, ""):
            st.error(markdown(refusal), icon=":material/error:")
        st.caption("From the Costs and budget page, or `costq fit`. It needs no cohort.")


def _open(key: str) -> None:
    if (upload := st.session_state[key]) is None:
        return
    try:
        st.session_state[_SAVED] = Saved(upload.name, load_policy(upload))
    except InputError as error:
        st.session_state[_REFUSAL] = str(error)
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1  # empties the uploader


def _close() -> None:
    del st.session_state[_SAVED]


def _exploring(work: Work) -> Desk:
    asked, policy = work.question, work.policy
    if asked.currency != work.spec.currency:  # the paper's prices are in no currency
        plan = plan_of(policy)
        schema = replace(plan.schema, spec=replace(work.spec, currency=asked.currency))
        policy = Policy(replace(plan, schema=schema))
    in_sidebar = work.binary and (not asked.by_recall or asked.loss == "decision")
    threshold = asked.threshold if in_sidebar else _ask_threshold(plan_of(policy))
    return Desk(policy, threshold, work.cohort)


def _ask_threshold(plan: Plan) -> float | None:
    """For when nothing else sets one. It starts blank, since only a clinician can choose it."""
    spec, binary = plan.schema.spec, plan.schema.binary
    chosen = st.sidebar.number_input(
        "Risk threshold (%)"
        if binary
        else markdown(with_unit("Decision threshold", spec.units.get(spec.outcome))),
        value=None,
        min_value=0.1 if binary else -1e15,
        max_value=99.9 if binary else 1e15,
        step=1.0,
        format="%g",
        placeholder="Optional",
        help=f"The {words.quantity(plan)} from which you would act. With it, this page gives each "
        "test's chance of changing that decision. It does not change which test is advised.",
        key=f"patient_threshold_{_records_of(plan)}",
        persist_state="session",
    )
    return chosen / 100 if binary and chosen is not None else chosen


def _records_of(plan: Plan) -> str:
    return sha256(f"{plan.origin.cohort_digest}{plan.schema.columns}".encode()).hexdigest()[:16]
