"""Starting a fit, and showing how it goes."""

from functools import partial

import streamlit as st

from costq import CostQ, Spec

from .. import ui
from ..analysis import Analysis
from ..hosting import capacity
from ..hosting.fits import Fit, Progress
from ..hosting.session import WORKSPACES, workspace
from ..setup_file import Restored, SetUp
from .draft import Draft
from .export import File, read_files


def start(draft: Draft) -> None:
    own, export, spec = workspace(), draft.export, draft.spec()
    size = max(export.memory_to_read, capacity.to_fit(len(draft.table), len(spec.tests)))
    work = partial(_learn, export.file, export.results_file, spec, own.setup)
    WORKSPACES.start_fit(own, work, size)


def show(fit: Fit) -> None:
    """Until it ends. Leaving the page ends only the showing."""
    st.subheader("Learning the policy", anchor=False)
    status = st.container()
    st.caption("It goes on if you reload, lose the connection or look at other pages.")
    st.button("Stop learning", on_click=_stop, key="cohort_stop")
    with status, ui.progress(fit.text) as report:
        while not fit.ended.wait(0.25) and workspace().fit is fit:
            place = WORKSPACES.fits.place(fit)
            waiting = (
                f"Other visitors' policies are being learned. Yours is number {place} in line."
            )
            report(fit.fraction, waiting if place else fit.text)
    st.rerun()


def _stop() -> None:
    own = workspace()
    if own.fit:
        WORKSPACES.fits.cancel(own.fit)
        own.fit = None


def _learn(
    file: File, results: File | None, spec: Spec, setup: SetUp | None, progress: Progress
) -> Restored:
    model = CostQ().fit(read_files(file, results, spec), progress=progress)
    progress(1.0, "Finding a budget worth spending")
    return setup.restore(model) if setup else Restored(Analysis.opened(model), {})
