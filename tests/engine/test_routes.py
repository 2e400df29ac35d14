"""Which tests a policy orders, and in what order: one to six tests, and limits on the routes."""

import numpy as np
import pytest
from sklearn.metrics import log_loss

from tests.engine.worlds import NAMES, as_ordered, fit, patients, share_with, spec_of, with_outcome

METHODS = ["default", "paper"]


def in_either_order(table):
    return table.assign(
        first=np.resize(["A", "B"], len(table)), second=np.resize(["B", "A"], len(table))
    )


def policy_under(table, rules, method="default"):
    spec = spec_of(0.02, 0.02, rules=rules, order=["first", "second"])
    return fit(in_either_order(table), spec, method=method, folds=2).policy(cost_weight=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rules", "first", "after_b", "closed"),
    [
        ({}, ["A", "B"], "A", set()),
        ({"B": {"requires": ["A"]}}, ["A"], "A", {"B", "B > A"}),
        ({"A": {"not_after": ["B"]}}, ["A", "B"], None, {"B > A"}),
    ],
    ids=["free", "requires", "not_after"],
)
def test_a_rule_closes_just_the_routes_that_it_names(method, rules, first, after_b, closed):
    table = patients(700, (1.2, 1.8))
    policy = policy_under(table, rules, method)
    assert list(policy.recommend({"x": 0}).options.index) == first
    assert policy.recommend({"x": 0, "a": 0}).next_test == "B"
    assert policy.recommend({"x": 0, "b": 0}).next_test == after_b
    assert not closed & set(policy.apply(table)["path"])


def test_a_useless_test_is_bought_when_a_useful_one_requires_it():
    table = patients(700, (0, 2))
    walked = policy_under(table, {"B": {"requires": ["A"]}}).apply(table)
    assert (walked["path"] == "A > B").mean() > 0.9


@pytest.mark.parametrize("rules", [{}, {"A": {"not_after": ["B"]}}], ids=["any order", "one way"])
def test_tests_that_help_only_together_are_both_bought(rules):
    table = patients(1000)
    table = with_outcome(table, 3 * table["a"] * table["b"])
    walked = fit(table, spec_of(0.01, 0.01, rules=rules)).policy(cost_weight=1).apply(table)
    assert min(share_with(walked, "A"), share_with(walked, "B")) > 0.8


def test_without_its_partner_such_a_test_is_not_worth_ordering():
    """Hiding the unavailable test would not do: the other's benefit counted on it."""
    table = patients(2000)
    policy = fit(with_outcome(table, 3 * table["a"] * table["b"]), spec_of(0.03, 0.03)).policy(
        cost_weight=1
    )
    assert policy.recommend({"x": 0}).options["net_benefit"]["A"] > 0.05
    advice = policy.recommend({"x": 0}, unavailable=["B"])
    assert advice.next_test is None
    assert list(advice.options.index) == ["A"]


def test_an_unavailable_test_equals_one_that_is_priced_out(two_tests):
    policy = two_tests.policy(cost_weight=0.001)
    priced_out = two_tests.policy(cost_weight=0.001, costs={"A": 1e9})
    for x in (-2, 0, 2):
        advice, expected = (
            policy.recommend({"x": x}, unavailable=["A"]),
            priced_out.recommend({"x": x}),
        )
        assert advice.next_test == expected.next_test
        assert advice.options.loc["B"].tolist() == pytest.approx(expected.options.loc["B"].tolist())
    assert policy.recommend({"x": 0}, unavailable=["A", "B"]).next_test is None


def test_a_test_is_out_of_reach_when_what_it_requires_is_unavailable():
    model = fit(patients(350), spec_of(1, 1, rules={"B": {"requires": ["A"]}}))
    policy = model.policy(cost_weight=0.01)
    assert policy.recommend({"x": 0}).next_test == "A"
    assert policy.recommend({"x": 0}, unavailable=["A"]).options.empty


def test_only_the_default_learns_b_alone_when_everyone_had_a_first():
    table = patients(1500, (0.3, 2))
    records = table.assign(b=table["b"].where(as_ordered(table)["b"].notna()))
    default, paper = (
        fit(records, spec_of(0.1, 0.01), method=method).policy(cost_weight=1).apply(table)
        for method in METHODS
    )
    assert (default["path"] == "B").mean() > 0.9
    assert not paper["path"].str.startswith("B").any()


@pytest.mark.parametrize("count", range(1, 7))
def test_one_to_six_tests_with_the_strong_one_listed_last(count):
    effects = (*[0.3] * (count - 1), 2.5)
    table, new = patients(350, effects), patients(2000, effects, seed=1)
    model = fit(table, spec_of(*[10] * count), folds=2)
    walked, untested = (model.policy(budget=budget).apply(new) for budget in (10, 0))
    assert walked["path"].str.startswith(NAMES[count - 1]).mean() > 0.8
    assert log_loss(new["y"], walked["risk"]) < log_loss(new["y"], untested["risk"]) - 0.1
    for path, cost in set(zip(walked["path"], walked["cost"], strict=True)):
        assert cost == 10 * len(set(path.split(" > ")) - {""})


def test_a_useless_test_is_seldom_bought_even_with_money_to_spare():
    effects, shares = (1.2, 0.0), []
    new = patients(1000, effects, seed=99)
    for seed in range(20):
        records = as_ordered(patients(380, effects, seed), seed)
        walked = fit(records, spec_of(10, 1)).policy(budget=11).apply(new)
        shares.append([share_with(walked, "A"), share_with(walked, "B")])
    useful, useless = np.mean(shares, axis=0)
    assert useful > 0.9
    assert useless < 0.15
