"""The next step for one patient, or for a list of them."""

import streamlit as st
from costq_dashboard import ui
from costq_dashboard.patient.bulk import bulk_advice
from costq_dashboard.patient.in_use import policy_in_use, saved_policy_button, with_threshold
from costq_dashboard.patient.recorded import recorded_visit
from costq_dashboard.patient.typed import typed_visit

from costq.present.patient.pictures import stylesheet

PAGE = {
    "title": "Patient",
    "icon": "person",
    "place": 60,
    "help": "The next step for one patient, or for a list.",
}

TYPED, RECORDED, LISTED = "Enter a patient", "From the records", "Upload a list"

in_use = policy_in_use()
st.html(f"<style>{stylesheet()}</style>")

with st.container(horizontal=True, vertical_alignment="center"):
    way = st.segmented_control(
        "Whom to advise",
        (TYPED, LISTED) if in_use.cohort is None else (TYPED, RECORDED, LISTED),
        default=TYPED,
        required=True,
        label_visibility="collapsed",
        key=f"patient_way_{in_use.cohort is None}",
        persist_state="session",
    )
    st.space("stretch")
    in_use = with_threshold(in_use)
    saved_policy_button()

if in_use.analysis and in_use.analysis.evidence.answer().kind != "policy":
    st.caption("The steps below are those of the policy at these settings, not the advice above.")

if way == LISTED:
    bulk_advice(in_use)
elif way == RECORDED and in_use.cohort is not None:
    recorded_visit(in_use, in_use.cohort)
else:
    typed_visit(in_use)

ui.html(ui.notes(in_use.policy.notes))
