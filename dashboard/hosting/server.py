"""Starting Streamlit."""

import time
import webbrowser
from collections.abc import Sequence
from importlib import import_module
from threading import Thread

from streamlit import config
from streamlit.runtime import Runtime, RuntimeState
from streamlit.web import cli
from streamlit.web.server.server_util import get_url

from .capacity import Capacity
from .insides import harden


def serve(arguments: Sequence[str], *, open_browser: bool) -> None:
    Capacity.from_environment()  # a mistyped limit stops the command, not a visitor's page
    harden()
    Thread(target=lambda: import_module("costq_dashboard.examples").warm_up(), daemon=True).start()
    if open_browser:
        Thread(target=_open_browser, daemon=True).start()
    cli.main(list(arguments), prog_name="streamlit")


def _open_browser() -> None:
    """Left to open it, Streamlit also advertises and updates its tools for coding agents."""
    while not Runtime.exists() or Runtime.instance().state == RuntimeState.INITIAL:
        time.sleep(0.05)
    webbrowser.open(get_url(config.get_option("browser.serverAddress")))
