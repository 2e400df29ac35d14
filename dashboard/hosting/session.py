"""Ties a Streamlit session to its browser's workspace, by a cookie that holds a random token."""

import ctypes
import gc
import re
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from threading import Event, Thread

import pyarrow as pa
import streamlit as st

from . import insides
from .capacity import Capacity
from .workspaces import Workspace, Workspaces

WORKSPACES = Workspaces(Capacity.from_environment())
TOKEN = "browser_token"

_SWEEP_SECONDS = min(60.0, 60 * WORKSPACES.capacity.idle_minutes / 4)
_GARBAGE = Event()
_COOKIE = """<script>{{
  const rules = "; path=/; SameSite=Lax" + (location.protocol == "https:" ? "; Secure" : "");
  const isSet = document.cookie.split("; ").some(one => /^{name}=[0-9a-f]{{64}}$/.test(one));
  {script}
}}</script>"""


def workspace() -> Workspace:
    if TOKEN not in st.session_state:
        sent = _cookies().get(_cookie_name(), "")
        is_token = re.fullmatch("[0-9a-f]{64}", sent)
        st.session_state[TOKEN] = sent if is_token else secrets.token_hex(32)
    return WORKSPACES.of(st.session_state[TOKEN])


def had_work() -> bool:
    """As the browser remembered when this session began. A restarted server cannot know."""
    return f"{_cookie_name()}_work" in _cookies()


def offer_token() -> None:
    """Early in a page, so that a tab which opens meanwhile joins this workspace."""
    _run_script("token", f"if (!isSet) {_write_token()}")


def mark_work(has_work: bool) -> None:
    mark = (
        f'document.cookie = "{_cookie_name()}_work=1{"" if has_work else "; max-age=0"}" + rules;'
    )
    _run_script("mark", mark + _write_token() * has_work)


def release(sessions: Iterable[str]) -> None:
    """Has these sessions let go of work that was replaced or forgotten, and then frees it."""
    insides.release(sessions)
    _GARBAGE.set()


def _cookies() -> dict[str, str]:
    return {name: value for name, value in st.context.cookies.items() if isinstance(value, str)}


def _cookie_name() -> str:
    """A host's cookies go to all its ports, so two dashboards there need two names."""
    return f"costq_{st.get_option('server.port')}"


def _write_token() -> str:
    return f'document.cookie = "{_cookie_name()}={st.session_state[TOKEN]}" + rules;'


def _run_script(key: str, script: str) -> None:
    with st.container(key=f"unseen_{key}"):
        st.html(_COOKIE.format(name=_cookie_name(), script=script), unsafe_allow_javascript=True)


def _keep_house() -> None:
    while True:
        has_garbage = _GARBAGE.wait(_SWEEP_SECONDS)
        _GARBAGE.clear()
        if idle := WORKSPACES.sweep():
            release(idle)
        insides.drop_old_downloads()
        if has_garbage:
            time.sleep(2)  # for the sessions to end or rerun
            insides.drop_old_downloads()
            _free_memory()


def _free_memory() -> None:
    gc.collect()
    pa.default_memory_pool().release_unused()
    with suppress(OSError, AttributeError):  # glibc keeps freed pages unless it is asked
        ctypes.CDLL("libc.so.6").malloc_trim(0)


Thread(target=_keep_house, daemon=True, name="housekeeping").start()
