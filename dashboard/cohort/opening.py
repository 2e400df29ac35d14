"""What follows each upload on the Cohort page. Whatever fails leaves the earlier draft in place."""

from collections.abc import Callable

import streamlit as st

from costq import Spec

from .. import state, uploads, visit
from ..examples import example_model
from ..hosting.session import WORKSPACES, workspace
from ..setup_file import SetUp, is_setup
from .draft import Draft
from .export import File, memory_to_read

TURNED = "cohort_turned"  # a set-up has opened a built-in cohort


def records(encoding: str | None = None) -> None:
    """Results that are out of sight belonged to the earlier records, and go with them."""
    _open(_uploaded("cohort_file"), _uploaded("cohort_results"), encoding)


def results() -> None:
    _open(_files()[0], _uploaded("cohort_results"))


def spec_or_setup() -> None:
    (spec, setup), earlier, files = _described(), workspace().draft, _files()
    if setup and setup.example:
        restored = setup.restore(example_model(setup.example))
        state.adopt(restored.analysis)
        visit.restore(restored)
        st.session_state[TURNED] = True
    elif spec or earlier is None or (earlier.file, earlier.export.results_file) != files:
        _open(*files)  # a spec that is taken away may have held these files up
    else:
        workspace().setup = None


def again(*, sheet: str | None, encoding: str | None) -> None:
    if draft := workspace().draft:
        file, results = draft.file, draft.export.results_file
        _replace(
            lambda: draft.reopened(file, results, sheet=sheet, encoding=encoding), file, results
        )


def _uploaded(key: str) -> File | None:
    upload = uploads.uploaded(key)
    return File(upload.name, upload.getvalue()) if upload else None


def _files() -> tuple[File | None, File | None]:
    """The records and the results: as just uploaded, or as in the draft."""
    file, results, draft = _uploaded("cohort_file"), _uploaded("cohort_results"), workspace().draft
    if draft is None:
        return file, results
    return file or draft.file, results or draft.export.results_file


def _described() -> tuple[Spec | None, SetUp | None]:
    upload = _uploaded("cohort_spec")
    if upload and is_setup(upload.content):
        setup = SetUp.from_bytes(upload.content, upload.name)
        return None if setup.example else setup.spec, setup
    return Spec.load(upload.open()) if upload else None, None


def _open(file: File | None, results: File | None, encoding: str | None = None) -> None:
    if file is None:
        return
    earlier, (spec, setup) = workspace().draft, _described()

    def read() -> Draft:
        if spec and not encoding:
            return Draft.from_spec(file, spec, results)
        if earlier and earlier.file == file and not encoding:
            sheet, chosen = earlier.export.table.origin.sheet, earlier.keys.get("encoding")
            return earlier.reopened(file, results, sheet=sheet, encoding=chosen)
        if earlier:
            return earlier.reopened(file, results, sheet=None, encoding=encoding)
        return Draft.guess(file, results, encoding=encoding)

    _replace(read, file, results)
    workspace().setup = setup if spec else None


def _replace(read: Callable[[], Draft], *files: File | None) -> None:
    own = workspace()
    with WORKSPACES.room(own, memory_to_read(*files)):
        own.draft = read()
    st.session_state.get("memo", {}).pop("built", None)
    st.session_state.get("memo", {}).pop("table", None)
    visit.let_go_of_replaced()
