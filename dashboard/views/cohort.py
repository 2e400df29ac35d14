"""Cohort: choose or upload the records, and see what they can support."""

import streamlit as st
from costq_dashboard import state, ui, visit
from costq_dashboard.cohort import audit, learning, upload
from costq_dashboard.compare.added import added
from costq_dashboard.controls import mirror
from costq_dashboard.hosting.session import workspace
from costq_dashboard.setup_file import SetUp

from costq.cohort.files.export import csv_bytes
from costq.cohort.limits import MAX_TESTS, MIN_PATIENTS
from costq.present.text import markdown
from costq.simulation.examples import EXAMPLES

PAGE = {
    "title": "Cohort",
    "icon": "table_view",
    "place": 10,
    "help": "Choose or upload records, and see what they support.",
}

CHOOSE, UPLOAD = "Choose a cohort", "Upload your own"
OWN = "own"
TO_TOP = "<script>document.querySelector('[data-testid=stMain]').scrollTo(0, 0)</script>"


def switch_to(name: str) -> None:
    if name in EXAMPLES:
        state.open_example(name)
    elif own := state.uploaded():
        state.adopt(own)


def chooser(analysis: state.Analysis) -> None:
    own = state.uploaded()
    titles = {OWN: f"Your records: {markdown(own.spec.title or 'untitled')}"} if own else {}
    titles |= {name: example.title for name, example in EXAMPLES.items()}
    left, right = st.columns([2, 3], gap="medium")
    left.radio(
        "Cohort in use",
        titles,
        index=list(titles).index(analysis.example or OWN),
        format_func=titles.__getitem__,
        label_visibility="collapsed",
        **mirror("cohort_choice", analysis.example or OWN, switch_to),
    )
    example = EXAMPLES.get(analysis.example or "")
    right.markdown(
        markdown(example.description)
        if example
        else "Every page now uses your records. Download the set-up to get the same figures from "
        f"the same file another day, or change the columns' roles under “{UPLOAD}”."
    )
    with right.container(horizontal=True, vertical_alignment="center"):
        st.page_link("views/costs.py", label="See the policy", icon=":material/arrow_forward:")
        name = analysis.example or "cohort"
        setup = SetUp.of(analysis, {title: own.source for title, own in added(analysis).items()})
        about = "The spec, goal, prices, budget, pins and added policies. It holds no records."
        ui.download("Set-up", setup.to_bytes, f"{name}-setup.json", type="tertiary", help=about)
        ui.download("Spec", analysis.spec.to_toml(), f"{name}.toml", type="tertiary")
        if example:
            file = f"{name}{'-synthetic' * example.synthetic}.csv"
            ui.download("Records", lambda: csv_bytes(example.table()), file, type="tertiary")


def cohort_in_use(analysis: state.Analysis, just_fitted: bool) -> None:
    if just_fitted:
        st.success("The policy is learned. Read what your records support before you rely on it.")
        # The button that led here was at the foot of a long form.
        st.html(TO_TOP, unsafe_allow_javascript=True)
    chooser(analysis)
    st.subheader("What these records can support", anchor=False)
    audit.show(analysis.cohort)


analysis = state.current()
just_fitted = st.session_state.pop(visit.JUST_FITTED, False)
if just_fitted or "cohort_source" not in st.session_state:
    st.session_state["cohort_source"] = CHOOSE
ui.page("Cohort", analysis.spec if st.session_state["cohort_source"] == CHOOSE else None)
st.sidebar.markdown("**What the records need**")
st.sidebar.caption(
    f"- At least {MIN_PATIENTS} patients; hundreds are better. A row may be a patient, a form, a "
    "blood draw or one result.\n"
    "- The **outcome**: the final diagnosis, or a measured quantity.\n"
    "- The **baseline**: what was known before any test.\n"
    f"- The results of 1 to {MAX_TESTS} **tests**, blank where not done. Not everyone needs to "
    "have had every test.\n\n"
    "Upload the file as your system exports it. It stays in this server's memory, for this browser "
    f"alone, and is forgotten after {visit.IDLE_TIME} without use."
)

top = st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center")
source = top.segmented_control(
    "Records",
    (CHOOSE, UPLOAD),
    required=True,
    label_visibility="collapsed",
    key="cohort_source",
    persist_state="session",
)
progress = st.container()
if fit := workspace().fit:
    st.empty()  # in the place of the form, which would else stay in view until the fit ends
elif source == UPLOAD:
    with st.container():
        upload.steps()
else:
    with st.container():
        cohort_in_use(analysis, just_fitted)
if visit.has_work():
    top.button(
        "Forget my work",
        icon=":material/delete:",
        type="tertiary",
        help="Removes your files, policy and settings from the server at once. Otherwise they "
        f"outlast a reload, and are forgotten after {visit.IDLE_TIME} without use.",
        on_click=visit.forget,
        key="cohort_forget",
    )
if fit:
    with progress:
        learning.show(fit)
