"""No traceback on a page, no patient's value in the log, no stale or shared answer."""

import logging
import tomllib
from importlib.resources import files

import pytest
from costq_dashboard import guard
from costq_dashboard.fields import message
from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.util import patch_config_options


@pytest.fixture
def log(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("streamlit.error_util"), "handlers", [caplog.handler])
    # AppTest does not read the dashboard's own settings.
    settings = tomllib.loads((files("costq_dashboard") / ".streamlit/config.toml").read_text())
    with patch_config_options({f"logger.{k}": v for k, v in settings["logger"].items()}):
        yield caplog


def failing_page(value):
    import streamlit as st
    from costq_dashboard import guard

    with guard.guarded():
        float(value)
    st.button("Go on", on_click=float, args=(value,))


def test_an_unexpected_error_is_logged_by_place_and_not_by_value(log):
    app = AppTest.from_function(failing_page, args=("Jane Roe",), default_timeout=60).run()
    assert [error.value for error in app.error] == [guard.UNEXPECTED]
    assert not app.exception
    assert "ValueError" in log.text
    assert "failing_page" in log.text
    assert "Jane Roe" not in log.text


def test_an_error_in_a_callback_is_logged_without_its_value_too(log):
    app = AppTest.from_function(failing_page, args=("Jane Roe",), default_timeout=60).run()
    log.clear()
    app.button[0].click().run()
    assert "ValueError" in log.text
    assert "Jane Roe" not in log.text


def counting_page():
    import streamlit as st
    from costq_dashboard import state

    computed = st.session_state.setdefault("computed", [])
    for price in (1, 2, 1, 3, 1, 2):
        state.memo("kind", lambda p=price: computed.append(p), price, keep=2)


def test_each_visitor_has_a_memo_that_drops_the_least_recently_used():
    for _ in ("one visitor", "another"):
        app = AppTest.from_function(counting_page, default_timeout=60).run()
        assert app.session_state["computed"] == [1, 2, 3, 2]


def test_a_message_names_the_pages_field_and_not_the_specs_key():
    assert message("List '*' under `adjust_for` in the spec.") == "List '\\*' under “Adjust for”."
