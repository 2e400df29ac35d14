"""From a visitor's file to a fitted model. Whatever fails leaves their earlier work in place."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath

import streamlit as st

from costq import InputError
from costq.cohort.spec import Spec
from costq.errors import EncodingError
from costq.present.text import markdown
from costq.wording import count

from .. import guard, ui, uploads
from ..controls import mirror
from ..fields import message
from ..hosting.session import workspace
from . import layout, learning, mapping, opening
from .draft import Draft, listed

ENCODINGS = (
    *("utf-8", "windows-1252", "utf-16", "windows-1250", "windows-1251", "windows-1253"),
    *("windows-1254", "iso-8859-15", "mac-roman", "shift_jis", "gb18030", "big5", "euc-kr"),
)
DETECT = "Work it out"


def steps() -> None:
    st.subheader("1. Choose the file", anchor=False)
    _uploaders()
    draft = workspace().draft
    if draft is None:
        return
    _file_summary(draft)
    if not layout.choices(draft):
        return
    st.subheader("2. Say what the columns mean", anchor=False)
    if draft.guessed:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                "These began as guesses, so check each one. Above all, take out any column that "
                "was only known after the tests, such as the treatment or the length of stay. "
                "A test that nearly everyone had is guessed to be baseline: move it to the tests.",
                width="stretch",
            )
            st.button("Clear the guesses", on_click=draft.clear_guesses, key="map_clear")
    mapping.outcome_and_baseline(draft)
    st.markdown("**Tests**")
    mapping.tests(draft)
    mapping.optional_parts(draft)
    st.subheader("3. Learn the policy", anchor=False)
    _finish(draft)


def _templates() -> None:
    for label, name in (("Template table", "template.csv"), ("Its spec", "template.toml")):
        ui.download(label, (files("costq_assets") / name).read_bytes(), name, type="tertiary")


def _uploaders() -> None:
    left, middle, right = st.columns(3)
    with left:
        help = "The file stays in this server's memory, for this browser alone. It is never saved."
        uploads.table_box("Records", "cohort_file", lambda: _request(opening.records), help=help)
    with middle:
        uploads.table_box(
            "Results, if they are in a second file",
            "cohort_results",
            lambda: _request(opening.results),
            help="A laboratory's export with a row for each result or draw, and the patient's id.",
        )
    with right:
        uploads.box(
            "A spec or a set-up, if you have one",
            "cohort_spec",
            lambda: _request(opening.spec_or_setup),
            type=["toml", "json", "txt"],
            help="One that you downloaded here earlier fills in step 2. A set-up also brings back "
            "the goal, prices, budget and pins.",
            max_upload_size=20,
        )
    if action := st.session_state.get("cohort_request"):
        _carry_out(action)
    if problem := st.session_state.get("cohort_problem"):
        kept = " Your earlier file and choices are kept." if workspace().draft else ""
        st.error(message(f"{problem}{kept}"), icon=":material/error:")
        if isinstance(problem, EncodingError) and uploads.uploaded("cohort_file"):
            st.selectbox(
                "Try another encoding",
                ENCODINGS,
                index=None,
                key="cohort_rescue",
                on_change=lambda: _request(lambda: opening.records(st.session_state.cohort_rescue)),
            )
    elif workspace().draft is None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("Not sure how to lay it out?", width="content")
            _templates()


def _request(action: Callable[[], None]) -> None:
    """Slow reading waits for the page's own run, where it can show a spinner and its errors."""
    st.session_state["cohort_request"] = action


def _carry_out(action: Callable[[], None]) -> None:
    st.session_state["cohort_problem"] = None
    with st.spinner("Reading the file"), guard.guarded():
        try:
            action()
        except InputError as error:
            st.session_state["cohort_problem"] = type(error)(str(error))  # no frames, no file
    del st.session_state["cohort_request"]
    if st.session_state.pop(opening.TURNED, False):
        st.switch_page("views/costs.py")


def _file_summary(draft: Draft) -> None:
    export, origin = draft.export, draft.export.table.origin
    opened = [(export.file, export.table)]
    if export.results_file and export.results:
        opened.append((export.results_file, export.results))
    for file, table in opened:
        size = f"{count(len(table), 'row')}, {count(len(table.columns), 'column')}"
        st.markdown(f"**{markdown(file.name)}**: {size}. {markdown(table.origin.sentence)}")

    def reopen(**changes: str | None) -> None:
        choices = {"sheet": origin.sheet, "encoding": draft.keys.get("encoding"), **changes}
        _request(lambda: opening.again(**choices))

    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left.expander("First rows", icon=":material/table_rows:"):
        for file, table in opened:
            st.dataframe(table.preview(), height=250, alt=f"The first rows of {file.name}")
    if export.results_file and not uploads.uploaded("cohort_results"):  # as after a reload
        left.button(
            "Do without the results", type="tertiary", on_click=_request, args=[opening.results]
        )
    if len(origin.sheets) > 1:
        bound = mirror("map_sheet", origin.sheet, lambda sheet: reopen(sheet=sheet))
        right.selectbox("Sheet", origin.sheets, **bound)
    elif origin.encoding:
        chosen = draft.keys.get("encoding") or DETECT
        right.selectbox(
            "Encoding",
            list(dict.fromkeys([DETECT, *ENCODINGS, chosen])),
            help="Change this if accents or other letters look wrong in the first rows.",
            **mirror("map_encoding", chosen, lambda e: reopen(encoding=None if e == DETECT else e)),
        )


def _finish(draft: Draft) -> None:
    try:
        spec = _complete_spec(draft)
    except InputError as error:
        spec = None
        st.info(message(error), icon=":material/arrow_upward:")
    if spec and all(test.cost == 1 for test in spec.tests):
        st.caption("Every price is still 1, so the budget will count tests rather than money.")
    if spec and workspace().setup:
        st.caption("The set-up's goal, prices, budget and pins will be applied to the policy.")
    if spec and draft.is_combined:
        layout.table_built(draft)
    status = st.container()  # above the button, so that it is in view
    with st.container(horizontal=True):
        clicked = st.button("Learn the policy", type="primary", disabled=not spec, key="cohort_fit")
        name = f"{PurePath(draft.file.name).stem}.toml"
        content = spec.to_toml() if spec else ""
        ui.download("Download the spec", content, name, disabled=not spec, key="cohort_save_spec")
    if clicked:
        with status, guard.guarded():
            learning.start(draft)
            st.rerun()


def _complete_spec(draft: Draft) -> Spec:
    spec = draft.spec()
    is_settled = spec.event or spec.outcome in listed(spec.numeric)
    if not is_settled and draft.outcome_values()[1]:
        raise InputError("Choose the values of the outcome that mean disease.")
    return spec
