"""The three goals: an accurate risk, procedures spared at a recall, and health for the money."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom

import costq
from costq.engine.solving.action import ActionRule, Endings, safe_rank
from costq.policy.goal_notes import shortfall_notes
from tests.engine.worlds import as_ordered, fit, patients, share_with, spec_of

MONEY = {"missed": {"cost": 800}, "needless": {"cost": 200}}
HEALTH = {
    "found": {"cost": 13_500, "health": 19.6},
    "missed": {"cost": 6_700, "health": 19.3},
    "needless": {"cost": 12_300, "health": 19.8},
    "spared": {"cost": 1_300, "health": 20.0},
}


def truth_of(table):
    return expit(table[["x", "a", "b"]].to_numpy() @ [0.8, 1.2, 1.2] - 0.5)


def recall_of(policy, table):
    truth = truth_of(table)
    return truth[policy.apply(table)["act"].to_numpy(bool)].sum() / truth.sum()


def codes(notes):
    return {note.code for note in notes}


@pytest.mark.parametrize("loss", ["log", "decision"])
@pytest.mark.parametrize("recall", [0.8, 0.95])
def test_a_recall_and_a_budget_are_both_met(two_tests, new_patients, loss, recall):
    policy = two_tests.policy(budget=12, loss=loss, recall=recall)
    error = np.sqrt(recall * (1 - recall) / 800)  # the records' cases count for about 800
    assert recall_of(policy, new_patients) == pytest.approx(recall, abs=3 * error)
    assert 0.97 * 12 <= policy.expected_cost <= 12 * (1 + 1e-9)


def test_buying_tests_for_the_decision_spares_more(two_tests, new_patients):
    truth = truth_of(new_patients)

    def spared(loss):
        risk = two_tests.policy(budget=12, loss=loss, recall=0.9).apply(new_patients)["risk"]
        missed = np.cumsum(truth[np.argsort(risk.to_numpy())])
        return np.searchsorted(missed, 0.1 * truth.sum()) / len(truth)

    assert spared("decision") > spared("log") + 0.01


def test_a_rationed_strong_test_goes_to_those_near_the_threshold():
    """Given to all, it would find 90% from a high risk. Given to a fifth, the risk is a low one."""

    def world(n, seed):
        rng = np.random.default_rng(seed)
        ill = rng.random(n) < 0.25
        x, a = rng.standard_normal((2, n)) + np.outer([1, 4], ill)
        return pd.DataFrame({"x": x, "a": a, "y": ill})

    model, new = fit(world(700, 0), spec_of(100)), world(8000, 1)

    def spared(**goal):
        risk = model.policy(budget=20, **goal).apply(new)["risk"]
        return (risk < risk[new["y"]].quantile(0.1)).mean()

    best = max(spared(loss="decision", threshold=t) for t in (0.08, 0.12, 0.18, 0.3, 0.5))
    assert spared(loss="decision", recall=0.9) > best - 0.02 > spared()


@pytest.mark.parametrize("acting", [{"recall": 0.9}, {"threshold": 0.2}], ids=str)
def test_saying_when_to_act_changes_no_test_under_the_log_loss(two_tests, new_patients, acting):
    plain, policy = two_tests.policy(budget=12), two_tests.policy(budget=12, **acting)
    before, advice = plain.apply(new_patients), policy.apply(new_patients)
    assert plain.threshold is None
    assert "act" not in before
    assert advice.drop(columns="act").equals(before)
    assert list(advice.columns[:6]) == ["path", "next_test", "risk", "cost", "supported", "act"]
    assert (advice["act"] == (advice["risk"] >= policy.threshold)).all()


def test_nobody_is_told_to_act_while_a_test_is_wanted(two_tests):
    policy = two_tests.policy(cost_weight=0, threshold=0.2)
    assert policy.apply(pd.DataFrame({"x": [0.0]}))["act"].isna().all()
    assert policy.recommend({"x": 0}).act is None
    assert policy.recommend({"x": 0}, unavailable=["A", "B"]).act is True
    assert policy.recommend({"x": -1, "a": -1, "b": -1}).act is False


def test_earlier_searches_leave_no_trace():
    first, second = (fit(as_ordered(patients(400)), spec_of(10, 30)) for _ in range(2))
    first.policy(budget=20, loss="decision", recall=0.8)
    goal = {"budget": 12, "loss": "decision", "recall": 0.9}
    assert first.policy(**goal).to_bytes() == second.policy(**goal).to_bytes()


@pytest.mark.parametrize(
    "goal",
    [
        {"budget": 12, "loss": "decision", "recall": 0.9, "confidence": 0.95},
        {"consequences": HEALTH, "willingness": 60_000, "harms": {"B": 0.001}, "budget": 5},
    ],
    ids=["recall", "consequences"],
)
def test_the_goal_is_saved(two_tests, new_patients, goal):
    policy = two_tests.policy(**goal)
    opened = costq.load_policy(io.BytesIO(policy.to_bytes()))
    assert opened.threshold == policy.threshold
    assert opened.apply(new_patients).equals(policy.apply(new_patients))
    for name in goal.keys() - {"harms"}:
        assert getattr(opened, name) == goal[name]
    assert opened.harms == {"A": 0, "B": 0, **goal.get("harms", {})}


def test_the_safe_rank_is_the_binomial_one():
    for cases in (28, 29, 60, 400):
        sure = [k for k in range(1, cases) if binom.cdf(k - 1, cases, 0.1) <= 0.05]
        assert safe_rank(cases, 0.9, 0.95) == max(sure, default=0)


def test_a_confidence_keeps_the_recall_in_19_cohorts_of_20(new_patients):
    """The policy, its risks and its threshold are all learned from each small, selective cohort."""
    goal, found = {"budget": 12, "loss": "decision", "recall": 0.8}, []
    for seed in range(20):
        model = fit(as_ordered(patients(200, seed=seed + 2), seed), spec_of(10, 30), folds=3)
        policies = model.policy(**goal, confidence=0.95), model.policy(**goal)
        found.append([recall_of(policy, new_patients) for policy in policies])
    sure, likely = np.transpose(found)
    assert (sure < 0.8).sum() <= binom.ppf(0.99, 20, 0.05) < (likely < 0.8).sum()
    assert sure.mean() < 0.95  # it does not simply act on everyone
    assert likely.mean() == pytest.approx(0.8, abs=3 * likely.std() / np.sqrt(20))


def test_cases_count_for_less_where_those_at_low_risk_were_seldom_followed():
    """No case was seen among the heavy patients, so the cases' own weights look even."""
    risk, outcome = np.repeat([0.05, 0.5], [30, 200]), np.repeat([0.0, 0, 1], [30, 100, 100])

    def count(weight_at_low_risk):
        weight = np.where(risk < 0.1, weight_at_low_risk, 1.0)
        return Endings(risk, weight, outcome, risk).cases(0.9).count

    assert (count(1), count(10)) == pytest.approx((100, 10))


def test_a_recall_and_a_budget_hold_in_the_population_behind_a_weighted_sample(new_patients):
    table = patients(4000)
    table["w"] = np.where(table["x"] < 0.5, 5.0, 1.0)
    sample = table[np.random.default_rng(0).random(len(table)) < 1 / table["w"]]

    def errors(**keys):
        model = fit(sample, spec_of(10, 30, **keys), folds=3)
        policy = model.policy(budget=8, loss="decision", recall=0.8)
        spent = policy.apply(new_patients)["cost"].mean()
        return np.abs([recall_of(policy, new_patients) - 0.8, spent - 8])

    # Three standard errors, for about 500 effective cases and 1,100 effective patients.
    allowed = 3 * np.array([np.sqrt(0.8 * 0.2 / 500), 11 / np.sqrt(1100)])
    assert (errors(weight="w") < allowed).all()
    assert (errors() > allowed).any()


def test_few_cases_are_warned_of(two_tests):
    model = fit(patients(70), spec_of(10, 30))
    assert "recall-unsteady" in codes(model.policy(budget=12, recall=0.9).notes)
    assert "recall-unsteady" not in codes(two_tests.policy(budget=12, recall=0.9).notes)
    policy = model.policy(budget=12, loss="decision", recall=0.95, confidence=0.95)
    assert (policy.threshold, policy.expected_cost) == (0, 0)
    assert "recall-unvouched" in codes(policy.notes)


@pytest.mark.parametrize(
    ("figures", "warned"),
    [((0.89, 0.85, 0.93), False), ((0.84, 0.7, 0.95), True), ((0.885, 0.88, 0.89), True)],
)
def test_a_shortfall_is_one_that_is_large_or_beyond_chance(figures, warned):
    assert bool(shortfall_notes(ActionRule(0.9), *figures)) == warned


def test_like_patients_are_never_split_by_a_threshold():
    """The lowest group holds a fifth of the cases, so 90% cannot be found without it."""
    group = np.repeat([0, 1], 500)
    table = pd.DataFrame({"x": group, "a": 0, "y": (np.arange(1000) % 10 < 1 + 3 * group) * 1})
    model = fit(table, spec_of(1))
    assert model.policy(budget=0, recall=0.9).apply(table)["act"].all()
    assert (model.policy(budget=0, recall=0.7).apply(table)["act"] == group).all()


def test_consequences_are_the_decision_loss_worked_by_hand(two_tests, new_patients):
    """B = 18,000 - 6,800 and H = 12,000 + 11,000. B's harm is worth 600."""
    policy = two_tests.policy(consequences=HEALTH, willingness=60_000, harms={"B": 0.01})
    by_hand = two_tests.policy(
        loss="decision", threshold=23_000 / 34_200, cost_weight=1 / 34_200, costs={"B": 630}
    )
    assert policy.threshold == pytest.approx(by_hand.threshold)
    assert policy.cost_weight == pytest.approx(by_hand.cost_weight)
    advice = policy.apply(new_patients)
    assert advice[["path", "act"]].equals(by_hand.apply(new_patients)[["path", "act"]])
    assert advice["cost"].max() == 40  # the harm is no part of the price
    harmless = two_tests.policy(consequences=HEALTH, willingness=60_000).apply(new_patients)
    assert 0 < share_with(advice, "B") < share_with(harmless, "B")


def test_a_budget_on_top_only_ever_cuts_spending(two_tests, new_patients):
    free = two_tests.policy(consequences=MONEY)
    ample = two_tests.policy(consequences=MONEY, budget=40)
    assert ample.apply(new_patients).equals(free.apply(new_patients))
    tight = two_tests.policy(consequences=MONEY, budget=free.expected_cost / 2)
    assert tight.expected_cost == pytest.approx(free.expected_cost / 2, rel=0.02)
    assert tight.cost_weight > free.cost_weight == pytest.approx(1 / 1000)
    assert tight.threshold == free.threshold == pytest.approx(0.2)


@pytest.mark.parametrize(("cell", "act"), [("missed", True), ("needless", False)])
def test_a_foregone_decision_gets_no_test_and_its_answer(two_tests, new_patients, cell, act):
    made = two_tests.policy(consequences={cell: {"cost": 100}}, costs={"A": 0})
    policy = costq.load_policy(io.BytesIO(made.to_bytes()))
    advice = policy.apply(new_patients * 10)
    assert (set(advice["path"]), set(advice["act"])) == ({""}, {act})
    (note,) = (note for note in policy.notes if note.code == "no-test-matters")
    assert ("always" if act else "never") in note


def test_the_specs_consequences_are_the_goal_unless_another_is_named():
    keys = {"consequences": HEALTH, "willingness": 60_000, "rules": {"B": {"harm": 0.01}}}
    spec = spec_of(10, 30, **keys)
    assert costq.Spec.load(io.BytesIO(spec.to_toml().encode())) == spec
    model = fit(patients(200), spec)
    for policy in (model.policy(), model.policy(budget=5)):
        assert policy.threshold == pytest.approx(23_000 / 34_200)
        assert policy.harms == {"A": 0, "B": 0.01}
    assert model.policy(willingness=100_000).threshold == pytest.approx(31_000 / 54_200)
    assert model.policy(consequences=MONEY).threshold == pytest.approx(0.2)
    assert model.policy(budget=5, loss="log").threshold is None


@pytest.mark.parametrize(
    ("goal", "named"),
    [
        ({"budget": 5, "recall": 90}, "between 0 and 1"),
        ({"budget": 5, "recall": 1}, "between 0 and 1"),
        ({"budget": 5, "recall": np.nan}, "between 0 and 1"),
        ({"budget": 5, "recall": 0.9, "threshold": 0.1}, "not both"),
        ({"budget": 5, "confidence": 0.95}, "recall"),
        ({"budget": 5, "recall": 0.9, "confidence": 95}, "confidence"),
        ({"recall": 0.9}, "budget"),
        ({"consequences": HEALTH}, "willingness"),
        ({"consequences": MONEY, "harms": {"A": 0.1}}, "willingness"),
        ({"consequences": HEALTH, "willingness": -1}, "willingness"),
        ({"budget": 5, "willingness": 1}, "consequences"),
        ({"consequences": {"mised": {"cost": 1}}}, "'missed'"),
        ({"consequences": {"missed": {"costs": 1}}}, "'cost'"),
        ({"consequences": {"missed": 800}}, "table"),
        ({"consequences": {"missed": {"cost": "800"}}}, "number"),
        ({"consequences": {"missed": {"cost": np.nan}}}, "number"),
        ({"consequences": {}}, "no difference"),
        ({"consequences": {"found": {"cost": 800}, "spared": {"cost": 200}}}, "swapped"),
        ({"consequences": MONEY, "recall": 0.9}, "recall"),
        ({"consequences": MONEY, "loss": "log"}, "loss"),
        ({"consequences": MONEY, "cost_weight": 1}, "cost_weight"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_goal_is_refused(two_tests, goal, named):
    with pytest.raises(costq.InputError, match=named):
        two_tests.policy(**goal)


@pytest.mark.parametrize(
    "goal", [{"recall": 0.9}, {"threshold": 0.1}, {"consequences": MONEY}, {"willingness": 1}]
)
def test_a_measured_outcome_has_no_decision(continuous_model, goal):
    with pytest.raises(costq.InputError, match="yes-or-no"):
        continuous_model.policy(budget=5, **goal)
