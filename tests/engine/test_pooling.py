"""The joint model, the benefits that start from it, and what they do for small cohorts."""

import numpy as np
import pytest
from scipy.special import entr, expit, logit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression
from sklearn.metrics import log_loss

from costq.engine.encoding import Features
from costq.engine.learners.grid import GRID
from costq.engine.learners.joint import Moments, fit_joint
from costq.engine.losses import Link, Loss
from costq.engine.risks import View
from costq.engine.solving import planner
from costq.engine.solving.random_walk import Move
from tests.engine.worlds import as_ordered, fit, patients, spec_of, training_of, with_outcome

COVARIANCE = np.array([[1, 0.3, 0.5], [0.3, 1, -0.2], [0.5, -0.2, 1]])
SHIFT = np.array([0.5, 1.0, 0.8])
PATTERNS = np.array([[True, True, False], [True, True, True]])


def normal_given(y, rng):
    return rng.multivariate_normal(np.zeros(3), COVARIANCE, len(y)) + np.outer(y, SHIFT)


def joint_of(x, y, has_last, binary=True):
    features = Features(x * PATTERNS[has_last], np.arange(3), np.zeros(3, bool), np.arange(3))
    moments = Moments.of(features.x, y, np.ones(len(y)), PATTERNS, has_last)
    return fit_joint(moments, features, binary)


@pytest.mark.parametrize("binary", [True, False])
def test_on_many_complete_records_it_is_discriminant_analysis_or_least_squares(binary):
    rng = np.random.default_rng(0)
    y = 1.0 * (rng.random(50_000) < 0.3) if binary else rng.normal(size=50_000)
    x = normal_given(y, rng)
    joint = joint_of(x, y, np.ones(len(y), int), binary)
    for known in PATTERNS:
        theirs = (LinearDiscriminantAnalysis if binary else LinearRegression)().fit(x[:, known], y)
        expected = np.r_[theirs.intercept_, theirs.coef_.ravel()]
        assert np.r_[joint.line(known)] == pytest.approx(expected, abs=0.02)


def test_it_is_right_when_testing_follows_both_results_and_outcome():
    rng = np.random.default_rng(1)
    y = 1.0 * (rng.random(40_000) < 0.3)
    x = normal_given(y, rng)
    tested = rng.random(len(y)) < expit(1.5 * x[:, 0] + 2 * y - 1.5)
    slopes = np.linalg.solve(COVARIANCE, SHIFT)
    truth = np.r_[logit(0.3) - slopes @ SHIFT / 2, slopes]
    assert np.r_[joint_of(x, y, 1 * tested).line(PATTERNS[1])] == pytest.approx(truth, abs=0.08)
    complete_cases = LinearDiscriminantAnalysis().fit(x[tested], y[tested])
    assert abs(complete_cases.intercept_[0] - truth[0]) > 0.5


def test_a_weak_tests_gain_is_shrunk_more_the_fewer_had_it():
    def gain_over_plain(count, seed):
        rng = np.random.default_rng(seed)
        y = np.resize([0.0, 1.0], 400)
        x = rng.normal(size=(400, 3)) + np.outer(y, [1, 1, 0])
        had = np.arange(400) < count
        plain = x[had & (y == 1), 2].mean() - x[had & (y == 0), 2].mean()
        joint = joint_of(x, y, 1 * had)
        return joint.separation(PATTERNS[1]) - joint.separation(PATTERNS[0]), plain**2

    few, many = (np.mean([gain_over_plain(n, s) for s in range(30)], axis=0) for n in (20, 400))
    assert few[0] / few[1] < 0.6 < many[0] / many[1]


def test_a_move_keeps_the_mean_risk_and_saves_what_a_simulation_saves():
    move, at = Move(Link(True), 1.5), np.searchsorted(GRID, -1.0)
    assert (move.transition @ expit(GRID))[at] == pytest.approx(expit(GRID[at]), abs=1e-3)
    rng, before = np.random.default_rng(0), expit(GRID[at])
    ill = rng.random(400_000) < before
    after = expit(GRID[at] + 1.5 * (rng.normal(size=len(ill)) + 1.5 * ill) - 1.5**2 / 2)
    saved = entr(before) + entr(1 - before) - log_loss(ill, after)
    assert move.saving(Loss("log"))[at] == pytest.approx(saved, abs=0.003)


def test_two_moves_in_turn_save_what_one_of_their_joint_size_does():
    first, second, both = (Move(Link(True), size) for size in (0.6, 0.8, 1.0))
    in_turn = first.saving(Loss("log")) + first.transition @ second.saving(Loss("log"))
    assert in_turn == pytest.approx(both.saving(Loss("log")), abs=5e-4)


def test_the_records_overrule_the_joint_model_where_it_is_wrong():
    """A result that is bad at both ends has the same mean in the ill and the well."""
    table = patients(1500, (1,))
    model = fit(with_outcome(table, 1.5 * table["a"] ** 2 - 2), spec_of(1))
    training = training_of(model)
    assert training.pooled.separation(1) < 0.05
    risk = expit(1.5 * table["a"] ** 2 - 2)
    truth = log_loss([0, 1], [risk.mean()] * 2, sample_weight=[1 - risk.mean(), risk.mean()])
    truth -= (entr(risk) + entr(1 - risk)).mean()
    options = model.policy(cost_weight=0).recommend({"x": 0}).options
    assert options["expected_benefit"]["A"] == pytest.approx(truth, rel=0.25)


def test_a_state_that_few_reached_is_calibrated_and_no_worse_than_the_one_before():
    effects, gains, levels = (1.0, 0.7, 0.7), [], []
    new = patients(4000, effects, seed=99)
    for seed in range(6):
        table = patients(400, effects, seed)
        table["c"] = table["c"].where(table.index < 45)
        risks = training_of(fit(table, spec_of(1, 1, 1))).risks
        view = View(risks, new[["x", "a", "b", "c"]].to_numpy(), np.full(len(new), 7))
        gains.append(log_loss(new["y"], view.risk(3)) - log_loss(new["y"], view.risk(7)))
        levels.append(view.risk(7).mean() - view.risk(3).mean())
    assert np.mean(gains) > 0
    assert np.abs(levels).mean() < 0.025  # 45 patients' own prevalence is off by 0.06


def test_the_seed_and_the_order_of_the_rows_change_no_advice():
    effects = (1.0, 0.9, 0.4)
    records, new = as_ordered(patients(400, effects)), patients(1000, effects, seed=1)
    first, second = (
        fit(records.sample(frac=1, random_state=seed), spec_of(10, 10, 5), random_state=seed)
        .policy(budget=12)
        .apply(new)
        for seed in (0, 1)
    )
    assert first["path"].nunique() > 1
    assert (first["path"] == second["path"]).mean() > 0.995
    assert first["risk"].to_numpy() == pytest.approx(second["risk"].to_numpy(), abs=1e-4)


def test_branches_that_gain_next_to_nothing_are_dropped_and_their_money_spent(monkeypatch):
    """Which test helps most turns on the baseline and on the others, so the best order varies."""
    records, new = (
        with_outcome(t, t["a"] * (1 + t["x"]) + t["b"] * (1 - t["x"]) + t["c"] * (1 + t["a"]))
        for t in (patients(500, (0, 0, 0)), patients(4000, (0, 0, 0), seed=1))
    )
    found = []
    for _ in range(2):
        policy = fit(records, spec_of(10, 10, 10)).policy(budget=17)
        assert policy.expected_cost == pytest.approx(17, rel=0.02)
        walked = policy.apply(new)
        found.append((walked["path"].nunique(), log_loss(new["y"], walked["risk"])))
        monkeypatch.setattr(planner, "pruned", lambda training, rules: rules)
    (lean, lean_loss), (whole, whole_loss) = found
    assert lean < whole
    assert lean_loss < whole_loss + 0.01


def test_weights_bring_a_case_control_sample_back_to_its_population():
    everyone = as_ordered(
        patients(12_000, seed=3).pipe(lambda t: with_outcome(t, t["a"] + t["x"] - 2.5))
    )
    sample, new = everyone.groupby("y").head(500), patients(4000, seed=4)
    for method in ("default", "paper"):
        spec = spec_of(10, 10, prevalence=everyone["y"].mean())
        walked = fit(sample, spec, method=method).policy(budget=4).apply(new)
        assert walked["risk"].mean() == pytest.approx(everyone["y"].mean(), rel=0.15)
        assert walked["cost"].mean() == pytest.approx(4, rel=0.2)
