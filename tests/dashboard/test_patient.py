"""The Patient page."""

import html
import re

import pytest
from costq_dashboard.analysis import Analysis
from costq_dashboard.settings import opening_settings

import costq


def drawn(app):
    """The text of the page's pictures."""
    markup = " ".join(e.value for e in app.get("html") if not e.value.startswith("<style"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def headline(app):
    found = re.search(r'cq-headline">(.*?)<', " ".join(e.value for e in app.get("html")))
    return found and found[1]


def labelled(widgets, start):
    return next(widget for widget in widgets if widget.label.startswith(start))


def press(app, label, **typed):
    for start, value in typed.items():
        labelled(app.text_input, start).set_value(value)
    return labelled(app.button, label).click().run()


def switch(app, way):
    return labelled(app.get("button_group"), "Whom").set_value(way).run()


def upload(app, label, name, content):
    return labelled(app.file_uploader, label).upload(name, content).run()


@pytest.fixture
def page(open_page, binary_model):
    return open_page(
        "patient", binary_model, goal="risk", budget=300.0, threshold=0.1, by_recall=False
    )


def test_a_visit_from_the_baseline_to_the_final_risk(page):
    assert headline(page) is None
    press(page, "Get advice", PCPT="18")
    assert headline(page) == "Order PHI"
    assert "chance that its result changes the decision" in drawn(page)
    press(page, "Add result", Prostate="9")
    risk = page.analysis.model.policy(budget=300).recommend({"PCPT": 18, "PHI": 9}).risk
    assert headline(page) == "Stop testing"
    assert f"Path PHI Cost $100 Final risk {risk:.0%}, below the threshold of 10%" in drawn(page)
    assert [button.label for button in page.get("download_button")] == ["Printable summary"]
    assert "18" not in str(page.query_params)


def test_no_field_is_ever_prefilled(page):
    def blank():
        return len(page.text_input) > 0 and not any(field.value for field in page.text_input)

    assert blank()
    press(page, "Get advice", PCPT="18")
    assert blank()
    press(press(page, "Add result", Prostate="9"), "Step back")
    assert headline(page) == "Order PHI"
    assert blank()
    press(page, "Start over")
    assert headline(page) is None
    assert blank()


def test_editing_withdraws_the_advice_and_keeps_later_results(page):
    press(press(page, "Get advice", PCPT="18,5"), "Add result", Prostate="9")
    press(page, "Edit")
    assert headline(page) is None
    assert page.text_input[0].value == "18,5"
    press(page, "Save", PCPT="60")
    risk = page.analysis.model.policy(budget=300).recommend({"PCPT": 60, "PHI": 9}).risk
    assert f"about {100 * risk:.0f} ha" in drawn(page)
    before = drawn(page)
    assert drawn(press(press(page, "Edit"), "Cancel", PCPT="5")) == before


def test_another_budget_changes_the_advice_and_another_cohort_clears_it(page, continuous_model):
    press(page, "Get advice", PCPT="18")
    page.slider(key="budget").set_value(0.0).run()
    assert headline(page) == "Order no test"
    assert "18%" in drawn(page)
    page.session_state["analysis"] = Analysis(
        continuous_model, opening_settings(continuous_model.cohort_)
    )
    assert headline(page.run()) is None
    assert not any(field.value for field in page.text_input)


def test_a_refusal_and_a_result_in_hand(page):
    press(press(page, "Get advice", PCPT="18"), "Refused or unavailable")
    assert "PHI Refused or unavailable" in drawn(page)
    assert headline(page) != "Order PHI"
    assert headline(press(page, "Undo")) == "Order PHI"
    labelled(page.selectbox, "Enter this test").set_value(1).run()
    press(page, "Add result", MyProstateScore="50")
    assert "MPS $760, outside the plan" in drawn(page)


@pytest.mark.parametrize(("typed", "message"), [("1..8", "1..8"), ("180", "from 0 to 100")])
def test_a_slip_gets_a_message_and_no_advice(page, typed, message):
    press(page, "Get advice", PCPT=typed)
    assert message in page.text
    assert headline(page) is None
    assert page.text_input[0].value == typed


def test_an_unknown_baseline_is_allowed_and_marked(page):
    press(page, "Get advice")
    assert "The records may not support this" in drawn(page)


def test_pcpt_is_calculated_with_its_version_named(page):
    labelled(page.toggle, "Calculate PCPT").set_value(True).run()
    for start in ("Abnormal", "Earlier", "African"):
        labelled(page.get("button_group"), start).set_value("No")
    press(page, "Get advice", PSA="4", Age="65")
    assert re.search(r"7\.8[45]% Calculated with PCPT 1\.0", drawn(page))


def test_a_recall_gives_the_threshold_that_is_saved_with_the_policy(open_page, binary_model):
    page = press(open_page("patient", binary_model, budget=100.0), "Get advice", PCPT="18")
    said = f"threshold of {100 * page.analysis.policy.threshold:g}%"
    assert said in drawn(page)
    upload(page, "A policy file", "own.costq", page.analysis.policy.to_bytes())
    assert "Saved policy" in page.text
    assert said in drawn(page)
    assert "to find 90% of cases" in drawn(page)


def test_a_continuous_cohort_gets_a_form_of_its_own(open_page, continuous_model):
    page = open_page("patient", continuous_model, budget=40.0)
    assert not page.main.toggle
    labelled(page.get("button_group"), "Sex").set_value("2")
    press(page, "Get advice", Age="50", Body="31.2", Mean="90")
    patient = {"age": 50, "sex": 2, "bmi": 31.2, "blood_pressure": 90}
    expected = continuous_model.policy(budget=40).recommend(patient)
    assert headline(page) == f"Order {expected.next_test}"
    assert f"average about {expected.risk:.0f}" in drawn(page)
    assert "changes the decision" not in drawn(page)
    labelled(page.number_input, "The prediction from which").set_value(200.0).run()
    assert "changes the decision" in drawn(page)
    assert not re.search("(?i)prostate|biopsy|risk", drawn(page) + page.text)


def test_a_recorded_patient_is_revealed_one_result_at_a_time(page):
    switch(page, "From the records")
    cohort, row = page.analysis.cohort, labelled(page.number_input, "Patient").value - 1
    assert "Prostate Health Index" not in drawn(page)
    assert "In the records" not in page.text
    press(page, "Reveal PHI")
    assert f"Prostate Health Index {cohort.values[row, 1]:g}" in drawn(page)
    if headline(page) == "Order MPS":
        press(page, "Reveal MPS")
    assert ("this patient had" in page.text) == bool(cohort.outcome[row])

    untested = int((~cohort.has.any(axis=1) & (cohort.values[:, 0] > 15)).argmax())
    labelled(page.number_input, "Patient").set_value(untested + 1).run()
    assert "Prostate Health Index" not in drawn(page)
    assert "never had PHI" in page.text
    assert "PHI Refused or unavailable" in drawn(press(page, "Go on without it"))


def test_a_saved_policy_advises_without_its_cohort(page, continuous_model):
    press(page, "Get advice", PCPT="18")
    upload(page, "A policy file", "notes.costq", b"not a policy")
    assert "notes.costq" in page.text
    assert headline(page) == "Order PHI"

    saved = continuous_model.policy(budget=40)
    upload(page, "A policy file", "diabetes.costq", saved.to_bytes())
    assert headline(page) is None
    assert not page.slider
    assert "From the records" not in labelled(page.get("button_group"), "Whom").options
    press(page, "Get advice", Age="50", Body="31.2")
    expected = saved.recommend({"age": 50, "bmi": 31.2})
    assert f"average about {expected.risk:.0f}" in drawn(page)

    press(page, "Close the saved policy")
    assert headline(page) is None
    assert page.text_input[0].label.startswith("PCPT")


def test_a_saved_policy_is_shifted_to_a_local_prevalence(page):
    policy = page.analysis.policy
    upload(page, "A policy file", "own.costq", policy.to_bytes())
    labelled(page.number_input, "Prevalence at your").set_value(60.0).run()
    press(page, "Get advice", PCPT="18")
    risk = costq.recalibrate(policy, prevalence=0.6).recommend({"PCPT": 18}).risk
    assert f"about {100 * risk:.0f} have" in drawn(page)


def test_a_price_is_shown_as_it_was_given(open_page, binary_model):
    page = open_page("patient", binary_model, budget=300.0, prices=(102.9, 760.0))
    assert "PHI $102.90" in drawn(page)
    assert "It costs $102.90," in drawn(press(page, "Get advice", PCPT="18"))


def test_another_cohort_closes_a_saved_policy(page, continuous_model):
    upload(page, "A policy file", "old.costq", page.analysis.policy.to_bytes())
    assert "Saved policy old.costq" in page.text
    page.session_state["analysis"] = Analysis(
        continuous_model, opening_settings(continuous_model.cohort_)
    )
    assert "Saved policy" not in page.run().text
    assert page.text_input[0].label.startswith("Age")


def test_a_list_says_openly_that_a_result_in_hand_was_not_used(page):
    switch(page, "Upload a list")
    upload(page, "A table", "clinic.csv", b"PCPT,PHI,MPS\n18,9,80\n")
    assert "did not ask for are left out, in 1 row" in page.info[0].value


def test_a_list_is_advised_and_follows_the_budget(page):
    switch(page, "Upload a list")
    upload(page, "A table", "clinic.csv", b"pcpt;PHI\n18,5;\n18;9\n")
    assert "Of 2 patients, 1 should have a test next and 1 can stop." in page.text
    assert page.dataframe[0].value["Next step"].tolist() == ["Order PHI", "Stop"]
    page.slider(key="budget").set_value(0.0).run()
    assert page.dataframe[0].value["Next step"].tolist() == ["Stop", "Stop"]
    upload(page, "A table", "other.csv", b"age,PHI\n60,30\n")
    assert "no column 'PCPT'" in page.text
    assert not page.dataframe
