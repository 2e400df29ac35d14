"""From a visitor's file to a fitted model. Whatever fails leaves their earlier work in place."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath

import streamlit as st

from costq import CostQ, InputError
from costq.cohort.files.load import FILE_TYPES, FILE_TYPES_WITH_EXTRA
from costq.cohort.spec import Spec
from costq.errors import EncodingError
from costq.present.text import markdown
from costq.wording import count

from .. import guard, state, ui
from ..controls import mirror
from ..fields import message
from . import layout, mapping
from .draft import Draft, listed
from .export import File

ENCODINGS = (
    *("utf-8", "windows-1252", "utf-16", "windows-1250", "windows-1251", "windows-1253"),
    *("windows-1254", "iso-8859-15", "mac-roman", "shift_jis", "gb18030", "big5", "euc-kr"),
)
DETECT = "Work it out"


def steps() -> None:
    st.subheader("1. Choose the file", anchor=False)
    _uploaders()
    draft: Draft | None = st.session_state.get("draft")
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
    left.file_uploader(
        "Records",
        type=[*FILE_TYPES, *FILE_TYPES_WITH_EXTRA],
        help="The file stays in this server's memory for your session only. It is never saved.",
        key="cohort_file",
        on_change=lambda: _request(_open_records),
    )
    middle.file_uploader(
        "Results, if they are in a second file",
        type=[*FILE_TYPES, *FILE_TYPES_WITH_EXTRA],
        help="A laboratory's export with a row for each result or draw, and the patient's id.",
        key="cohort_results",
        on_change=lambda: _request(_open_results),
    )
    right.file_uploader(
        "The spec, if you have one",
        type=["toml", "txt"],
        help="A spec that you downloaded here earlier fills in step 2.",
        key="cohort_spec",
        max_upload_size=1,
        on_change=lambda: _request(_apply_spec),
    )
    if action := st.session_state.get("cohort_request"):
        _carry_out(action)
    if problem := st.session_state.get("cohort_problem"):
        kept = " Your earlier file and choices are kept." if "draft" in st.session_state else ""
        st.error(message(f"{problem}{kept}"), icon=":material/error:")
        if isinstance(problem, EncodingError) and _uploaded("cohort_file"):
            st.selectbox(
                "Try another encoding",
                ENCODINGS,
                index=None,
                key="cohort_rescue",
                on_change=lambda: _request(lambda: _open_records(st.session_state.cohort_rescue)),
            )
    elif "draft" not in st.session_state:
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


def _uploaded(key: str) -> File | None:
    upload = st.session_state.get(key)
    return File(upload.name, upload.getvalue()) if upload else None


def _files() -> tuple[File | None, File | None]:
    """The records and the results: as just uploaded, or as in the draft."""
    draft: Draft | None = st.session_state.get("draft")
    file, results = _uploaded("cohort_file"), _uploaded("cohort_results")
    if draft is None:
        return file, results
    return file or draft.file, results or draft.export.results_file


def _open(file: File | None, results: File | None, encoding: str | None = None) -> None:
    if file is None:
        return
    earlier, spec = st.session_state.get("draft"), _uploaded("cohort_spec")
    if spec and not encoding:
        draft = Draft.from_spec(file, Spec.load(spec.open()), results)
    elif earlier and earlier.file == file and not encoding:
        sheet, encoding = earlier.export.table.origin.sheet, earlier.keys.get("encoding")
        draft = earlier.reopened(file, results, sheet=sheet, encoding=encoding)
    elif earlier:
        draft = earlier.reopened(file, results, sheet=None, encoding=encoding)
    else:
        draft = Draft.guess(file, results, encoding=encoding)
    st.session_state["draft"] = draft


def _open_records(encoding: str | None = None) -> None:
    """Results that are out of sight belonged to the earlier records, and go with them."""
    _open(_uploaded("cohort_file"), _uploaded("cohort_results"), encoding)


def _open_results() -> None:
    _open(_files()[0], _uploaded("cohort_results"))


def _apply_spec() -> None:
    upload, earlier = _uploaded("cohort_spec"), st.session_state.get("draft")
    file, results = _files()
    if upload and file is None:
        Spec.load(upload.open())  # so that its faults show at once
    elif (
        upload or earlier is None or (earlier.file, earlier.export.results_file) != (file, results)
    ):
        _open(file, results)  # a spec that is taken away may have held these files up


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
        _request(
            lambda: st.session_state.update(
                draft=draft.reopened(draft.file, draft.export.results_file, **choices)
            )
        )

    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left.expander("First rows", icon=":material/table_rows:"):
        for file, table in opened:
            st.dataframe(table.preview(), height=250, alt=f"The first rows of {file.name}")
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
            _fit(draft)


def _complete_spec(draft: Draft) -> Spec:
    spec = draft.spec()
    is_settled = spec.event or spec.outcome in listed(spec.numeric)
    if not is_settled and draft.outcome_values()[1]:
        raise InputError("Choose the values of the outcome that mean disease.")
    return spec


def _fit(draft: Draft) -> None:
    patience = st.empty()
    patience.caption("Stay on this page: any click stops the learning.")
    try:
        with ui.progress("Reading the records") as report:
            model = CostQ().fit(draft.cohort(), progress=report)
    finally:
        patience.empty()
    state.adopt(state.own_analysis(model))
    st.session_state["cohort_just_fitted"] = True
    st.rerun()
