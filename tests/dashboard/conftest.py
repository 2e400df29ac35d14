"""Opens the dashboard's pages in Streamlit's AppTest."""

import json
from dataclasses import replace
from importlib.resources import files

import pytest
from costq_dashboard import guard
from costq_dashboard.analysis import Analysis
from costq_dashboard.hosting import session
from costq_dashboard.settings import opening_settings
from streamlit.testing.v1 import AppTest

from tests.present import reading


class Visit(AppTest):
    """An AppTest whose every run fails the test if the page met an unexpected error."""

    def _run(self, *args, **kwargs):
        super()._run(*args, **kwargs)
        assert not self.exception, self.exception[0].value
        assert guard.UNEXPECTED not in [error.value for error in self.error], "see the captured log"
        return self

    @property
    def workspace(self):
        return session.WORKSPACES.of(self.session_state[session.TOKEN])

    @property
    def analysis(self):
        return self.session_state["analysis"]

    @property
    def html(self):
        """All that the page draws as HTML, for the budget in use."""
        live = [json.loads(part.proto.json).get("html", "") for part in self.get("bidi_component")]
        return "\n".join([*live, *(part.proto.body for part in self.get("html"))])

    @property
    def tables(self):
        return reading.tables(self.html)

    @property
    def text(self):
        """All the prose on the page, without Markdown's escapes."""
        kinds = [
            "title",
            "header",
            "subheader",
            "markdown",
            "caption",
            "info",
            "success",
            "warning",
            "error",
        ]
        lines = [element.value for kind in kinds for element in self.get(kind)]
        lines += [f"{metric.label} {metric.value}" for metric in self.metric]
        lines.append(reading.prose(self.html))
        return "\n".join(lines).replace("\\", "").replace("\u2060", "")


@pytest.fixture
def open_page(monkeypatch):
    """open_page("paths", model) visits a page with that model as if its records were uploaded.

    Keywords change the settings (budget=100). With no model, `link` holds the URL's parameters, and
    the built-in cohort is the 743 men unless it names another.
    """
    monkeypatch.setattr(guard._log, "filters", [])  # a failing test should show the whole error

    def visit(page, model=None, *, link=None, **settings):
        app = Visit(str(files("costq_dashboard") / "app.py"), default_timeout=120)
        if model is None:
            given = {"cohort": "trial-size", **(link or {})}
            app.query_params.update({name: own for name, own in given.items() if own is not None})
        else:
            analysis = Analysis(model, opening_settings(model.cohort_))
            usual = {
                "by_recall": "threshold" not in settings,
                "budget": analysis.settings.budget / 3,
            }
            asked = replace(analysis.settings, **(usual | settings))
            app.session_state["analysis"] = replace(analysis, settings=asked)
        return app.switch_page(f"views/{page}.py").run()

    return visit
