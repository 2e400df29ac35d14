"""Upload boxes whose files count towards a visitor's limit, and do not outlive their use."""

from collections.abc import Callable
from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from costq import InputError
from costq.cohort.files.load import FILE_TYPES, FILE_TYPES_WITH_EXTRA

from .fields import message
from .hosting import insides
from .hosting.capacity import MEGABYTE
from .hosting.session import WORKSPACES, workspace

_ROUND, _STORED, _REFUSAL = "upload_round", "uploads_stored", "upload_refusal"


def table_box(
    label: str, key: str, on_change: Callable[[], None] | None = None, **options: Any
) -> None:
    box(label, key, on_change, type=[*FILE_TYPES, *FILE_TYPES_WITH_EXTRA], **options)


def box(label: str, key: str, on_change: Callable[[], None] | None = None, **options: Any) -> None:
    """`uploaded(key)` gives its file."""

    def arrived() -> None:
        upload = uploaded(key)
        try:
            with WORKSPACES.room(workspace(), upload.size if upload else 0):
                pass
        except InputError as error:
            if upload:
                st.session_state.update(drop_all(), **{f"{_REFUSAL}_{key}": str(error)})
                return
        if on_change:
            on_change()

    most = min(st.get_option("server.maxUploadSize"), WORKSPACES.capacity.per_visitor // MEGABYTE)
    options = {"max_upload_size": int(most), **options}
    st.file_uploader(label, key=_widget(key), on_change=arrived, **options)
    if refusal := st.session_state.pop(f"{_REFUSAL}_{key}", None):
        st.error(message(refusal), icon=":material/error:")


def uploaded(key: str) -> UploadedFile | None:
    upload = st.session_state.get(_widget(key))
    return upload if isinstance(upload, UploadedFile) else None


def drop_replaced() -> None:
    """Streamlit keeps every upload until the session ends."""
    stored = insides.stored_uploads()
    in_use = {own.file_id for own in st.session_state.values() if isinstance(own, UploadedFile)}
    # A file that has only just come may not have reached its box yet.
    replaced = (stored.keys() & st.session_state.get(_STORED, ())) - in_use
    insides.drop_uploads(replaced)
    st.session_state[_STORED] = set(stored)
    workspace().sessions[insides.session_id()] = sum(stored[key] for key in stored.keys() & in_use)


def drop_all() -> dict[str, int]:
    """Gives the state under which every box is drawn anew, and so empty."""
    insides.drop_uploads(insides.stored_uploads())
    return {_ROUND: st.session_state.get(_ROUND, 0) + 1}


def _widget(key: str) -> str:
    return f"{key}_{st.session_state[_ROUND]}" if _ROUND in st.session_state else key
