"""The Cohort page on exports with several rows for a patient."""

import pytest
from costq_dashboard.cohort import layout

from tests.cohort import exports
from tests.dashboard.test_cohort import as_csv, draft, upload


@pytest.fixture
def app(open_page):
    page = open_page("cohort")
    return page.segmented_control(key="cohort_source").set_value("Upload your own").run()


def test_a_row_per_draw_is_seen_and_can_be_changed_or_declined(app):
    upload(app, as_csv(exports.by_draw()))
    assert app.radio(key="map_layout").value == layout.PIECE
    assert "300 rows make 60 patients" in app.text
    app.selectbox(key="map_outcome").set_value("ill").run()
    assert app.multiselect(key="map_baseline").value == ["age"]

    assert [set(test["columns"]) for test in draft(app).tests] == [{"crp", "Na"}, {"scan"}]
    app.selectbox(key="map_combine").set_value("last").run()
    app.number_input(key="map_days").set_value(2.0).run()
    assert set(draft(app).cohort().to_frame()["crp"].dropna()) == {900}
    assert draft(app).spec().window == {"from": "admitted", "days": 2}

    app.radio(key="map_layout").set_value(layout.WHOLE).run()
    assert len(draft(app).table) == 300


@pytest.mark.parametrize("with_spec", [False, True])
def test_results_in_a_second_file(app, with_spec):
    if with_spec:
        toml = exports.spec(exports.TIMED, exports.LONG).to_toml()
        upload(app, toml.encode(), "ward.toml", "cohort_spec")
    upload(app, as_csv(exports.patients()))
    upload(app, as_csv(exports.results()), "lab.csv", "cohort_results")
    assert not app.error
    assert app.selectbox(key="map_results_name").value == "analyte"
    app.selectbox(key="map_outcome").set_value("ill").run()
    app.session_state["map_built"] = True
    built = app.run().dataframe[-1].value
    assert list(built["path"].str.count(">")) == list(exports.ward()["path"].str.count(">"))
    assert built["crp"].sum() == exports.ward()["crp"].sum()
