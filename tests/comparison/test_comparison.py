"""`CostQ.compare`, as a user calls it."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import costq
from costq.comparison.breakdowns import by_subgroup
from costq.comparison.evidence import Evidence
from costq.simulation.scenarios import PROSTATE


@pytest.fixture(scope="module")
def policy(binary_model):
    return binary_model.policy(budget=300)


@pytest.fixture(scope="module")
def others(binary_model):
    """The saved policy lists its tests the other way round, at other prices."""
    tests = tuple(replace(test, cost=2 * test.cost) for test in PROSTATE.spec.tests[::-1])
    elsewhere = costq.read_cohort(PROSTATE.records(600, 5), replace(PROSTATE.spec, tests=tests))
    saved = costq.CostQ(evaluation_folds=0).fit(elsewhere).policy(budget=500)
    return {
        "Pinned": binary_model.policy(budget=100, costs={"MPS": 200}),
        "Saved": costq.load_policy(io.BytesIO(saved.to_bytes())),
        "Just PHI": costq.Rule().then("PHI"),
    }


@pytest.fixture(scope="module")
def compared(binary_model, policy, others):
    return binary_model.compare(policy, others=others)


def test_the_first_policy_has_the_figures_of_evaluate(binary_model, policy, compared):
    expected = binary_model.evaluate(policy)
    table = pd.concat([compared.measures(), compared.paths()]).loc["COST-Q"]
    pd.testing.assert_frame_equal(table.loc[expected.index], expected, atol=1e-9)


def test_every_policy_has_every_measure_inside_its_interval(compared):
    assert {"BOWL", "Only-Complete", "One-Time", "Always MPS"} < set(compared.policies)
    for table in (compared.measures(), compared.per_thousand(), compared.paths()):
        assert table.index.unique("policy").tolist() == compared.policies
        assert table["estimate"].between(table["lower"], table["upper"]).all()


def test_people_add_up(binary_model, compared):
    counts = compared.per_thousand()["estimate"].unstack()
    cases = 1000 * binary_model.cohort_.outcome.mean()
    assert np.allclose(counts["cases_found"] + counts["cases_missed"], cases)
    assert np.allclose(counts["procedures_done"] + counts["procedures_avoided"], 1000)


def test_current_practice_is_the_records_as_they_stand(binary_model, compared):
    cohort, counts = binary_model.cohort_, compared.per_thousand().loc["Current practice"]
    assert counts.loc["spending", "estimate"] == pytest.approx(
        1000 * (cohort.has @ [100, 760]).mean()
    )
    share = compared.paths().loc[("Current practice", "path: MPS > PHI"), "estimate"]
    assert share == pytest.approx((cohort.order == [1, 0]).all(axis=1).mean())


def test_a_pinned_policy_keeps_its_prices_and_shares_the_cost_weight(
    binary_model, policy, others, compared
):
    expected = binary_model.evaluate(others["Pinned"], cost_weight=policy.cost_weight)["estimate"]
    table = compared.measures().loc["Pinned", "estimate"]
    assert others["Pinned"].cost_weight != policy.cost_weight == compared.cost_weight
    for metric in ("total_loss", "cost"):
        assert table[metric] == pytest.approx(expected[metric])


def test_a_saved_policy_is_validated_unchanged_at_local_prices(binary_model, others, compared):
    expected = costq.validate(others["Saved"], binary_model.cohort_)["estimate"]
    table = compared.measures().loc["Saved", "estimate"]
    assert table["prediction_loss"] == pytest.approx(expected["prediction_loss"])
    assert table["cost"] == pytest.approx(expected["cost"] / 2)


def test_a_rule_that_is_a_panel_is_the_same_as_it(compared):
    gaps = compared.measures(reference="Always PHI")
    assert set(gaps.loc["Just PHI", "verdict"]) == {"same"}
    assert gaps.loc[("Always stop", "auc"), "verdict"] == "lower"
    assert "Always PHI" not in gaps.index.unique("policy")


def test_the_frontier_is_the_models(binary_model, compared):
    table = Evidence.of(compared).only([]).with_frontier().table(["auc"]).iloc[1:]
    expected = binary_model.frontier()[["auc", "auc_lower", "auc_upper"]]
    assert table.to_numpy() == pytest.approx(expected.to_numpy())


def test_quintiles_average_to_the_whole(compared):
    losses = compared.by_group().query("policy == 'COST-Q' and metric == 'prediction_loss'")
    whole = compared.measures().loc[("COST-Q", "prediction_loss"), "estimate"]
    assert len(losses) == 5
    assert np.average(losses["estimate"], weights=losses["patients"]) == pytest.approx(whole)


def test_a_group_that_was_never_tested_is_unsupported_and_a_tiny_one_is_blank():
    records = PROSTATE.records(900, 0).drop(columns=list(PROSTATE.spec.order))
    records["site"] = ["tiny"] * 3 + ["rural"] * 97 + ["usual"] * 800
    records.loc[records["site"] == "rural", ["PHI", "MPS"]] = np.nan
    spec = replace(PROSTATE.spec, order=(), subgroups=("site",))
    model = costq.CostQ().fit(costq.read_cohort(records, spec))
    table = model.compare(model.policy(budget=100), methods=False).by_group("site")
    rows = table.query("policy == 'Always PHI' and metric == 'cases_found'").set_index("group")
    assert rows["supported"].to_dict() == {
        "rural": False,
        "usual": True,
        "Smaller groups": False,
    }
    assert np.isnan(rows.loc["Smaller groups", "estimate"])


def test_blank_subgroups_are_a_group():
    names, label = by_subgroup(pd.Categorical(["a"] * 20 + [None] * 25 + ["b"]))
    assert names == ["a", "Not recorded", "Smaller groups"]
    assert np.bincount(label).tolist() == [20, 25, 1]


def test_with_no_willingness_to_pay_the_cheapest_policy_is_best(compared):
    chances = compared.acceptability(willingness=[0, 5000]).set_index(["willingness", "policy"])
    assert chances.loc[(0, "Always stop"), "chance"] == 1
    assert chances.loc[(5000, "Always stop"), "chance"] < 0.5
    assert chances.loc[5000, "chance"].sum() == pytest.approx(1)


def test_a_ratio_is_the_ratio_of_the_differences(compared):
    row = compared.cost_effectiveness(reference="Always stop").loc["Always PHI"]
    gaps = compared.per_thousand(reference="Always stop").loc["Always PHI"]
    spent, spared = gaps.loc["spending", "estimate"], gaps.loc["procedures_avoided"]
    assert row["ratio"] == pytest.approx(spent / spared["estimate"])
    assert row["lower"] == pytest.approx(spent / spared["upper"])


def test_the_price_map_is_the_policy_at_each_pair_of_prices(binary_model, compared):
    tiles = compared.price_map("MPS", "PHI")
    assert {"PHI", "MPS"} <= set(tiles["first_test"])
    patients = binary_model.cohort_.schema.frame(binary_model.cohort_.values)[["PCPT"]]
    for tile in tiles.iloc[[10, 110]].itertuples():
        costs = {"MPS": tile.first_price, "PHI": tile.second_price}
        firsts = binary_model.policy(budget=300, costs=costs).apply(patients)["next_test"]
        assert (firsts == tile.first_test).mean() == pytest.approx(tile.share)
        assert costs[tile.first_test] == min(costs.values())


def test_the_decision_loss_acts_at_its_own_threshold(binary_model):
    policy = binary_model.policy(budget=200, loss="decision", threshold=0.15)
    assert set(binary_model.compare(policy, methods=False).thresholds()) == {0.15}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"recall": 90}, "between 0 and 1"),
        ({"recall": 0.9, "threshold": 0.1}, "not both"),
        ({"cost_weight": -1}, "number from 0"),
        ({"others": [costq.Rule()]}, "map names"),
        ({"others": {"Mine": "PHI"}}, "Expected a policy"),
        ({"others": {"Always PHI": costq.Rule()}}, "another name"),
    ],
)
def test_faulty_settings_are_refused(binary_model, policy, settings, message):
    with pytest.raises(costq.InputError, match=message):
        binary_model.compare(policy, methods=False, **settings)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda c: c.measures(reference="current practise"), "Did you mean 'Current practice'"),
        (lambda c: c.by_group("site"), "subgroups"),
        (lambda c: c.decision_curves(thresholds=[10]), "between 0 and 1"),
        (lambda c: c.decision_curves(thresholds=[]), "empty"),
        (lambda c: c.cost_effectiveness("lives"), "procedures_avoided"),
        (lambda c: c.acceptability(willingness=[-1]), "number from 0"),
        (lambda c: c.price_map("PHI", "phi"), "two different"),
    ],
)
def test_faulty_questions_are_refused(compared, ask, message):
    with pytest.raises(costq.InputError, match=message):
        ask(compared)


def test_a_continuous_outcome_has_no_threshold(continuous_model):
    policy = continuous_model.policy(budget=20)
    with pytest.raises(costq.InputError, match="continuous"):
        continuous_model.compare(policy, recall=0.9)
    with pytest.raises(costq.InputError, match="continuous"):
        continuous_model.compare(policy, methods=False).decision_curves()
