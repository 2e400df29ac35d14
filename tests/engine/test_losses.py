"""The three losses, and the policies that they lead to."""

import numpy as np
import pytest
from scipy.special import expit, ndtri

from costq.engine.losses import Loss
from tests.engine.worlds import as_ordered, fit, patients, share_with, spec_of

LOSSES = {"log": None, "squared": None, "decision": 0.3}


def test_losses_by_hand():
    outcome, risk = np.array([1, 1, 0, 0]), np.array([0.05, 0.8, 0.05, 0.8])
    assert Loss("log")(outcome, risk) == pytest.approx(-np.log([0.05, 0.8, 0.95, 0.2]))
    assert Loss("squared")(outcome, risk) == pytest.approx([0.9025, 0.04, 0.0025, 0.64])
    assert Loss("decision", 0.1)(outcome, risk) == pytest.approx([0.9, 0, 0, 0.1])


@pytest.mark.parametrize("name", LOSSES)
def test_a_true_risk_in_place_of_the_outcome_gives_the_expected_difference(name):
    loss, before, after = Loss(name, LOSSES[name]), np.array([0.2, 0.6]), np.array([0.7, 0.1])

    def saving(outcome):
        return loss(outcome, before) - loss(outcome, after)

    assert saving(after) == pytest.approx(after * saving(1) + (1 - after) * saving(0))


@pytest.mark.parametrize("name", LOSSES)
def test_a_last_tests_expected_benefit_is_near_the_loss_that_it_truly_saves(two_tests, name):
    policy = two_tests.policy(cost_weight=0, loss=name, threshold=LOSSES[name])
    loss, table = Loss(name, LOSSES[name]), patients(60, seed=3)
    results = ndtri((np.arange(200) + 0.5) / 200)
    after = expit(
        np.add.outer((0.8 * table["x"] + 1.2 * table["a"] - 0.5).to_numpy(), 1.2 * results)
    )
    true = (loss(after, after.mean(axis=1, keepdims=True)) - loss(after, after)).mean(axis=1)
    advice = [policy.recommend(row) for row in table[["x", "a"]].to_dict("records")]
    fitted = np.array([each.options["expected_benefit"]["B"] for each in advice])
    # From 1,500 fully tested patients, B's squared effect has a standard error of about 13%.
    assert fitted.mean() == pytest.approx(true.mean(), rel=0.35)
    assert np.corrcoef(fitted, true)[0, 1] > 0.85


@pytest.mark.parametrize("threshold", [0.2, 0.6])
def test_under_the_decision_loss_testing_follows_the_threshold(two_tests, new_patients, threshold):
    """The budget buys A for 30% of the patients: best, for those whose decision it helps most."""
    loss, results = Loss("decision", threshold), 1.2 * ndtri((np.arange(40) + 0.5) / 40)
    log_odds = np.add.outer(0.8 * new_patients["x"].to_numpy() - 0.5, results)
    after = expit(np.add.outer(log_odds, results)).mean(axis=2)
    risk = after.mean(axis=1)
    benefit = (loss(after, risk[:, None]) - loss(after, after)).mean(axis=1)
    best = benefit > np.quantile(benefit, 0.7)
    policy = two_tests.policy(budget=3, loss="decision", threshold=threshold)
    tested = policy.apply(new_patients)["path"] != ""
    assert np.median(risk[tested]) == pytest.approx(np.median(risk[best]), abs=0.07)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_continuous_outcomes_benefit_is_the_variance_that_a_test_explains(method):
    table = patients(3000)
    noise = np.random.default_rng(1).standard_normal(len(table))
    table["y"] = 100 + 10 * (table["x"] + 2 * table["a"] + 0.5 * table["b"] + noise)
    policy = fit(as_ordered(table), spec_of(100, 100), method=method).policy(cost_weight=1)
    assert policy.loss == "squared"
    assert policy.recommend({"x": 0}).options["expected_benefit"]["A"] == pytest.approx(
        400, rel=0.2
    )
    assert policy.recommend({"x": 1, "a": -1}).risk == pytest.approx(90, abs=1.5)
    walked = policy.apply(table)
    assert share_with(walked, "A") > 0.98
    assert share_with(walked, "B") < 0.02


def test_the_unit_of_a_continuous_outcome_changes_no_decision():
    table = patients(350)
    table["y"] += table["x"] + table["a"] * (table["x"] > 0) + 0.5 * table["b"]
    plain, scaled = (
        fit(table.assign(y=unit * table["y"]), spec_of(10, 10)).policy(budget=8).apply(table)
        for unit in (1, 1024)
    )
    assert plain["path"].nunique() > 1
    assert scaled["path"].equals(plain["path"])
    assert scaled["risk"].to_numpy() == pytest.approx(1024 * plain["risk"].to_numpy())


@pytest.mark.parametrize("loss", [("absolute",), ("decision",), ("squared", 0.1)], ids=str)
def test_a_loss_that_does_not_exist_is_an_error_inside_too(loss):
    with pytest.raises(ValueError, match=loss[0]):
        Loss(*loss)


@pytest.mark.parametrize("loss", [Loss("log"), Loss("squared"), Loss("decision", 0.3)], ids=str)
def test_the_excess_is_the_expected_loss_above_that_of_the_true_risk(loss):
    true, given = np.meshgrid([0.05, 0.3, 0.31, 0.9], [0.1, 0.3, 0.7])

    def expected(risk):
        return true * loss(np.ones(1), risk) + (1 - true) * loss(np.zeros(1), risk)

    assert loss.excess(true, given) == pytest.approx(expected(given) - expected(true))
