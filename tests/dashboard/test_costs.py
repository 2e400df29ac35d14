"""The Costs and budget page."""

import json
import re
from dataclasses import replace

import pytest

import costq
from costq.present.text import money
from costq.simulation.examples import EXAMPLES


def cards(app):
    return {card.label: card.value.replace("\\", "").partition(" :")[0] for card in app.metric}


def test_the_figures_are_the_models_held_out_ones(open_page, binary_model):
    shown = cards(open_page("costs", binary_model, budget=200.0))
    expected = binary_model.evaluate(binary_model.policy(budget=200))["estimate"]
    assert shown["Cost per patient"] == money(expected["cost"], "USD")
    assert shown["Accuracy (AUC)"] == f"{expected['auc']:.2f}"


def test_the_sentence_the_cards_and_the_bars_agree(open_page, binary_model):
    app = open_page("costs", binary_model, budget=200.0)
    figure = json.loads(app.get("plotly_chart")[0].proto.spec)
    names = [label["text"] for label in figure["layout"]["annotations"]]
    bars = {name: bar["x"][0] for name, bar in zip(names, figure["data"], strict=True)}
    assert sum(bars.values()) == 1000
    assert f"**{sum(n for name, n in bars.items() if 'MPS' in name)}** have MPS" in app.text
    assert f"**{cards(app)['Spared biopsy']}** are spared" in app.text
    assert f"**{cards(app)['Cases missed']}** are missed" in app.text
    assert "Synthetic data" in app.text


def test_with_no_budget_the_policy_is_no_tests(open_page, binary_model):
    app = open_page("costs", binary_model, budget=0.0)
    own, untested = app.table[0].value.to_numpy()[:2].tolist()
    assert "**none** has a test" in app.text
    assert (untested[0], own[1:]) == ("No tests", untested[1:])


def test_a_higher_threshold_spares_more_and_misses_more(open_page, binary_model):
    app = open_page("costs", binary_model, threshold=0.1)
    low, high = cards(app), cards(app.slider(key="threshold").set_value(30).run())
    for card in ("Spared biopsy", "Cases missed"):
        assert int(high[card]) > int(low[card])


def test_money_that_would_not_help_is_said_to_be_left(open_page, binary_model):
    note = binary_model.policy(budget=5000).notes[-1]
    assert "is left" in note
    assert f"savings: {note}" in open_page("costs", binary_model, budget=5000.0).text


@pytest.fixture(scope="module")
def leaky_model():
    example = EXAMPLES["trial-size"]
    table = example.table().head(200).assign(treated=lambda rows: rows["high_grade"])
    spec = replace(example.spec, baseline=("PCPT", "treated"))
    return costq.CostQ(evaluation_folds=2).fit(costq.read_cohort(table, spec))


def test_a_column_that_gives_the_outcome_away_is_warned_of_beside_the_figures(
    open_page, leaky_model
):
    app = open_page("costs", leaky_model)
    assert "These records may mislead" in app.text
    assert "treated" in app.warning[0].value


@pytest.mark.parametrize("page", ["paths", "tradeoffs", "compare", "patient"])
def test_the_warning_follows_the_figures_to_every_page(open_page, leaky_model, page):
    assert "'treated' all but gives the outcome away" in open_page(page, leaky_model).text


def test_the_best_fixed_panel_within_the_budget_stands_beside_the_policy(open_page, binary_model):
    rows = open_page("costs", binary_model, budget=300.0).table[0].value.set_index("Policy")
    measures = binary_model.compare(binary_model.policy(budget=300)).measures()["estimate"]
    assert rows.loc["Always PHI", "Accuracy (AUC)"] == f"{measures['Always PHI', 'auc']:.2f}"
    assert "Always PHI" not in open_page("costs", binary_model, budget=99.0).text


def test_every_page_states_the_same_threshold(open_page, binary_model):
    said = re.search(r"risk is then ([\d.]+)%", open_page("costs", binary_model).text)[1]
    listed = open_page("compare", binary_model).table[0].value["Risk threshold"].iloc[0]
    assert float(listed.rstrip("%")) == float(said)
    patient = open_page("patient", binary_model)
    patient.get("button_group")[0].set_value("From the records").run()
    assert f"threshold of {said}%" in " ".join(part.value for part in patient.get("html"))


@pytest.mark.parametrize("page", ["costs", "cohort"])
def test_each_page_says_once_that_it_is_no_medical_device(open_page, continuous_model, page):
    assert open_page(page, continuous_model).text.count("not a medical device") == 1


def test_a_continuous_outcome_gets_its_own_words(open_page, continuous_model):
    app = open_page("costs", continuous_model)
    assert {"Mean error", "Variation explained"} <= cards(app).keys()
    assert not re.search("prostate|biopsy|missed|synthetic|AUC", app.text, re.IGNORECASE)
    assert not {"threshold", "recall"} & {slider.key for slider in app.slider}


def test_further_measures_appear_once_they_are_unfolded(open_page, binary_model):
    app = open_page("costs", binary_model, budget=200.0)
    assert len(app.table) == 1
    app.session_state["costs_more"] = True
    shown = app.run().table[1].value.to_string().replace("\\", "")
    tests = binary_model.evaluate(binary_model.policy(budget=200)).loc["tests", "estimate"]
    assert re.search(rf"Tests per patient +{tests:.2f}", shown)


@pytest.mark.parametrize("page", ["tradeoffs", "compare", "paths"])
def test_every_page_rounds_the_cost_alike(open_page, continuous_model, page):
    cost = cards(open_page("costs", continuous_model, budget=20.0))["Cost per patient"]
    app = open_page(page, continuous_model, budget=20.0)
    app.session_state["paths_section"] = "Flow chart"
    assert re.search(rf"(At|against) {re.escape(cost)}\b", app.run().text)
