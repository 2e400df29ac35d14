"""Budget, prices and the link: what follows a visitor from page to page."""

import json
from dataclasses import replace

import pytest
from costq_dashboard.link import from_link, from_plain, to_link, to_plain
from costq_dashboard.settings import budget_steps, opening_settings

from costq.simulation.examples import EXAMPLES
from tests.present.reading import cards

CHANGES = [
    {"prices": (0.1234567, 1e9), "budget": 0.0},
    {"by_budget": False, "cost_weight": 2.5e-5, "currency": ""},
    {"goal": "risk", "by_recall": False, "threshold": 0.35, "loss": "squared"},
    {"goal": "risk", "loss": "decision", "threshold": 0.07},
    {"by_recall": False, "threshold": 0.07},
    {"recall": 0.95, "confident": True},
    {"goal": "health", "later_costs": (5.0, 9.0, 3.0, -1.0), "capped": True, "budget": 40.0},
    {"goal": "health", "health": (1.0, 0.5, 0.9, 1.0), "harms": (0.0, 0.01), "willingness": 2e4},
]


@pytest.fixture
def opening(binary_model):
    return opening_settings(binary_model.cohort_)


def test_budget_and_prices_survive_a_page_without_their_widgets(open_page, binary_model):
    app = open_page("costs", binary_model)
    app.slider(key="budget").set_value(150.0).run()
    app.number_input(key="price_1").set_value(400.0).run()
    app.switch_page("views/cohort.py").run().switch_page("views/costs.py").run()
    assert app.slider(key="budget").value == 150
    assert [box.value for box in app.number_input if box.label == "Exact budget"] == [150]
    assert app.slider(key="budget").max == 500
    assert app.slider(key="budget").proto.default == [150]  # what a browser draws it anew from
    assert app.analysis.settings.prices == (100, 400)


def test_a_budget_above_the_price_of_every_test_is_kept(open_page, binary_model):
    app = open_page("costs", binary_model, budget=800.0)
    app.number_input(key="price_1").set_value(0.0).run()
    app.number_input(key="price_0").set_value(0.0).run()
    assert app.slider(key="budget").value == 800
    assert cards(app.html)["Cost per patient"] == "$0"


def test_the_papers_prices_are_in_no_currency_until_reset(open_page, binary_model):
    app = open_page("costs", binary_model)
    opening = app.button(key="reset_settings").click().run().analysis.settings
    app.button(key="paper_prices").click().run()
    assert app.analysis.goal["costs"] == {"PHI": 0.012, "MPS": 0.024}
    assert app.analysis.goal["cost_weight"] == 1
    assert "$" not in app.text
    assert app.button(key="reset_settings").click().run().analysis.settings == opening


def test_turning_to_a_cost_weight_starts_from_the_budgets_own(open_page, binary_model):
    app = open_page("costs", binary_model, goal="risk", budget=150.0)
    app.radio(key="by_budget").set_value(False).run()
    expected = binary_model.policy(budget=150).cost_weight
    assert app.analysis.goal["cost_weight"] == pytest.approx(expected, rel=1e-3)


def test_a_yes_or_no_outcome_opens_on_sparing_at_a_budget_worth_spending(open_page):
    analysis = open_page("costs").analysis
    policy = analysis.policy
    assert (policy.loss, policy.recall) == ("decision", 0.9)
    assert policy.budget == analysis.evidence.worthwhile_budget() > 0
    assert analysis.evidence.answer().kind != "smaller"


def test_the_demo_opens_on_nothing_dearer_than_what_is_advised(open_page):
    analysis = open_page("costs", link={"cohort": "demo"}).analysis
    answer = analysis.evidence.answer()
    assert analysis.policy.budget == (answer.budget or answer.cost) > 0


def test_each_goal_is_the_librarys(open_page):
    app = open_page("costs", link={"goal": "spare", "budget": "100"})
    assert app.checkbox(key="confident").check().run().analysis.policy.confidence == 0.95
    assert "aim: at least 90%" in app.text
    app.button_group(key="by_recall").set_value(False).run().slider("threshold").set_value(20).run()
    assert (app.analysis.policy.loss, app.analysis.policy.threshold) == ("decision", 0.2)
    assert (app.radio("goal").set_value("risk").run().analysis.policy.loss) == "log"
    assert app.analysis.policy.threshold == 0.2
    policy = app.radio("goal").set_value("health").run().analysis.policy
    example = EXAMPLES["trial-size"]
    same = app.analysis.model.policy(
        consequences=example.consequences, willingness=example.willingness
    )
    assert (policy.budget, policy.threshold) == (None, same.threshold)
    assert "illustrative" in app.text
    assert app.toggle("capped").set_value(True).run().analysis.policy.budget == 100


def test_health_asks_for_what_it_lacks_and_assumes_no_willingness(open_page, binary_model):
    app = open_page("costs", binary_model, goal="health")
    assert "What follows" in app.info[0].value
    app.number_input("later_cost_1").set_value(9000.0)
    app.number_input("later_cost_2").set_value(1000.0).run()
    assert app.analysis.policy.threshold == pytest.approx(0.1)
    app.number_input("health_0").set_value(1.0).run()
    assert app.number_input("willingness").value is None
    assert "willingness to pay" in app.info[0].value
    assert not cards(app.html)


@pytest.mark.parametrize(
    ("link", "meant"),
    [
        ({"budget": "200", "prices": "100_760"}, {}),
        ({"budget": "200", "loss": "squared"}, {"loss": "squared"}),
        (
            {"budget": "200", "loss": "decision", "threshold": "0.2"},
            {"loss": "decision", "threshold": 0.2},
        ),
        (
            {"budget": "200", "loss": "decision", "threshold": "0.2", "recall": "0.8"},
            {"loss": "decision", "threshold": 0.2},
        ),
    ],
)
def test_a_link_that_names_no_goal_means_its_loss(open_page, link, meant):
    analysis = open_page("costs", link=link).analysis
    assert analysis.policy.cost_weight == analysis.model.policy(budget=200, **meant).cost_weight
    recall = (
        None if "threshold" in link and "recall" not in link else float(link.get("recall", 0.9))
    )
    assert analysis.evidence.action_rule.recall == recall


def test_a_link_opens_its_view_and_follows_changes(open_page):
    app = open_page("costs", link={"budget": "120", "prices": "50_300"})
    assert (app.analysis.settings.budget, app.analysis.settings.prices) == (120, (50, 300))
    app.slider(key="budget").set_value(200.0).run()
    link = {"cohort": "trial-size", "goal": "risk", "budget": "200", "prices": "50_300"}
    assert app.query_params == link


def test_a_spoilt_link_says_what_was_not_used(open_page):
    app = open_page("costs", link={"budget": "nan", "prices": "50", "threshold": "0.2"})
    assert "prices, budget" in app.toast[0].value
    assert app.analysis.policy.threshold == 0.2


def test_an_uploaded_cohort_leaves_nothing_in_the_link(open_page, binary_model):
    app = open_page("costs", binary_model)
    app.query_params["budget"] = "5"
    assert app.run().query_params == {}


@pytest.mark.parametrize("changes", CHANGES)
def test_a_link_and_plain_data_give_back_their_settings(opening, changes):
    settings = replace(opening, **changes)
    link = to_link(settings, opening)
    assert from_link(link, opening, binary=True) == (settings, [])
    settings = replace(settings, pins={"Mine": link}, inputs={"reference": "x", "patients": 5.0})
    plain = json.loads(json.dumps(to_plain(settings)))
    assert from_plain(plain, opening, binary=True) == (settings, [])


def test_spoilt_plain_data_is_named_and_the_rest_is_used(opening):
    spoilt = {"prices": [1], "budget": None, "capped": "no", "pins": {"a": 1}, "goal": {}}
    settings, refused = from_plain({**spoilt, "recall": 0.8, "later": 1}, opening, binary=True)
    assert (settings, set(refused)) == (replace(opening, recall=0.8), set(spoilt))


@pytest.mark.parametrize("total", [0.036, 1, 40, 292.1, 860, 1000, 3e7])
def test_the_slider_has_enough_positions_in_any_currency(opening, total):
    steps = budget_steps(replace(opening, prices=(total, 0.0), budget=0.0))
    assert 25 <= len(steps) - 1 <= 63
    assert steps[-2] < total <= steps[-1]


@pytest.mark.parametrize("later_costs", ["0_900_0_5", "5_0_900_0"])
def test_every_page_copes_when_no_test_can_matter(open_page, later_costs):
    app = open_page(
        "costs", link={"goal": "health", "later_costs": later_costs, "health": "0_0_0_0"}
    )
    for page in ("costs", "paths", "tradeoffs", "compare", "patient"):
        assert "Order no test, and send" in app.switch_page(f"views/{page}.py").run().text
        assert not app.error
    app.get("button_group")[0].set_value("From the records").run()
    assert "One action is best whatever a test would show" in app.text
