"""Budget, prices and the link: what follows a visitor from page to page."""

from dataclasses import replace

import pytest
from costq_dashboard.settings import budget_step, from_link, opening_settings, to_link


def test_budget_and_prices_survive_a_page_without_their_widgets(open_page, binary_model):
    app = open_page("costs", binary_model)
    app.slider(key="budget").set_value(150.0).run()
    app.number_input(key="price_1").set_value(400.0).run()
    app.switch_page("views/cohort.py").run().switch_page("views/costs.py").run()
    assert app.slider(key="budget").value == 150
    assert app.number_input(key="exact").value == 150
    assert app.slider(key="budget").max == 500
    assert app.slider(key="budget").proto.default == [150]  # what a browser draws it anew from
    assert app.analysis.settings.prices == (100, 400)


def test_a_budget_above_the_price_of_every_test_is_kept(open_page, binary_model):
    app = open_page("costs", binary_model, budget=800.0)
    app.number_input(key="price_1").set_value(0.0).run()
    app.number_input(key="price_0").set_value(0.0).run()
    assert app.slider(key="budget").value == 800
    assert "Cost per patient $0" in app.text


def test_the_papers_prices_are_in_no_currency_until_reset(open_page, binary_model):
    app = open_page("costs", binary_model)
    opening = app.analysis.settings
    app.button(key="paper_prices").click().run()
    assert app.analysis.goal["costs"] == {"PHI": 0.012, "MPS": 0.024}
    assert app.analysis.goal["cost_weight"] == 1
    assert "$" not in app.text
    assert app.button(key="reset_settings").click().run().analysis.settings == opening


def test_turning_to_a_cost_weight_starts_from_the_budgets_own(open_page, binary_model):
    app = open_page("costs", binary_model, budget=150.0)
    app.radio(key="by_budget").set_value(False).run()
    expected = binary_model.policy(budget=150).cost_weight
    assert app.analysis.goal["cost_weight"] == pytest.approx(expected, rel=1e-3)


def test_the_decision_loss_and_the_procedure_share_a_threshold(open_page, binary_model):
    app = open_page("costs", binary_model)
    app.radio(key="loss").set_value("decision").run()
    app.slider(key="threshold").set_value(20).run()
    assert app.analysis.goal["threshold"] == 0.2
    assert app.analysis.action_rule == {"threshold": 0.2}


def test_a_link_opens_its_view_and_follows_changes(open_page):
    app = open_page("costs", link={"budget": "120", "prices": "50_300"})
    assert (app.analysis.settings.budget, app.analysis.settings.prices) == (120, (50, 300))
    app.slider(key="budget").set_value(200.0).run()
    assert app.query_params == {"cohort": "trial-size", "budget": "200", "prices": "50_300"}


def test_a_spoilt_link_says_what_was_not_used(open_page):
    app = open_page("costs", link={"budget": "nan", "prices": "50", "threshold": "0.2"})
    assert "prices, budget" in app.toast[0].value
    assert (app.analysis.settings.budget, app.analysis.action_rule) == (300, {"threshold": 0.2})


def test_an_uploaded_cohort_leaves_nothing_in_the_link(open_page, binary_model):
    app = open_page("costs", binary_model)
    app.query_params["budget"] = "5"
    assert app.run().query_params == {}


@pytest.mark.parametrize(
    "changes",
    [
        {"prices": (0.1234567, 1e9), "budget": 0.0},
        {"by_budget": False, "cost_weight": 2.5e-5, "currency": ""},
        {"by_recall": False, "threshold": 0.35, "loss": "squared"},
        {"loss": "decision", "threshold": 0.07},
        {"recall": 0.95},
    ],
)
def test_a_link_gives_back_its_question(binary_model, changes):
    opening = opening_settings(binary_model.cohort_, 300.0)
    settings = replace(opening, **changes)
    assert from_link(to_link(settings, opening), opening, binary_model.cohort_) == (settings, [])


@pytest.mark.parametrize("total", [0.036, 1, 40, 292.1, 860, 1000, 3e7])
def test_the_slider_has_enough_positions_in_any_currency(total):
    assert 49 <= total / budget_step(total) <= 125
