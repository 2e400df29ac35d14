"""The Paths page."""

import re

import pytest

SECTIONS = ["Decision map", "Flow chart"]


def section(app, name):
    app.session_state["paths_section"] = name
    return app.run()


def counts(app):
    sentence = re.search(r"Of 1,000 patients, (.*?)\. ", app.text)[1]
    return [int(count.replace(",", "")) for count in re.findall(r"([\d,]+) ha", sentence)]


def test_the_answer_accounts_for_everyone_and_follows_the_budget(open_page, binary_model):
    app = open_page("paths", binary_model, budget=300.0)
    before = counts(app)
    assert "Paths by risk group" in app.text
    app.slider(key="budget").set_value(50.0).run()
    assert sum(before) == sum(counts(app)) == 1000
    assert counts(app) != before
    assert "have no test" in app.text


def test_the_flow_chart_does_not_let_stopping_pass_for_good_news(open_page, binary_model):
    app = section(open_page("paths", binary_model, budget=300.0), "Flow chart")
    assert "“Stop testing” is no all-clear" in app.text


def test_the_map_and_the_chart_say_who_goes_on_to_the_procedure(open_page, binary_model):
    app = open_page("paths", binary_model, budget=100.0)
    assert "PHI, then spared PHI, then biopsy" in section(app, "Decision map").text
    threshold = app.analysis.evidence.with_flow_chart().thresholds().iloc[-1]
    assert f"biopsy from a risk of {100 * threshold:g}%" in section(app, "Flow chart").text


def test_only_the_open_section_is_computed(open_page, binary_model):
    app = open_page("paths", binary_model, budget=300.0)
    assert not re.search("The colours are|Stop testing", app.text)
    assert "The colours are the policy itself" in section(app, "Decision map").text


@pytest.mark.parametrize("name", SECTIONS)
def test_with_no_budget_each_section_says_what_to_do(open_page, binary_model, name):
    assert "Raise the budget" in section(open_page("paths", binary_model, budget=0.0), name).text


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("Who has what", "Of 1,000 patients"),
        ("Decision map", "Do not read a cut-off"),
        ("Flow chart", "orders the same tests"),
    ],
)
def test_a_continuous_cohort(open_page, continuous_model, name, says):
    app = section(open_page("paths", continuous_model, budget=20.0), name)
    assert says in app.text
    assert not re.search("prostate|biopsy", app.text, re.IGNORECASE)


def test_a_panel_can_be_mapped_by_the_prediction_that_it_gives(open_page, continuous_model):
    app = section(open_page("paths", continuous_model, budget=25.0), "Decision map")
    next(box for box in app.selectbox if box.label == "Result to show").set_value("all")
    assert "Prediction after Lipids" in section(app, "Decision map").text


def test_the_flow_chart_joins_the_comparison(open_page, binary_model):
    app = section(open_page("paths", binary_model, budget=300.0), "Flow chart")
    assert "Order PHI" in app.text
    app.button(key="paths_compare").click()
    section(app, "Flow chart")
    assert app.title[0].value == "Compare"
    assert "COST-Q as a flow chart" in app.tables[0].index
