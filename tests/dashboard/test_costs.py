"""The Costs and budget page."""

import re
from dataclasses import replace

import pytest

import costq
from costq.present.advice import recommended
from costq.present.text import estimated_money, percent
from costq.simulation.examples import EXAMPLES
from tests.present import reading


def cards(app):
    return reading.cards(app.html)


def test_the_figures_are_the_models_held_out_ones(open_page, binary_model):
    app = open_page("costs", binary_model, budget=200.0)
    policy = binary_model.policy(budget=200, loss="decision", recall=0.9)
    expected = binary_model.evaluate(policy)
    assert cards(app)["Cost per patient"] == estimated_money(expected["estimate"]["cost"], "USD")
    found, low, high = (percent(share) for share in expected.loc["sensitivity"])
    assert f"{found} aim: 90% 95% interval: {low} to {high}" in app.text


def test_the_sentence_the_cards_and_the_bars_agree(open_page, binary_model):
    app = open_page("costs", binary_model, budget=200.0)
    bars = {name: int(n) for n, name in re.findall(r"<div><b>(\d+)</b> (.*?)</div>", app.html)}
    assert sum(bars.values()) == 1000
    assert f"{sum(n for name, n in bars.items() if 'MPS' in name)} have MPS" in app.text
    assert f"{cards(app)['Spared biopsy']} are spared" in app.text
    assert f"{cards(app)['Cases missed']} are missed" in app.text
    assert "Synthetic data" in app.text


def test_with_no_budget_the_policy_is_no_tests(open_page, binary_model):
    app = open_page("costs", binary_model, budget=0.0)
    assert "none has a test" in app.text
    assert app.tables[0].loc["This policy"].tolist() == app.tables[0].loc["No tests"].tolist()


def test_a_higher_threshold_spares_more_and_misses_more(open_page, binary_model):
    app = open_page("costs", binary_model, threshold=0.1)
    low, high = cards(app), cards(app.slider(key="threshold").set_value(30).run())
    for card in ("Spared biopsy", "Cases missed"):
        assert int(high[card]) > int(low[card])


def test_health_is_judged_by_the_gain_over_no_tests(open_page):
    app = open_page("costs", link={"goal": "health"})
    gain = app.analysis.evidence.table(["net_monetary_benefit"], "Always stop", ["COST-Q"])
    shown = cards(app)["Net benefit over no tests"]
    assert float(re.sub("[$,]", "", shown)) == pytest.approx(gain["estimate"].iloc[0], rel=0.01)


def test_every_page_gives_the_same_advice_and_recall(open_page, binary_model):
    app = open_page("costs", binary_model, budget=860.0)
    advice, found = recommended(app.analysis.evidence), cards(app)["Cases found (recall)"]
    assert app.analysis.evidence.answer().kind != "policy"  # every test is more than is needed
    for page in ("costs", "paths", "tradeoffs", "compare", "patient"):
        shown = app.switch_page(f"views/{page}.py").run().text
        assert f"{advice.headline} {advice.reason}" in shown
        assert page == "costs" or f"Aiming at 90%, the policy shown finds {found}" in shown


def test_pins_keep_their_own_settings_side_by_side(open_page, binary_model):
    app = open_page("costs", binary_model, budget=100.0)
    then = cards(app)
    app.text_input("pin_name").set_value(" <b>Lean ")
    app.button("pin").click().run().radio("goal").set_value("risk")
    app.slider("recall").set_value(80)
    rows = app.slider("budget").set_value(400.0).run().tables[1]
    assert rows.index.tolist() == ["<b>Lean", "Your settings now"]
    spared = rows["Spared biopsy, per 1,000"].str.split().str[0].tolist()
    assert spared == [then["Spared biopsy"], cards(app)["Spared biopsy"]]
    assert cards(app.button("restore_0").click().run()) == then
    assert len(app.button("unpin_0").click().run().tables) == 1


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
    assert "treated" in app.html.partition("cq-warning")[2].partition("<details")[0]


@pytest.mark.parametrize("page", ["paths", "tradeoffs", "compare", "patient"])
def test_the_warning_follows_the_figures_to_every_page(open_page, leaky_model, page):
    assert "'treated' all but gives the outcome away" in open_page(page, leaky_model).text


def test_the_best_fixed_panel_within_the_budget_stands_beside_the_policy(open_page, binary_model):
    rows = open_page("costs", binary_model, goal="risk", budget=300.0).tables[0]
    measures = binary_model.compare(binary_model.policy(budget=300)).measures()["estimate"]
    assert rows.loc["Always PHI", "Accuracy (AUC)"] == f"{measures['Always PHI', 'auc']:.2f}"
    assert "Always PHI" in open_page("costs", binary_model, budget=50.0).tables[0].index  # the next


def test_every_page_states_the_same_threshold(open_page, binary_model):
    app = open_page("costs", binary_model)
    said = re.search(r"risk is then ([\d.]+)%", app.text)[1]
    assert float(said) == pytest.approx(100 * app.analysis.policy.threshold)
    assert open_page("compare", binary_model).tables[0]["Risk threshold"].iloc[0] == f"{said}%"
    patient = open_page("patient", binary_model)
    patient.get("button_group")[0].set_value("From the records").run()
    assert f"threshold of {said}%" in " ".join(part.value for part in patient.get("html"))


@pytest.mark.parametrize("page", ["costs", "cohort"])
def test_each_page_says_once_that_it_is_no_medical_device(open_page, continuous_model, page):
    assert open_page(page, continuous_model).text.count("not a medical device") == 1


def test_a_continuous_outcome_gets_its_own_words(open_page, continuous_model):
    app = open_page("costs", continuous_model)
    assert {"Mean absolute error", "Variance explained (R²)"} <= cards(app).keys()
    assert not re.search("prostate|biopsy|missed|synthetic|AUC", app.text, re.IGNORECASE)
    assert not {"threshold", "recall"} & {slider.key for slider in app.slider}


def test_further_measures_appear_once_they_are_unfolded(open_page, binary_model):
    app = open_page("costs", binary_model, budget=200.0)
    assert len(app.tables) == 1
    app.session_state["costs_more"] = True
    shown = app.run().tables[1].loc["Tests per patient", "Estimate"]
    tests = binary_model.evaluate(app.analysis.policy).loc["tests", "estimate"]
    assert shown.startswith(f"{tests:.2f}")


@pytest.mark.parametrize("page", ["tradeoffs", "compare", "paths"])
def test_every_page_rounds_the_cost_alike(open_page, continuous_model, page):
    cost = cards(open_page("costs", continuous_model, budget=20.0))["Cost per patient"]
    app = open_page(page, continuous_model, budget=20.0)
    app.session_state["paths_section"] = "Flow chart"
    assert re.search(
        rf"{re.escape(cost)} (per patient|COST-Q|,)|against {re.escape(cost)}", app.run().text
    )
