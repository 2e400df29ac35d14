"""Work outlasts a reload, until it is idle or forgotten; and one file holds its set-up."""

import gc
import json
import threading
import tomllib
import weakref
from dataclasses import replace

import pytest
from costq_dashboard.cohort import learning
from costq_dashboard.hosting import session
from costq_dashboard.hosting.session import WORKSPACES
from costq_dashboard.setup_file import SetUp

import costq
from tests.dashboard.test_cohort import SPEC, as_csv, clinic, upload


def uploading(open_page):
    choice = open_page("cohort").segmented_control(key="cohort_source")
    return choice.set_value("Upload your own").run()


@pytest.fixture
def mapped(open_page):
    return upload(
        upload(uploading(open_page), SPEC.encode(), "clinic.toml", "cohort_spec"), as_csv(clinic())
    )


@pytest.fixture
def fitted(mapped):
    return mapped.button(key="cohort_fit").click().run()


@pytest.fixture
def reload(open_page, monkeypatch):
    """A new session, to which the browser sends the cookies that `app` has had it set."""

    def again(app, page, **link):
        name = session._cookie_name()
        cookies = {name: app.session_state[session.TOKEN]}
        if f'{name}_work=1"' in "".join(part.proto.body for part in app.get("html")):
            cookies[f"{name}_work"] = "1"
        with monkeypatch.context() as patch:
            patch.setattr(session, "_cookies", lambda: cookies)
            return open_page(page, link={"cohort": None} | link)

    return again


def test_a_reload_keeps_the_file_and_its_mapping(mapped, reload):
    mapped.text_input(key="map_currency").set_value("CHF").run()
    again = reload(mapped, "cohort", cohort="trial-size")
    assert "clinic.csv" in again.text
    assert again.text_input(key="map_currency").value == "CHF"


def test_a_reload_keeps_the_fit_and_its_settings_from_strangers(fitted, reload, open_page):
    fitted.switch_page("views/costs.py").run().number_input(key="price_0").set_value(31.0).run()
    again = reload(fitted, "costs")
    assert (again.analysis, again.query_params) == (fitted.analysis, {})
    assert again.analysis.settings.prices == (31,)
    assert open_page("costs").workspace.own is None

    linked = reload(fitted, "costs", cohort="trial-size")
    assert linked.analysis.example == "trial-size"
    assert "Your own records and their policy are ready" in linked.text


def test_a_fit_goes_on_without_its_session(mapped, reload, monkeypatch):
    go_on, learn = threading.Event(), learning._learn
    monkeypatch.setattr(learning, "_learn", lambda *given: go_on.wait(60) and learn(*given))
    monkeypatch.setattr(learning, "show", lambda fit: None)  # the connection is lost
    mapped.button(key="cohort_fit").click().run()
    assert "still being learned" in reload(mapped, "costs", cohort="trial-size").text
    go_on.set()
    mapped.workspace.fit.ended.wait(60)
    assert len(reload(mapped, "cohort", cohort="trial-size").analysis.cohort) == 120


def test_forgetting_lets_go_of_the_records_and_tells_other_tabs(fitted, reload):
    other = reload(fitted, "costs")
    held = [weakref.ref(own) for own in (fitted.analysis.cohort, fitted.workspace.draft)]
    fitted.button(key="cohort_forget").click().run()
    assert "work is gone" not in fitted.text
    other.number_input(key="price_0").set_value(31.0).run()  # a late click brings nothing back
    assert (other.title[0].value, other.workspace.own) == ("Cohort", None)
    assert "Your earlier work is gone" in other.text
    gc.collect()
    assert [own() for own in held] == [None, None]


def test_replaced_records_are_let_go(fitted):
    fitted.switch_page("views/costs.py").run().switch_page("views/cohort.py").run()
    held = [weakref.ref(own) for own in (fitted.analysis.cohort, fitted.workspace.draft)]
    fitted.segmented_control(key="cohort_source").set_value("Upload your own").run()
    upload(fitted, as_csv(clinic(110))).button(key="cohort_fit").click().run().run()
    gc.collect()
    assert [own() for own in held] == [None, None]


def test_idle_work_expires_and_the_page_says_so_until_dismissed(mapped, reload):
    mapped.workspace.used -= 60 * WORKSPACES.capacity.idle_minutes - 5
    WORKSPACES.sweep()
    assert mapped.workspace.draft
    mapped.workspace.used -= 60 * WORKSPACES.capacity.idle_minutes
    WORKSPACES.sweep()
    again = reload(reload(mapped, "cohort", cohort="trial-size"), "cohort", cohort="trial-size")
    assert again.workspace.draft is None
    assert "Your earlier work is gone" in again.text
    next(button for button in again.button if button.label == "Dismiss").click().run()
    assert "work is gone" not in reload(again, "cohort", cohort="trial-size").text


def test_a_setup_and_the_same_file_give_the_same_figures(fitted, open_page):
    pins = {"Cheap": {"goal": "risk", "budget": "5"}}
    asked = replace(fitted.analysis.settings, prices=(31.0,), budget=12.5, recall=0.8, pins=pins)
    before = replace(fitted.analysis, settings=asked)
    rule = costq.Rule().then("Blood *draw*", when="Patient Age", above=60)
    saved = SetUp.of(before, {"Over 60": rule, "Old": before.model.policy(budget=9)}).to_bytes()

    def next_week(table):
        app = uploading(open_page)
        upload(upload(app, as_csv(table)), saved, "setup.json", "cohort_spec")
        return app.button(key="cohort_fit").click().run()

    app = next_week(clinic())
    figures = [own.model.evaluate(own.model.policy(**own.goal)) for own in (before, app.analysis)]
    assert figures[0].equals(figures[1])
    assert app.analysis.settings == asked
    added = app.session_state["compare_added"][1]
    assert (str(added["Over 60"].source), added["Old"].source.budget) == (str(rule), 9)
    assert "figures may differ" not in app.text
    assert "figures may differ" in next_week(clinic(110)).text


def test_a_setup_of_a_built_in_cohort_needs_no_file(mapped):
    before = mapped.analysis.at(123.0)
    upload(mapped, SetUp.of(before, {}).to_bytes(), "setup.json", "cohort_spec")
    assert (mapped.title[0].value, mapped.analysis) == ("Costs and budget", before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer COST-Q"),
        ({"format": "other"}, "not a set-up"),
        ({"settings": 3}, "damaged"),
        ({"compared": {"A": {"rule": [{"run": "x"}]}}}, "damaged"),
        ({"built_in_cohort": "mars"}, "'mars'"),
        ({"spec": {}}, "no `outcome`"),
    ],
)
def test_a_faulty_setup_is_refused(change, message):
    keys = json.loads(SetUp(costq.Spec.from_dict(tomllib.loads(SPEC)), None, "", {}, {}).to_bytes())
    with pytest.raises(costq.InputError, match=message):
        SetUp.from_bytes(json.dumps(keys | change).encode(), "setup.json")
