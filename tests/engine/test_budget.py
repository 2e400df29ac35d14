"""Budgets and prices."""

import numpy as np
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

from costq.engine.solving.budget import smallest_weight
from tests.engine.worlds import as_ordered, fit, patients, share_with, spec_of, with_outcome

ROUNDING = 1 + 1e-9


@pytest.mark.parametrize("loss", [{}, {"loss": "squared"}, {"loss": "decision", "threshold": 0.3}])
@pytest.mark.parametrize("budget", [2, 9, 18])
def test_a_budget_is_spent_and_kept_on_new_patients(two_tests, new_patients, budget, loss):
    policy = two_tests.policy(budget=budget, **loss)
    assert 0.98 * budget <= policy.expected_cost <= budget * ROUNDING
    cost = policy.apply(new_patients)["cost"]
    # The new patients' sampling error, and that of 3,000 records of which about half count.
    assert abs(cost.mean() - budget) < 3 * cost.std() * np.sqrt(1 / len(cost) + 1 / 1500)


def test_on_complete_records_expected_cost_is_their_mean_cost():
    table = patients(300)
    policy = fit(table, spec_of(10, 30)).policy(budget=17)
    assert policy.expected_cost == pytest.approx(policy.apply(table)["cost"].mean())


def test_a_budgets_cost_weight_gives_nearly_the_same_policy(two_tests, new_patients):
    by_budget = two_tests.policy(budget=15)
    by_weight = two_tests.policy(cost_weight=by_budget.cost_weight)
    differs = by_budget.apply(new_patients)["path"] != by_weight.apply(new_patients)["path"]
    assert differs.mean() < 0.002  # only the tie-break parts them


@pytest.mark.parametrize("factor", [100, 0.001, 7 / 3])
def test_the_unit_of_money_changes_no_decision(two_tests, new_patients, factor):
    policy = two_tests.policy(budget=15)
    scaled = two_tests.policy(budget=15 * factor, costs={"A": 10 * factor, "B": 30 * factor})
    assert scaled.apply(new_patients)["path"].equals(policy.apply(new_patients)["path"])
    assert scaled.cost_weight * factor == pytest.approx(policy.cost_weight)
    assert scaled.expected_cost / factor == pytest.approx(policy.expected_cost)


def test_a_budget_of_nothing_orders_nothing_for_anyone(two_tests, new_patients):
    policy = two_tests.policy(budget=0)
    assert policy.expected_cost == 0
    assert (policy.apply(new_patients * 10)["path"] == "").all()
    assert policy.recommend({"x": 0, "a": 0}).next_test is None


def test_a_free_test_is_ordered_on_a_budget_of_nothing(two_tests, new_patients):
    walked = two_tests.policy(budget=0, costs={"A": 0}).apply(new_patients)
    assert set(walked["path"]) <= {"", "A"}
    assert share_with(walked, "A") > 0.9
    assert (walked["cost"] == 0).all()


def test_a_dearer_test_is_ordered_less(two_tests, new_patients):
    policies = [two_tests.policy(cost_weight=0.003, costs={"B": price}) for price in (1, 30, 300)]
    cheap, usual, dear = (share_with(policy.apply(new_patients), "B") for policy in policies)
    assert cheap > usual > dear == 0


def test_money_that_would_not_help_is_left_and_named():
    model = fit(as_ordered(patients(3000, (1.5, 0))), spec_of(10, 30))
    policy = model.policy(budget=40)
    assert policy.expected_cost <= 10 * ROUNDING
    (note,) = (note for note in policy.notes if note.code == "budget-left")
    assert note.counts == {"left": pytest.approx(40 - policy.expected_cost)}


def test_ties_go_first_to_those_with_most_to_gain():
    """A final learner that is a constant makes every patient tie."""
    table = patients(600, (1.5,), baseline_effect=1.2)
    model = fit(table, spec_of(10), final=DummyRegressor())
    walked = model.policy(budget=4).apply(table)
    tested = walked["path"] == "A"
    doubt = -np.abs(model.policy(budget=0).apply(table)["risk"] - 0.5)
    assert 0.39 <= tested.mean() <= 0.4
    assert doubt[tested].min() > doubt[~tested].max()


@pytest.mark.parametrize("levels", [1, 3])
def test_like_patients_are_treated_alike_and_never_over_budget(levels):
    table = patients(900, (1.5,)).assign(x=np.arange(900) % levels)
    model = fit(with_outcome(table, 1.5 * table["a"] - table["x"]), spec_of(9))
    for budget, tested_groups in [(2, 0), (4, 1), (8, 2), (9, 3)]:
        policy = model.policy(budget=budget)
        walked = policy.apply(table)
        assert (walked.groupby(table["x"])["path"].nunique() == 1).all()
        assert walked["cost"].mean() == 9 * (tested_groups * levels // 3) / levels
        assert any(note.code == "budget-left" for note in policy.notes) == (budget < 9)


@pytest.mark.parametrize(
    "settings",
    [{}, {"method": "paper"}, {"auxiliary": LinearRegression()}],
    ids=["default", "paper", "own auxiliary"],
)
def test_repricing_equals_a_fresh_fit_whatever_was_tried_before(settings, new_patients):
    records = as_ordered(patients(350))
    used = fit(records, spec_of(10, 30), folds=2, **settings)
    used.policy(cost_weight=5, loss="squared")
    used.policy(cost_weight=0.001, costs={"A": 500})
    fresh = fit(records, spec_of(25, 5), folds=2, **settings)
    for goal in ({"budget": 12}, {"cost_weight": 0.001, "loss": "squared"}):
        repriced = used.policy(costs={"A": 25, "B": 5}, **goal).apply(new_patients)
        assert repriced["cost"].any()
        assert repriced.equals(fresh.policy(**goal).apply(new_patients))


def test_the_search_keeps_the_first_crossing_when_spending_is_not_monotone():
    def spending(weights):
        return np.interp(weights, [0, 1, 2, 3, 4], [10, 4, 8, 3, 0])

    found = smallest_weight(spending, np.linspace(0, 4, 9), 5.0, batch=3)
    assert found == pytest.approx(5 / 6, abs=0.005)
    assert spending(found) <= 5
    assert smallest_weight(spending, np.linspace(0, 3, 7), 1.0, batch=3) == np.inf
