"""One server and one Chromium for all the journeys."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.visitor import Visitor

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
# No other host can be reached, so a stray request is recorded and goes nowhere.
OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@dataclass(frozen=True)
class Server:
    url: str
    log: Path
    folder: Path  # its working and temporary folder


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("COSTQ_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("no Chromium on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[OFFLINE, "--disable-gpu"])


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    folder, log = tmp_path_factory.mktemp("server"), tmp_path_factory.mktemp("log") / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "costq", "dashboard", "--port", str(port), "--no-browser"],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(folder), "PYTHONUNBUFFERED": "1"},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        assert _comes_up(process, port), log.read_text()
        yield Server(f"http://127.0.0.1:{port}", log, folder)
    finally:
        process.kill()
        process.wait()


def _comes_up(process, port):
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return True
        time.sleep(0.1)
    return False


@pytest.fixture
def new_visitor(browser, server):
    """Whatever a visitor does, no request leaves the machine and nothing fails unseen."""
    visitors, logged = [], len(server.log.read_text())

    def arrive(path="", *, width=1366, height=768, ahead=False):
        """Unless `ahead`, the slider's other steps are not fetched: they take much time."""
        context = browser.new_context(
            viewport={"width": width, "height": height}, reduced_motion="reduce"
        )
        if not ahead:
            context.route("**/slider-steps", lambda route: route.abort())
        visitors.append(Visitor(context, server.url))
        return visitors[-1].open(path)

    yield arrive
    for visitor in visitors:
        visitor.page.context.close()
    assert [visitor.strays + visitor.faults for visitor in visitors] == [[]] * len(visitors)
    assert "(message withheld)" not in server.log.read_text()[logged:]
