"""What happens round every page, so that work is neither lost nor taken for other work."""

import streamlit as st

from costq.present.text import markdown

from . import guard, state, uploads
from .compare import added
from .hosting import insides, session
from .hosting.session import WORKSPACES, workspace
from .hosting.workspaces import Workspace
from .setup_file import Restored

IDLE_TIME = WORKSPACES.capacity.idle_time
JUST_FITTED = "cohort_just_fitted"

_POLICIES = (added.KEY, "patient_saved")
_KEPT = (*_POLICIES, "cohort_source")  # keys of the session that a reload restores
_HAD_WORK, _GONE, _DOUBTS = "had_work", "work_is_gone", "setup_doubts"
_COHORT = "cohort"


def arrive(path: str) -> None:
    """`path` is the page's, in its address."""
    own, shown = workspace(), st.session_state.get("analysis")
    session.offer_token()
    if state.WORKSPACE not in st.session_state:
        _begin(own)
    elif st.session_state[state.WORKSPACE] != own.id:
        _start_afresh(is_gone=st.session_state.get(_HAD_WORK, False))
    _keep(own)
    uploads.drop_replaced()
    # One container, whatever it holds, so that the parts of the page keep their places.
    with st.container(key="notices"), guard.guarded():
        _collect_fit(own)
        state.follow_own(insist=path == _COHORT and JUST_FITTED in st.session_state)
        # Figures never turn into another cohort's in place, nor may its controls set this one's.
        if (
            shown
            and not shown.example
            and path != _COHORT
            and state.shown_model() is not shown.model
        ):
            st.switch_page(f"views/{_COHORT}.py")
        _notices(own, path)


def leave() -> None:
    own = workspace()
    _keep(own)
    session.mark_work(st.session_state[_HAD_WORK])
    insides.drop_old_callbacks()


def has_work() -> bool:
    own = workspace()
    pins = any(settings.pins for settings in own.examples.values())
    policies = "patient_saved" in own.kept or bool(own.kept.get(added.KEY, (None, {}))[1])
    return bool(own.draft or own.own or pins or policies)


def forget() -> None:
    """For a button."""
    others = set(WORKSPACES.forget(st.session_state[session.TOKEN])) - {insides.session_id()}
    _start_afresh(is_gone=False)
    session.release(others)
    st.toast("Your file, policy and settings are forgotten.", icon=":material/delete:")


def let_go_of_replaced() -> None:
    """Other sessions of this browser may hold a file or a model that has been replaced."""
    own = workspace()
    others = set(own.sessions) - {insides.session_id()}
    for ended in filter(insides.is_cut_off, others):
        own.sessions.pop(ended, None)
    session.release(others)


def restore(restored: Restored) -> None:
    """What comes with an analysis from a set-up."""
    added.restore(restored.analysis, restored.compared)
    st.session_state[_DOUBTS] = restored.analysis.digest, restored.doubts


def _begin(own: Workspace) -> None:
    st.session_state.update(own.kept)
    st.session_state[state.WORKSPACE] = own.id
    st.session_state[_GONE] = session.had_work() and not has_work()
    if reloaded := list(filter(insides.is_cut_off, list(own.sessions))):
        for ended in reloaded:
            own.sessions.pop(ended, None)
        session.release(reloaded)


def _start_afresh(*, is_gone: bool) -> None:
    token = st.session_state[session.TOKEN]
    emptied = uploads.drop_all()
    st.session_state.clear()
    st.session_state.update({session.TOKEN: token, _GONE: is_gone, **emptied})
    st.session_state[state.WORKSPACE] = workspace().id


def _keep(own: Workspace) -> None:
    if st.session_state[state.WORKSPACE] == own.id:  # else it was forgotten during this run
        own.kept = {key: st.session_state[key] for key in _KEPT if key in st.session_state}
        if is_working := has_work():
            st.session_state[_GONE] = False
        st.session_state[_HAD_WORK] = is_working or st.session_state[_GONE]


def _collect_fit(own: Workspace) -> None:
    fit = own.fit
    if fit is None or not fit.ended.is_set():
        return
    if fit.result is not None:
        restore(fit.result)
        own.own, own.setup, st.session_state[JUST_FITTED] = fit.result.analysis, None, True
    own.fit = None
    own.measure()
    if fit.error:
        raise fit.error
    let_go_of_replaced()


def _notices(own: Workspace, path: str) -> None:
    if st.session_state[_GONE]:
        said, button = st.columns([8, 1], vertical_alignment="center")
        said.warning(
            "**Your earlier work is gone, and the figures here are a built-in cohort's.** Work is "
            f"forgotten after {IDLE_TIME} without use, when the server restarts, or when you ask. "
            "Upload the records again on the Cohort page, with their set-up if you downloaded it.",
            icon=":material/history:",
        )
        button.button("Dismiss", on_click=lambda: st.session_state.update({_GONE: False}))
    elif own.fit and path != _COHORT:
        _still_learning()
    elif own.own and path not in (_COHORT, "learn") and state.current().example:
        # With no parameters, an address opens the visitor's own records.
        st.html(
            '<p class="cq-set-aside">This is a built-in cohort. Your own records and their policy '
            f'are ready too: <a href="./{path}">turn to them</a>.</p>'
        )
    digest, doubts = st.session_state.get(_DOUBTS, (None, ()))
    if doubts and state.current().digest == digest:
        del st.session_state[_DOUBTS]
        for doubt in doubts:
            st.warning(markdown(doubt), icon=":material/warning:")


@st.fragment(run_every=2)
def _still_learning() -> None:
    fit = workspace().fit
    if fit is None or fit.ended.is_set():
        st.rerun()
    st.info(
        f"Your policy is still being learned ({fit.fraction:.0%}). Until then, this page shows "
        "the cohort named below.",
        icon=":material/hourglass_top:",
    )
