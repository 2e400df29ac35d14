"""The next step for one patient, or for a list of them."""

import streamlit as st
from costq_dashboard import ui
from costq_dashboard.patient.bulk import bulk_advice
from costq_dashboard.patient.desk import open_desk, saved_policy_button, with_threshold
from costq_dashboard.patient.recorded import recorded_visit
from costq_dashboard.patient.typed import typed_visit

from costq.present.visit_pictures import stylesheet

TYPED, RECORDED, LISTED = "Enter a patient", "From the records", "Upload a list"

desk = open_desk()
st.html(f"<style>{stylesheet()}</style>")

with st.container(horizontal=True, vertical_alignment="center"):
    way = st.segmented_control(
        "Whom to advise",
        (TYPED, LISTED) if desk.cohort is None else (TYPED, RECORDED, LISTED),
        default=TYPED,
        required=True,
        label_visibility="collapsed",
        key=f"patient_way_{desk.cohort is None}",
        persist_state="session",
    )
    st.space("stretch")
    desk = with_threshold(desk)
    saved_policy_button()

if way == LISTED:
    bulk_advice(desk)
elif way == RECORDED and desk.cohort is not None:
    recorded_visit(desk, desk.cohort)
else:
    typed_visit(desk)

ui.notes(desk.policy.notes)
