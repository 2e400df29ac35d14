import json
import re

import pytest

from tests.present.reading import labels


def figure(page):
    return json.loads(page.get("plotly_chart")[0].proto.spec)


def test_the_budget_and_every_fixed_panel_are_marked(open_page, binary_model):
    page = open_page("tradeoffs", binary_model, goal="risk", budget=300.0)
    marks = dict(label.split(", at ") for label in labels(page.html))
    panels = {"Always stop", "Always PHI", "Always MPS", "Always test all"}
    assert marks.keys() == {"COST-Q", "Current practice", *panels}
    auc = binary_model.evaluate(binary_model.policy(budget=300.0)).loc["auc", "estimate"]
    assert f": {auc:.3f} (" in marks["COST-Q"]

    def budget_line():
        return float(re.search(r'cq-rule" style="left:([\d.]+)', page.html)[1])

    before = budget_line()
    page.slider("budget").set_value(100.0).run()
    assert budget_line() == pytest.approx(before / 3, abs=0.01)


@pytest.mark.parametrize(
    ("goal", "title"),
    [("spare", "Spared biopsy"), ("health", "Net monetary benefit"), ("risk", "AUC")],
)
def test_the_curve_follows_the_goal(open_page, goal, title):
    assert f'cq-title">{title}' in open_page("tradeoffs", link={"goal": goal}).html


@pytest.mark.parametrize(
    ("model", "metric", "title"),
    [
        ("binary_model", "cases_missed", "Cases missed, per 1,000"),
        ("continuous_model", "r_squared", "Variance explained"),
    ],
)
def test_the_vertical_axis_can_be_chosen(open_page, request, model, metric, title):
    page = open_page("tradeoffs", request.getfixturevalue(model))
    assert f'cq-title">{title}' in page.selectbox("input_curve").set_value(metric).run().html
    assert len(page.tables) == 2


def test_a_budget_of_nothing_and_free_tests(open_page, binary_model):
    assert "At $0 per patient" in open_page("tradeoffs", binary_model, budget=0.0).text
    free = open_page("tradeoffs", binary_model, prices=(0.0, 0.0))
    assert "More money would buy nothing" in free.text


def test_the_price_map(open_page, continuous_model):
    page = open_page("tradeoffs", continuous_model, budget=20.0)
    page.session_state["tradeoffs_section"] = "If prices change"
    assert "Near your prices" in page.run().text
    assert {"Lipids first", "Glucose first"} < {trace["name"] for trace in figure(page)["data"]}
