import queue
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
from costq_dashboard import examples
from costq_dashboard.hosting import server
from streamlit.testing.v1.util import patch_config_options
from streamlit.web import bootstrap, skills


@pytest.fixture
def launches(monkeypatch):
    """What Streamlit would have been started with. The browser tests start the real one."""
    calls = []
    monkeypatch.setattr(examples, "warm_up", lambda: None)
    monkeypatch.setattr(
        server.cli, "main", lambda words, prog_name: calls.append([prog_name, *words])
    )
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


def test_with_a_screen_we_open_the_browser_so_that_streamlit_does_not_advertise(
    costq_command, launches, monkeypatch, capsys
):
    opened, started = queue.Queue(), SimpleNamespace(state=None)
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(server.webbrowser, "open", opened.put)
    monkeypatch.setattr(
        server, "Runtime", SimpleNamespace(exists=lambda: True, instance=lambda: started)
    )
    assert costq_command("dashboard").code == 0
    assert opened.get(timeout=60).startswith("http://")
    assert "--server.headless=True" in launches[0]

    monkeypatch.setattr(skills, "are_skills_installed", lambda: False)
    for headless in (False, True):
        with patch_config_options({"server.headless": headless}):
            bootstrap._maybe_print_skills_recommendation()
        assert bool(capsys.readouterr().out) != headless


def test_a_mistyped_limit_stops_the_command(costq_command, launches, monkeypatch):
    monkeypatch.setenv("COSTQ_IDLE_MINUTES", "2h")
    assert (costq_command("dashboard --no-browser").code, launches) == (2, [])
