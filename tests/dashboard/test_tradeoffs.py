import json

import pytest


def figure(page):
    return json.loads(page.get("plotly_chart")[0].proto.spec)


def axis_choice(page):
    return next(box for box in page.selectbox if box.key.startswith("tradeoffs_metric"))


def test_the_budget_and_every_fixed_panel_are_marked(open_page, binary_model):
    page = open_page("tradeoffs", binary_model, budget=300.0)
    drawn = figure(page)
    traces = {trace.get("name"): trace for trace in drawn["data"]}
    assert [hover.split(",")[0] for hover in traces["Fixed panels"]["hovertext"]] == [
        "Always stop",
        "Always PHI",
        "Always MPS",
        "Always test all",
    ]
    auc = binary_model.evaluate(binary_model.policy(budget=300.0)).loc["auc", "estimate"]
    assert f": {auc:.3f} (" in traces["The chosen policy"]["hovertext"][0]
    assert drawn["layout"]["shapes"][0]["x0"] == 300
    assert "of 1,000 are spared biopsy" in page.text
    assert figure(page.slider("budget").set_value(100.0).run())["layout"]["shapes"][0]["x0"] == 100


@pytest.mark.parametrize(
    ("model", "metric", "title"),
    [
        ("binary_model", "cases_missed", "Cases missed, per 1,000"),
        ("continuous_model", "r_squared", "Variance explained"),
    ],
)
def test_the_vertical_axis_can_be_chosen(open_page, request, model, metric, title):
    page = open_page("tradeoffs", request.getfixturevalue(model))
    axis_choice(page).set_value(metric).run()
    assert figure(page)["layout"]["yaxis"]["title"]["text"].startswith(title)
    page.session_state["tradeoffs_tables"] = True
    assert len(page.run().table) == 2


def test_a_budget_of_nothing_and_free_tests(open_page, binary_model):
    assert "At $0 per patient" in open_page("tradeoffs", binary_model, budget=0.0).text
    free = open_page("tradeoffs", binary_model, prices=(0.0, 0.0))
    assert "More money would buy nothing" in free.text


def test_the_price_map(open_page, continuous_model):
    page = open_page("tradeoffs", continuous_model, budget=20.0)
    page.session_state["tradeoffs_section"] = "If prices change"
    assert "Near your prices" in page.run().text
    assert {"Lipids first", "Glucose first"} < {trace["name"] for trace in figure(page)["data"]}
