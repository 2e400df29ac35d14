"""`costq dashboard`: start the installed Streamlit app."""

import ipaddress
import os
import socket
import sys
from importlib import import_module
from typing import Annotated

import typer

from ..errors import InputError
from .terminal import say

EXAMPLES = ["costq dashboard", "costq dashboard --port 8600 --no-browser"]


def dashboard(
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="Default: the first free one from 8501."),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="H", help="The address to listen on; by default, this machine's.")
    ] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
) -> None:
    """Explore cohorts and policies in the browser.

    It opens on a synthetic demo cohort. Press Ctrl+C to stop it.
    """
    if not _check_address(host, port).is_loopback:
        say(f"Note: anyone who can reach {host} can use the dashboard. It has no login.")
    server = import_module("costq_dashboard.hosting.server")
    server.serve(streamlit_arguments(host, port), open_browser=_has_screen() and not no_browser)


def streamlit_arguments(host: str, port: int | None) -> list[str]:
    """Flags outrank a user's own Streamlit settings, so the privacy settings are given here."""
    from importlib.resources import files

    settings = {
        "server.address": host,
        "server.port": port,
        "server.headless": True,
        # Without this, a wildcard host makes Streamlit ask the internet for the public address.
        "browser.serverAddress": "localhost" if host == "0.0.0.0" or ":" in host else host,
        "browser.gatherUsageStats": False,
        "server.showEmailPrompt": False,
        "server.fileWatcherType": "none",
    }
    flags = [f"--{name}={value}" for name, value in settings.items() if value is not None]
    return ["run", str(files("costq_dashboard") / "asgi.py"), *flags]


def _check_address(host: str, port: int | None) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if not host.strip():  # an empty address would mean every interface
        raise InputError("--host is empty. Leave it out to listen on this machine only.")
    try:
        with socket.create_server((host, port or 0), family=family) as server:
            return ipaddress.ip_address(server.getsockname()[0])
    except (OSError, TypeError) as error:
        place = f"{host}, port {port}" if port else host
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"Cannot listen on {place}: {reason}. Choose another --port or --host."
        ) from None


def _has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
