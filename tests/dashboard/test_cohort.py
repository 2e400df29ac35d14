"""The Cohort page: built-in cohorts, uploads, the mapping widgets and the audit."""

from dataclasses import fields
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from costq_dashboard.cohort.draft import Draft
from costq_dashboard.cohort.export import File

import costq
from costq.cohort.spec import TestSpec
from tests.cohort.exports import by_draw

SPEC = """
outcome = "diagnosis"
event = "SICK"
baseline = ["patient_age"]
currency = "EUR"
[[tests]]
name = "Blood *draw*"
columns = ["marker"]
cost = 25
"""


def clinic(rows=120):
    rng = np.random.default_rng(0)
    sick = rng.random(rows) < 0.4
    return pd.DataFrame(
        {
            "Patient Age": rng.integers(40, 80, rows),
            "Région": rng.choice(["Nord", "Süd"], rows),
            "Marker": np.where(rng.random(rows) < 0.7, rng.normal(2 * sick).round(2), np.nan),
            "Diagnosis": np.where(sick, "sick", "well"),
        }
    )


def as_csv(table, encoding="utf-8"):
    return table.to_csv(index=False).encode(encoding)


def upload(app, content, name="clinic.csv", key="cohort_file"):
    return app.file_uploader(key=key).set_value((name, content, "text/plain")).run()


def draft(app):
    return app.workspace.draft


@pytest.fixture
def app(open_page):
    page = open_page("cohort")
    return page.segmented_control(key="cohort_source").set_value("Upload your own").run()


def test_the_audit_of_a_built_in_cohort(open_page):
    app = open_page("cohort")
    assert "743 patients" in app.text
    assert "ordered on what is recorded here" in app.text
    assert "PHI first" in list(app.table[0].value["Decision to order"])


def test_another_cohort_brings_its_own_prices_and_ones_own_is_kept(open_page, continuous_model):
    app = open_page("cohort", continuous_model, budget=7.0)
    assert "Mean outcome" in app.table[1].value
    app.radio(key="cohort_choice").set_value("trial-size").run()
    assert (app.analysis.settings.prices, app.query_params["cohort"]) == ((100, 760), "trial-size")
    app.radio(key="cohort_choice").set_value("own").run()
    assert (app.analysis.model, app.analysis.settings.budget) == (continuous_model, 7)


def test_an_upload_is_guessed_but_its_event_is_asked_for(app):
    upload(app, as_csv(clinic()))
    assert app.selectbox(key="map_outcome").value == "Diagnosis"
    assert app.multiselect(key="map_test0_columns").value == ["Marker"]
    assert app.button(key="cohort_fit").disabled

    app.multiselect(key="map_event").set_value(["sick"]).run()
    app.number_input(key="map_test0_cost").set_value(25.0).run()
    app.button(key="cohort_fit").click().run()
    assert app.analysis.cohort.outcome.sum() == (clinic()["Diagnosis"] == "sick").sum()
    assert app.analysis.settings.prices == (25,)
    assert "120 patients" in app.text
    assert app.query_params == {}


@pytest.mark.parametrize("spec_first", [True, False])
def test_a_spec_fills_in_the_widgets_in_the_tables_own_spelling(app, spec_first):
    steps = [(SPEC.encode(), "clinic.toml", "cohort_spec"), (as_csv(clinic()),)]
    for step in steps if spec_first else reversed(steps):
        upload(app, *step)
    assert app.multiselect(key="map_baseline").value == ["Patient Age"]
    assert app.multiselect(key="map_event").value == ["sick"]
    assert app.text_input(key="map_test0_name").value == "Blood *draw*"
    assert not app.button(key="cohort_fit").disabled


def test_the_choices_outlive_a_page_switch_and_a_corrected_file(app):
    upload(app, as_csv(clinic())).text_input(key="map_currency").set_value("CHF").run()
    app.switch_page("views/costs.py").run().switch_page("views/cohort.py").run()
    upload(app, as_csv(clinic(90)), "corrected.csv")
    assert "90 rows" in app.text
    assert app.text_input(key="map_currency").value == "CHF"


@pytest.mark.parametrize(
    ("content", "name", "key", "complaint"),
    [
        (b"PK\x03\x04 cut short", "broken.xlsx", "cohort_file", "broken.xlsx"),
        (b"outcome = ", "bad.toml", "cohort_spec", "not a valid TOML"),
        (SPEC.replace("marker", "scan").encode(), "other.toml", "cohort_spec", "no column 'scan'"),
    ],
)
def test_a_failed_upload_leaves_earlier_work_in_place(app, content, name, key, complaint):
    upload(app, as_csv(clinic())).text_input(key="map_currency").set_value("CHF").run()
    upload(app, content, name, key)
    assert complaint in app.error[0].value
    assert (draft(app).file.name, draft(app).keys["currency"]) == ("clinic.csv", "CHF")
    assert app.analysis.example == "trial-size"


def test_a_failed_fit_leaves_earlier_work_in_place(app):
    upload(app, as_csv(clinic(30))).multiselect(key="map_event").set_value(["sick"]).run()
    app.button(key="cohort_fit").click().run()
    assert "50" in app.error[0].value
    assert app.analysis.example == "trial-size"
    assert app.multiselect(key="map_event").value == ["sick"]


def test_the_encoding_is_shown_and_can_be_overridden(app):
    upload(app, as_csv(clinic().rename(columns={"Région": "Płeć"}), "windows-1250"))
    assert "encoding windows-1252" in app.text
    app.selectbox(key="map_encoding").set_value("windows-1250").run()
    assert "Płeć" in app.multiselect(key="map_baseline").options
    assert draft(app).spec().encoding == "windows-1250"


def test_a_file_in_no_usual_encoding_can_still_be_opened(app):
    upload(app, as_csv(clinic().assign(Région="Šťáhlavy").rename(columns=str.upper), "cp1250"))
    assert app.error
    app.selectbox(key="cohort_rescue").set_value("windows-1250").run()
    assert not app.error
    assert draft(app).table.preview(1)["RÉGION"].item() == "Šťáhlavy"


def test_a_column_learned_after_testing_is_left_out_openly_and_queried_if_put_back(app):
    upload(app, as_csv(clinic().assign(Treatment=["drug", "none"] * 60)))
    assert app.multiselect(key="map_baseline").value == ["Patient Age", "Région"]
    assert "perhaps learned after testing: Treatment." in app.text
    assert not app.warning
    app.multiselect(key="map_baseline").select("Treatment").run()
    assert "Was 'Treatment' known before any test?" in app.warning[0].value


def test_an_unclear_outcome_is_asked_for_and_the_other_guesses_then_follow_it(app):
    table = clinic().rename(columns={"Diagnosis": "Status"})
    upload(app, as_csv(table.assign(v1=table["Status"].str.upper())))
    assert app.selectbox(key="map_outcome").value is None
    assert "perhaps 'Status'" in app.text
    app.selectbox(key="map_outcome").set_value("Status").run()
    assert app.multiselect(key="map_baseline").value == ["Patient Age", "Région"]


def test_columns_that_are_blank_together_are_offered_as_one_test(app):
    upload(app, as_csv(clinic().assign(Twin=clinic()["Marker"].abs())))
    app.button(key="map_add").click().run()
    app.multiselect(key="map_test1_columns").set_value(["Twin"]).run()
    app.button(key="map_group0").click().run()
    assert [test["columns"] for test in draft(app).tests] == [["Marker", "Twin"]]
    assert not draft(app).loose_groups()


def test_words_get_numbers_and_a_test_gets_its_rule(app):
    upload(app, as_csv(clinic())).selectbox(key="map_blank_column").set_value("Marker").run()
    app.text_input(key="map_values").set_value("NEG=0; <=LOD = 0,05").run()
    app.multiselect(key="map_test0_done_if").set_value(["Région"]).run()
    app.multiselect(key="map_test0_done_if_Région").set_value(["Nord"]).run()
    spec = draft(app).spec()
    assert spec.values == {"Marker": {"NEG": 0, "<=LOD": 0.05}}
    assert spec.tests[0].done_if == {"Région": ("Nord",)}


def test_clearing_the_guesses_leaves_the_outcome(app):
    upload(app, as_csv(clinic())).button(key="map_clear").click().run()
    assert draft(app).unused == ["Patient Age", "Région", "Marker"]
    assert "Choose at least one baseline column" in app.text


def test_a_column_has_one_role_and_a_new_outcome_forgets_the_event(app):
    upload(app, as_csv(clinic())).multiselect(key="map_event").set_value(["sick"]).run()
    app.selectbox(key="map_outcome").set_value("Région").run()
    assert app.multiselect(key="map_baseline").value == ["Patient Age"]
    assert app.multiselect(key="map_event").value == []


def test_rules_between_tests_follow_renaming_moving_and_removal(app):
    upload(app, as_csv(clinic())).button(key="map_add").click().run()
    app.multiselect(key="map_test1_columns").set_value(["Région"]).run()
    app.multiselect(key="map_test1_requires").set_value(["Marker"]).run()
    app.text_input(key="map_test0_name").set_value("Blood").run()
    app.button(key="map_test1_arrow_upward").click().run()
    assert draft(app).spec().tests[0] == TestSpec("Test 2", ("Région",), 1, requires=("Blood",))
    app.button(key="map_test1_delete").click().run()
    assert draft(app).spec().tests == (TestSpec("Test 2", ("Région",), 1),)


def test_labels_units_and_blank_codes_go_to_the_chosen_column(app):
    upload(app, as_csv(clinic()))
    app.selectbox(key="map_named_column").set_value("Marker").run()
    app.selectbox(key="map_blank_column").set_value("Patient Age").run()
    app.text_input(key="map_units").set_value("ng/mL").run()
    app.multiselect(key="map_missing_by_column").set_value(["999"]).run()
    app.selectbox(key="map_day_first").set_value("Month first: 12/31").run()
    spec = draft(app).spec()
    assert (spec.units, spec.missing_by_column) == ({"Marker": "ng/mL"}, {"Patient Age": ("999",)})
    assert spec.day_first is False


def test_every_key_of_a_spec_has_a_widget(app):
    upload(app, as_csv(by_draw())).selectbox(key="map_outcome").set_value("ill").run()
    kinds = ("selectbox", "multiselect", "text_input", "number_input", "checkbox")
    widgets = {widget.key for kind in kinds for widget in app.get(kind)}
    wanted = {f"map_{key.name}" for key in fields(costq.Spec)} - {
        "map_tests",
        "map_sheet",
        "map_results",
    }
    in_the_sidebar = {"map_consequences", "map_willingness", "map_test0_harm"}  # they need no fit
    assert (
        wanted | {f"map_test0_{key.name}" for key in fields(TestSpec)} <= widgets | in_the_sidebar
    )


def test_a_workbooks_other_sheet_can_be_chosen(app, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        clinic(120).to_excel(book, sheet_name="2024", index=False)
        clinic(80).to_excel(book, sheet_name="2025", index=False)
    upload(app, (tmp_path / "book.xlsx").read_bytes(), "book.xlsx")
    app.selectbox(key="map_sheet").set_value("2025").run()
    app.multiselect(key="map_event").set_value(["sick"]).run()
    assert len(draft(app).cohort()) == 80


def test_the_template_reads_with_its_spec():
    assets = files("costq_assets")
    cohort = costq.read_cohort(assets / "template.csv", costq.Spec.load(assets / "template.toml"))
    assert cohort.order.tolist()[-1] == [1, 0]


@pytest.mark.parametrize("name", ["heart.csv", "appendicitis.xlsx", "thyroid.csv"])
def test_a_real_spec_means_the_same_after_passing_through_the_page(real_cohorts, name):
    path = real_cohorts / name
    spec = costq.Spec.load(path.with_suffix(".toml"))
    through_page = Draft.from_spec(File(name, path.read_bytes()), spec).spec()
    assert through_page.to_dict() == {"title": path.stem} | spec.to_dict()


def test_a_prevalence_and_weights_reach_the_spec(app):
    upload(app, as_csv(clinic().assign(Stands=2)))
    upload(app, SPEC.encode(), "clinic.toml", "cohort_spec")
    app.number_input(key="map_prevalence").set_value(7.0).run()
    app.selectbox(key="map_weight").set_value("Stands").run()
    app.selectbox(key="map_correct_for_testing").set_value("Never").run()
    app.checkbox(key="map_correct_for_verification").uncheck().run()
    spec = draft(app).spec()
    assert (spec.prevalence, spec.weight) == (0.07, "Stands")
    assert (spec.correct_for_testing, spec.correct_for_verification) == (False, False)
