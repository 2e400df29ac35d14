"""Every use of Streamlit's private parts. Each has a test, which fails if a release moves it."""

import hmac
import os
from collections.abc import Iterable

from starlette.formparsers import MultiPartParser
from streamlit import net_util
from streamlit.runtime import Runtime, memory_media_file_storage
from streamlit.runtime.scriptrunner import get_script_run_ctx

_KEY = os.urandom(32)


def harden() -> None:
    """Before the first request is answered."""
    memory_media_file_storage._calculate_file_id = _download_address
    # To judge a request from another origin, Streamlit asks the internet for our address.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    # Uploads above this size would pass through a temporary file; 0 means never.
    MultiPartParser.spool_max_size = 0


def _download_address(data: bytes, mimetype: str, filename: str | None = None) -> str:
    """From every byte, where Streamlit samples a large file and so can take one for another.

    The key keeps anyone from working out the address of a file whose content they can guess.
    """
    address = hmac.new(_KEY, repr((mimetype, filename)).encode(), "sha256")
    address.update(data)
    return address.hexdigest()


def session_id() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def stored_uploads() -> dict[str, int]:
    """The size of each file that this session has uploaded, replaced or not, by its id."""
    context = get_script_run_ctx()
    stored = getattr(context and context.uploaded_file_mgr, "file_storage", {})
    return {key: len(file.data) for key, file in dict(stored.get(session_id(), {})).items()}


def drop_uploads(file_ids: Iterable[str]) -> None:
    context = get_script_run_ctx()
    for file_id in file_ids if context else ():
        context.uploaded_file_mgr.remove_file(session_id(), file_id)  # type: ignore[union-attr]


def drop_old_callbacks() -> None:
    """Those of widgets that are long gone, which Streamlit keeps with the records they refer to.

    Call it after a whole page has been drawn.
    """
    if context := get_script_run_ctx():
        state = context.session_state._state
        widgets = state._new_widget_state
        alive = {*context.shared.widget_ids_this_run.snapshot(), *widgets.states, *state._old_state}
        for gone in widgets.widget_metadata.keys() - alive:
            widgets.widget_metadata.pop(gone, None)


def _runtime() -> Runtime | None:
    """The server's, and not the stand-in under which pages are tested."""
    return Runtime.instance() if Runtime.exists() and type(Runtime.instance()) is Runtime else None


def is_cut_off(session: str) -> bool:
    runtime = _runtime()
    return runtime is not None and not runtime.is_active_session(session)


def release(sessions: Iterable[str]) -> None:
    """Ends those that no browser is connected to, and reruns the rest so that they let go too."""
    runtime = _runtime()
    if runtime is None:
        return

    def release_one(session_id: str) -> None:
        if active := runtime._session_mgr.get_active_session_info(session_id):
            active.session.request_rerun(active.session._client_state)
        else:
            runtime.close_session(session_id)

    for session in sessions:
        runtime._get_async_objs().eventloop.call_soon_threadsafe(release_one, session)


def drop_old_downloads() -> None:
    """Streamlit does so only when a page is drawn, and it takes two calls."""
    if runtime := _runtime():
        runtime.media_file_mgr.remove_orphaned_files()
