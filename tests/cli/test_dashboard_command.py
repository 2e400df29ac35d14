import runpy
import socket
import sys
from pathlib import Path

import pytest


@pytest.fixture
def launches(monkeypatch):
    """What Streamlit would have been started with. The browser tests start the real one."""
    calls = []
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr("costq_dashboard.examples.warm_up", lambda: None)
    monkeypatch.setattr(runpy, "run_module", lambda name, run_name: calls.append(list(sys.argv)))
    return calls


def test_it_serves_the_installed_app_to_this_machine_only(costq_command, launches):
    assert costq_command("dashboard --no-browser").code == 0
    [[_, verb, app, *flags]] = launches
    assert verb == "run"
    assert Path(app).is_file()
    assert {
        "--server.address=127.0.0.1",
        "--browser.serverAddress=127.0.0.1",
        "--browser.gatherUsageStats=False",
        "--server.showEmailPrompt=False",
        "--server.headless=True",
    } <= set(flags)


def test_a_port_in_use_is_named(costq_command, launches):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = costq_command("dashboard --port", port)
    assert (result.code, launches) == (2, [])
    assert f"port {port}" in result.err
    assert costq_command("dashboard --port", port).code == 0
    assert f"--server.port={port}" in launches[0]


def test_an_empty_host_does_not_mean_every_address(costq_command, launches):
    assert (costq_command("dashboard --host", "").code, launches) == (2, [])
