"""The policy that the page advises from: the one being explored, or a saved one."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import cast

import streamlit as st

from costq.cohort.cohort import Cohort
from costq.errors import InputError
from costq.evaluation.recalibration import recalibrate
from costq.policy.facts import Policy, PolicyFacts, facts_of
from costq.policy.load import load_policy
from costq.present.advice import recommended
from costq.present.patient import words
from costq.present.text import markdown, with_unit

from .. import state, ui
from ..analysis import Analysis

_SAVED, _REFUSAL, _UPLOADS = "patient_saved", "patient_refusal", "patient_uploads"


@dataclass(frozen=True)
class SavedPolicy:
    name: str
    policy: Policy
    beside: str  # the digest of the work that was open: another cohort closes the policy


@dataclass(frozen=True)
class PolicyInUse:
    policy: Policy
    cohort: Cohort | None  # None for a saved policy
    threshold: float | None = None
    threshold_note: str = ""
    evidence: str = ""  # the overall advice, for a printout
    analysis: Analysis | None = None  # None for a saved policy

    @property
    def facts(self) -> PolicyFacts:
        return facts_of(self.policy)

    @property
    def records(self) -> str:
        """Changes with the cohort, and not with the budget or the prices."""
        identity = f"{self.facts.cohort_digest}{self.facts.schema.columns}"
        return sha256(identity.encode()).hexdigest()[:16]


def policy_in_use() -> PolicyInUse:
    """Starts the page, with the sidebar that suits the policy in use."""
    saved = cast(SavedPolicy | None, st.session_state.get(_SAVED))
    if saved is None or saved.beside != state.current().digest:
        st.session_state.pop(_SAVED, None)
        analysis = ui.policy_page("Patient", follow=False)
        return _exploring(analysis)
    policy, facts = saved.policy, facts_of(saved.policy)
    ui.page("Patient", replace(policy.spec, title=f"Saved policy {saved.name}"))
    with st.sidebar:
        st.subheader("Saved policy", anchor=False)
        st.markdown(markdown(policy.spec.title or saved.name))
        st.caption(markdown(words.policy_sentence(facts)))
        st.caption("Its budget and prices are fixed. The other pages do not use it.")
        policy = _at_local_prevalence(policy) if facts.binary else policy
    ui.banner(policy.notes)
    return PolicyInUse(policy, None, policy.threshold)


def _at_local_prevalence(policy: Policy) -> Policy:
    learned = facts_of(policy).prevalence
    if learned is None:
        st.caption("To shift it to your prevalence, open your records and add it on Compare.")
        return policy
    percent = st.number_input(
        "Prevalence at your hospital (%)",
        min_value=0.001,
        max_value=99.9,
        value=None,
        step=1.0,
        format="%g",
        placeholder=f"{100 * learned:.3g}, as saved",
        help="How many of 100 such patients have the disease. Every risk is shifted to suit.",
        key=f"patient_prevalence_{st.session_state.get(_UPLOADS, 0)}",
        persist_state="session",
    )
    if percent is None:
        return policy
    local = state.memo(
        "shifted", lambda: recalibrate(policy, prevalence=percent / 100), policy, percent, keep=1
    )
    ui.download("Download the shifted policy", local.to_bytes, "recalibrated.costq")
    return local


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
        st.session_state[_SAVED] = SavedPolicy(
            upload.name, load_policy(upload), state.current().digest
        )
    except InputError as error:
        st.session_state[_REFUSAL] = str(error)
    st.session_state[_UPLOADS] = st.session_state.get(_UPLOADS, 0) + 1  # empties the uploader


def _close() -> None:
    del st.session_state[_SAVED]


def _exploring(analysis: Analysis) -> PolicyInUse:
    """It acts as every page's figures assume: from the policy's own saved threshold."""
    overall = recommended(analysis.evidence).in_print
    threshold = analysis.evidence.threshold if analysis.binary else None
    return PolicyInUse(
        analysis.policy, analysis.cohort, threshold, evidence=overall, analysis=analysis
    )


def with_threshold(in_use: PolicyInUse) -> PolicyInUse:
    """Asks for one if nothing else sets it. It starts blank: only a clinician can choose it."""
    if in_use.threshold is not None:
        return in_use
    facts, key = in_use.facts, f"patient_threshold_{in_use.records}"
    spec, binary = facts.spec, facts.binary
    unit = "%" if binary else spec.units.get(spec.outcome)
    with st.popover("Threshold", icon=":material/straighten:", type="tertiary"):
        chosen = st.number_input(
            markdown(with_unit(f"The {words.quantity(facts)} from which you would act", unit)),
            value=None,
            min_value=0.1 if binary else -1e15,
            max_value=99.9 if binary else 1e15,
            step=1.0,
            format="%g",
            key=key,
            persist_state="session",
        )
        st.caption("It does not change which test is advised.")
    if chosen is None:
        hint = "Set a threshold above to see each test's chance of changing the decision."
        return replace(in_use, threshold_note=hint)
    return replace(in_use, threshold=chosen / 100 if binary else chosen)
