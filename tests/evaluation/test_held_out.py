"""Held-out evaluation: it is doubly robust, it is nested, and its intervals are what they claim."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, roc_auc_score

import costq
from costq.engine.encoding import Encoder
from costq.engine.losses import Loss
from costq.engine.propensity import PropensityModel
from costq.engine.risks import View
from costq.engine.sample import Sample
from costq.engine.settings import Settings
from costq.evaluation.aipw import AipwEstimator
from costq.evaluation.auc import auc_scores
from costq.evaluation.estimate import Z95, Estimate, Population
from costq.evaluation.held_out import EvaluationSet, PolicyEvaluation
from costq.evaluation.score import Criteria, Score
from costq.evaluation.trajectories import FoldPolicy, Trajectories
from costq.model import fit_of
from costq.policy.fitted import fit_policy
from costq.policy.policy import Policy, fitted_policy
from costq.present.measure_words import Words
from costq.simulation.scenarios import PROSTATE
from tests.engine.worlds import as_ordered, fit, patients, spec_of

LOG = Loss("log")


def policies_of_folds(model, policy):
    """Each outer fold's rows, and the policy that was learned without them."""
    fit, goal = fit_of(model), fitted_policy(policy).goal
    return [
        (rows, Policy(fit_policy(planner, goal, {}, fit.origin)))
        for planner, (rows, _) in zip(fit.held_out.planners, fit.held_out.views, strict=True)
    ]


def walked_held_out(model, policy, table):
    parts = [own.apply(table.iloc[rows]) for rows, own in policies_of_folds(model, policy)]
    return pd.concat(parts).sort_index()


@pytest.fixture(scope="module")
def z_scores():
    """Errors of the evaluated loss and cost of a fixed policy, against the same men's full data."""
    policy = costq.CostQ(evaluation_folds=0).fit(PROSTATE.cohort(1500, 1)).policy(budget=400)
    fitted, complete = fitted_policy(policy), PROSTATE.patients(30_000).table
    walked = policy.apply(complete)
    truth = np.c_[LOG(complete["high_grade"], walked["risk"]), walked["cost"]]
    sample = Sample.of(PROSTATE.cohort(30_000, selectivity=1.5))
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    rows, view = np.arange(len(sample)), View(fitted.risks, sample.values, sample.state)
    trajectories = Trajectories(view, [FoldPolicy(rows, view, fitted.usual_rules)], 1)
    practices = {
        "right": PropensityModel(sample, encoder, Settings()),
        "wrong": PropensityModel(sample, encoder, Settings(propensity=DummyClassifier())),
    }

    def errors(propensity, regression):
        practice = practices[propensity]
        records = EvaluationSet(sample, practice, practice.folds.label, [(rows, view)])
        if regression == "wrong":
            records.aipw = AipwEstimator(
                practice, records.population, lambda _, r: np.ones((1, len(r)))
            )
        score = Score(
            PolicyEvaluation(records, trajectories), fitted.goal.prices, Criteria.of(fitted)
        )
        estimates = score.loss, score.cost
        gaps = np.hstack([estimate.scores for estimate in estimates]) - truth
        return np.abs(gaps.mean(axis=0)) / gaps.std(axis=0) * np.sqrt(len(gaps))

    return errors


@pytest.mark.parametrize(
    ("propensity", "regression"), [("right", "right"), ("wrong", "right"), ("right", "wrong")]
)
def test_one_right_nuisance_model_is_enough(z_scores, propensity, regression):
    assert z_scores(propensity, regression).max() < 3


def test_both_wrong_shows_bias(z_scores):
    assert z_scores("wrong", "wrong").min() > 6


@pytest.mark.parametrize("method", ["default", "paper"])
def test_an_outcome_never_reaches_the_fold_that_holds_its_patient_out(method):
    records, spec = as_ordered(patients(620)), spec_of(10, 20)
    changed = records.copy()
    patient = int(records.dropna().index[0])
    changed.loc[patient, "y"] ^= 1
    models = [fit(t, spec, method=method, evaluation_folds=3) for t in (records, changed)]
    before, after = (policies_of_folds(model, model.policy(budget=12)) for model in models)
    new = patients(300, seed=1)
    for (rows, old_policy), (same_rows, new_policy) in zip(before, after, strict=True):
        assert (rows == same_rows).all()
        assert old_policy.apply(new).equals(new_policy.apply(new)) == (patient in rows)
        if patient in rows:
            old_fitted, new_fitted = fitted_policy(old_policy), fitted_policy(new_policy)
            same_origin = Policy(replace(new_fitted, origin=old_fitted.origin))
            assert same_origin.to_bytes() == old_policy.to_bytes()


def test_on_complete_records_the_estimates_are_plain_held_out_scores():
    table = patients(300)
    model = fit(table, spec_of(10, 20), evaluation_folds=3)
    policy = model.policy(budget=15)
    walked, estimate = walked_held_out(model, policy, table), model.evaluate(policy)["estimate"]
    loss, cost = log_loss(table["y"], walked["risk"]), walked["cost"].mean()
    assert estimate["prediction_loss"] == pytest.approx(loss)
    assert estimate["cost"] == pytest.approx(cost)
    assert estimate["total_loss"] == pytest.approx(loss + policy.cost_weight * cost)
    for path, share in policy.apply(table)["path"].value_counts(normalize=True).items():
        assert estimate[f"path: {path or 'none'}"] == pytest.approx(share)


def test_a_costs_interval_reaches_what_the_saved_policy_spends():
    """At a cost weight, the folds' policies can all spend more than the final one, or all less."""
    table = patients(400)
    model = fit(table, spec_of(10, 20), evaluation_folds=4)
    for weight in (0.002, 0.004, 0.008):
        policy = model.policy(cost_weight=weight)
        held, saved = walked_held_out(model, policy, table)["cost"], policy.apply(table)["cost"]
        cost = model.evaluate(policy).loc["cost"]
        reach = Z95 * np.hypot(held.sem(), held.mean() - saved.mean())
        assert cost["upper"] - cost["estimate"] == pytest.approx(reach)
        assert cost["lower"] <= saved.mean() <= cost["upper"]


def test_pure_noise_is_not_flattered():
    """Thirty useless columns give a learner every chance to fit its own training rows."""
    rng = np.random.default_rng(0)
    columns = [f"a{k}" for k in range(30)]
    table = pd.DataFrame(rng.standard_normal((300, 31)), columns=["x", *columns])
    table["y"] = rng.integers(0, 2, 300)
    spec = spec_of(1, rules={"A": {"columns": columns}})
    risk = LogisticRegression(C=np.inf)
    model = fit(table, spec, method="paper", risk=risk, evaluation_folds=5)
    policy = model.policy(cost_weight=0)
    evaluated = model.evaluate(policy)
    assert log_loss(table["y"], policy.apply(table)["risk"]) < np.log(2) - 0.02
    assert evaluated.loc["prediction_loss", "estimate"] > np.log(2)
    assert evaluated.loc["auc", "lower"] < 0.5


def test_intervals_cover_what_the_policy_does_on_new_patients():
    new, covered = patients(20_000, seed=999), []
    for seed in range(20):
        records = as_ordered(patients(300, seed=seed), seed)
        model = fit(records, spec_of(0.04, 0.06), evaluation_folds=5, n_jobs=1)
        policy = model.policy(cost_weight=1)
        walked, table = policy.apply(new), model.evaluate(policy)
        loss, cost = log_loss(new["y"], walked["risk"]), walked["cost"].mean()
        truth = {
            "total_loss": loss + cost,
            "cost": cost,
            "auc": roc_auc_score(new["y"], walked["risk"]),
        }
        covered.append([table["lower"][m] <= t <= table["upper"][m] for m, t in truth.items()])
    # True 95% intervals miss five or more times in twenty with a chance of 0.003.
    assert np.sum(covered, axis=0).min() >= 16


def test_three_rows_of_one_patient_count_as_one_patient():
    once = patients(200).assign(id=range(200))
    thrice = pd.concat([once] * 3, ignore_index=True)
    model = fit(thrice, spec_of(10, 20, id="id"), evaluation_folds=3)
    policy = model.policy(budget=0)
    for rows, _ in policies_of_folds(model, policy):
        assert set(thrice["id"][rows].value_counts()) == {3}
    losses = LOG(once["y"], walked_held_out(model, policy, thrice)["risk"][:200])
    row = model.evaluate(policy).loc["prediction_loss"]
    reach = Z95 * losses.std(ddof=1) / np.sqrt(200)
    assert row["upper"] - row["estimate"] >= reach - 1e-12  # equal, where the folds' fits agree


def test_weighted_auc_equals_scikit_learns_with_ties():
    rng = np.random.default_rng(0)
    outcome, risk = rng.integers(0, 2, 200), rng.integers(0, 8, 200) / 8
    weight = rng.exponential(size=200) * (rng.random(200) < 0.7)
    expected = roc_auc_score(outcome, risk, sample_weight=weight)
    assert auc_scores(outcome, risk, weight).mean() == pytest.approx(expected)


def test_the_aucs_standard_error_is_its_spread_over_samples():
    rng, areas, errors = np.random.default_rng(0), [], []
    for _ in range(400):
        outcome = 1.0 * (rng.random(400) < 0.3)
        chance = rng.uniform(0.3, 1, 400)
        weight = (rng.random(400) < chance) / chance
        scores = auc_scores(outcome, outcome + rng.standard_normal(400), weight)
        areas.append(scores.mean())
        errors.append(scores.std() / np.sqrt(400))
    assert np.mean(errors) == pytest.approx(np.std(areas), rel=3 / np.sqrt(2 * 400))


def estimate_of(scores, patient=None, drift=None):
    patient = np.arange(len(scores)) if patient is None else np.array(patient)
    drift = np.zeros(len(scores)) if drift is None else drift
    fold = np.arange(len(scores)) % 2
    return Estimate(
        np.c_[scores].astype(float),
        np.c_[drift].astype(float),
        Population(np.ones(len(fold)), patient, fold),
    )


def test_standard_errors_by_hand():
    scores = [1, 1, 2, 2, 6, 6]
    assert estimate_of(scores).error == pytest.approx(np.std(scores, ddof=1) / np.sqrt(6))
    in_pairs = estimate_of(scores, [0, 0, 1, 1, 2, 2])
    assert in_pairs.error == pytest.approx(np.std([1, 2, 6], ddof=1) / np.sqrt(3))
    # Folds that stray either way from the final policy average out. A drift that they share stays.
    assert estimate_of([3] * 4, drift=[-1, 1, -1, 1]).error == 0
    assert estimate_of([3] * 4, drift=[1, 3, 1, 3]).error == pytest.approx(2)


def test_a_learners_optimism_on_its_own_rows_cannot_widen_an_interval_without_end():
    # A class that is wholly found leaves no doubt, though its own size is in doubt.
    found = estimate_of([1, 1, 0, 0], drift=[100] * 4)
    assert found.with_drift_limited().drift.all()
    assert not found.with_drift_limited(within=found.scores).drift.any()
    overfitted = estimate_of([1, 1, 2, 2, 6, 6], drift=[100] * 6).with_drift_limited()
    assert overfitted.error == pytest.approx(estimate_of([1, 1, 2, 2, 6, 6]).error * np.sqrt(5))


def test_a_loss_is_never_exactly_zero(perfect_scan):
    policy = perfect_scan.policy(budget=100, loss="decision", threshold=0.3)
    walked = policy.apply(perfect_scan.cohort_.to_frame())
    assert (walked["act"] == perfect_scan.cohort_.outcome).all()
    loss = perfect_scan.evaluate(policy).loc["prediction_loss"]
    assert (loss * 2000 / 0.3).tolist() == pytest.approx([0.5, 0.0125, 3.7])
    assert Words.of(policy).figure("prediction_loss", loss["lower"], size=0.2) == "0.000002"


def test_differences_are_paired_and_ratios_follow_the_delta_method():
    first, second = estimate_of([1, 5, 9, 13]), estimate_of([0, 4, 8, 12])
    assert (first - second).interval()[0].tolist() == [1, 1, 1]
    ratio = estimate_of([1, 0, 1, 0]) / estimate_of([1, 1, 1, 0])
    assert ratio.value == pytest.approx(2 / 3)
    assert ratio.error == pytest.approx(np.std([1 / 3, -2 / 3, 1 / 3, 0], ddof=1) / 0.75 / 2)


def test_a_few_perfectly_ranked_patients_do_not_make_an_auc_certain():
    table = patients(300, (1,))
    table["a"] = (table["a"] + 20 * table["y"]).where(table.index < 40)
    model = fit(table, spec_of(1), evaluation_folds=5)
    area = model.evaluate(model.policy(cost_weight=0)).loc["auc"]
    assert area["estimate"] == pytest.approx(1)
    assert 0.8 < area["lower"] < 0.95
