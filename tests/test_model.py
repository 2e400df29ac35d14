"""CostQ, as a user meets it."""

import io
import threading

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

import costq
from costq.engine import risk_fitting
from tests.engine.worlds import as_ordered, fit, patients, spec_of


@pytest.fixture(scope="module")
def records():
    return as_ordered(patients(600))


@pytest.fixture(scope="module")
def model(records):
    return fit(records, spec_of(10, 30), evaluation_folds=3, n_jobs=1)


def test_the_same_seed_gives_the_same_results_on_any_number_of_threads(records, model):
    again = fit(records, spec_of(10, 30), evaluation_folds=3, n_jobs=4)
    assert again.policy(budget=15).to_bytes() == model.policy(budget=15).to_bytes()
    assert again.frontier().equals(model.frontier())


def test_another_seed_draws_other_folds(records, model):
    other = fit(records, spec_of(10, 30), evaluation_folds=3, random_state=1)
    assert not other.frontier().equals(model.frontier())


def test_fitting_leaves_the_global_random_state_alone(records):
    before = np.random.get_state()[1].copy(), np.random.get_state()[2]  # noqa: NPY002
    fit(records[:200], spec_of(10, 30))
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def reprice(model):
    for goal in (
        {"costs": {"B": 3}},
        {"loss": "squared"},
        {"loss": "decision", "threshold": 0.2},
    ):
        model.evaluate(model.policy(budget=7, **goal))
        model.frontier(**goal)


def test_prices_and_losses_refit_none_of_our_risk_models(records, model, monkeypatch):
    monkeypatch.setattr(
        risk_fitting, "fit_blend", lambda *_: pytest.fail("a risk model was fitted")
    )
    reprice(model)
    with pytest.raises(pytest.fail.Exception):
        fit(records, spec_of(10, 30))


@pytest.mark.parametrize("method", ["default", "paper"])
def test_prices_and_losses_refit_none_of_a_users_risk_models(records, method):
    fits = []

    class Counted(LogisticRegression):
        def fit(self, x, y, sample_weight=None):
            fits.append(len(x))
            return super().fit(x, y, sample_weight)

    learners = {"risk": Counted(), "propensity": LogisticRegression()}
    model = fit(records, spec_of(10, 30), method=method, folds=2, evaluation_folds=2, **learners)
    count = len(fits)
    reprice(model)
    assert len(fits) == count > 0


def test_evaluate_gives_intervals_that_add_up(model):
    policy = model.policy(budget=15)
    table = model.evaluate(policy)
    estimate = table["estimate"]
    assert list(table.columns) == ["estimate", "lower", "upper"]
    assert ((table["lower"] <= estimate) & (estimate <= table["upper"])).all()
    assert 0.5 < estimate["auc"] < 1
    loss, cost = estimate["prediction_loss"], estimate["cost"]
    assert estimate["total_loss"] == pytest.approx(loss + policy.cost_weight * cost)
    assert model.evaluate(policy, cost_weight=2)["estimate"]["total_loss"] == pytest.approx(
        loss + 2 * cost
    )
    shares = estimate.filter(like="path: ")
    prices = [10 * ("A" in path) + 30 * ("B" in path) for path in shares.index]
    assert shares.sum() == pytest.approx(1)
    # The paths are the saved policy's, while the cost is that of the folds' policies.
    assert shares @ np.array(prices) == pytest.approx(policy.expected_cost, rel=0.02)
    assert table.loc["cost", "lower"] < policy.expected_cost < table.loc["cost", "upper"]


def test_the_frontier_runs_from_no_spending_and_agrees_with_evaluate(model):
    frontier = model.frontier(costs={"A": 20})
    assert frontier["cost"].iloc[0] == 0
    assert frontier["cost"].iloc[-1] > 45
    assert frontier["prediction_loss"].iloc[-1] < frontier["prediction_loss"].iloc[0]
    row = frontier.iloc[len(frontier) // 2]
    table = model.evaluate(model.policy(cost_weight=row["cost_weight"], costs={"A": 20}))
    for metric in ("total_loss", "prediction_loss", "cost", "auc"):
        figures = row[[metric, f"{metric}_lower", f"{metric}_upper"]]
        assert figures.tolist() == pytest.approx(table.loc[metric].tolist())


def test_a_continuous_outcome_has_no_auc_and_one_loss(continuous_model):
    assert "auc" not in continuous_model.evaluate(continuous_model.policy(budget=20)).index
    assert "auc" not in continuous_model.frontier()
    with pytest.raises(costq.InputError, match="continuous"):
        continuous_model.policy(budget=20, loss="log")


def test_evaluate_takes_its_own_saved_policy_and_points_others_to_validate(records, model):
    policy = model.policy(budget=15)
    assert model.evaluate(costq.load_policy(io.BytesIO(policy.to_bytes()))).equals(
        model.evaluate(policy)
    )
    with pytest.raises(costq.InputError, match="validate"):
        model.evaluate(fit(records[:300], spec_of(10, 30)).policy(budget=15))


def test_a_model_survives_joblib(model, tmp_path):
    joblib.dump(model, tmp_path / "model.joblib")
    copy = joblib.load(tmp_path / "model.joblib")
    pd.testing.assert_frame_equal(copy.frontier(), model.frontier())


def test_progress_rises_to_one_in_the_callers_thread(records):
    calls, model = [], costq.CostQ(evaluation_folds=2)
    cohort = costq.read_cohort(records[:200], spec_of(10, 30))

    def progress(fraction, _):
        calls.append((fraction, threading.get_ident()))

    assert model.fit(cohort, progress=progress) is model
    assert calls == sorted(calls)
    assert calls[-1][0] == 1
    assert {thread for _, thread in calls} == {threading.get_ident()}


def test_an_interrupted_fit_leaves_the_earlier_one_in_place(records):
    model = fit(records[:200], spec_of(10, 30))
    before = model.policy(budget=5).to_bytes()

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        model.fit(costq.read_cohort(records, spec_of(10, 30)), progress=interrupt)
    assert model.policy(budget=5).to_bytes() == before


def test_every_result_says_that_the_order_is_assumed(model):
    policy = model.policy(budget=15)
    for notes in (
        policy.notes,
        model.evaluate(policy).attrs["notes"],
        model.frontier().attrs["notes"],
    ):
        assert any(note.code == "order-assumed" for note in notes)


@pytest.mark.parametrize(
    "value", [-1, np.inf, np.nan, "100", True, 10**400], ids=lambda v: f"{v!r:.8}"
)
def test_a_bad_amount_is_refused(model, value):
    for goal, named in [
        ({"budget": value}, "budget"),
        ({"cost_weight": value}, "cost weight"),
        ({"budget": 5, "costs": {"B": value}}, "price of B"),
    ]:
        with pytest.raises(costq.InputError, match=named):
            model.policy(**goal)


@pytest.mark.parametrize(
    ("goal", "named"),
    [
        ({}, "exactly one"),
        ({"budget": 5, "cost_weight": 1}, "exactly one"),
        ({"budget": 5, "costs": {"B": None}}, "price of B"),
        ({"budget": 5, "costs": {"MRI": 5}}, "'MRI'"),
        ({"budget": 5, "costs": [1, 2]}, "mapping"),
        ({"budget": 5, "loss": "hinge"}, "'hinge'"),
        ({"budget": 5, "loss": "decision"}, "threshold"),
        ({"budget": 5, "loss": "decision", "threshold": 10}, "between 0 and 1"),
    ],
)
def test_a_bad_goal_is_refused(model, goal, named):
    with pytest.raises(costq.InputError, match=named):
        model.policy(**goal)


@pytest.mark.parametrize(
    "setting",
    [
        {"method": "best"},
        {"folds": 1},
        {"evaluation_folds": 1},
        {"n_jobs": 0},
        {"random_state": -1},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(costq.InputError, match=next(iter(setting))):
        costq.CostQ(**setting)


def test_settings_follow_scikit_learns_protocol(records):
    learner = LogisticRegression(C=2)
    model = costq.CostQ(risk=learner, evaluation_folds=0, folds=2)
    assert model.get_params()["risk__C"] == 2
    assert model.set_params(risk__C=1e-6, random_state=3) is model
    assert (model.risk.C, model.random_state, learner.C) == (1e-6, 3, 2)
    policy = model.fit(costq.read_cohort(records[:200], spec_of(10, 30))).policy(budget=0)
    assert policy.apply(records)["risk"].std() < 0.01  # so the new penalty was used
    copy = clone(model)
    assert repr(copy) == repr(model)
    assert copy.risk is not model.risk
    with pytest.raises(costq.InputError, match="not fitted"):
        copy.policy(budget=0)


def test_a_clone_keeps_ready_made_models_fitted(records):
    ready_made = LogisticRegression().fit(records[["x"]], records["y"])
    assert clone(costq.CostQ(risk={(): ready_made})).risk[()] is ready_made


@pytest.mark.parametrize("bad", [{"fold": 3}, {"folds": 1}, {"risk__C": 1}], ids=str)
def test_a_refused_setting_changes_none(bad):
    model = costq.CostQ()
    with pytest.raises(costq.InputError, match=next(iter(bad))):
        model.set_params(random_state=5, **bad)
    assert model.get_params() == costq.CostQ().get_params()


def test_steps_out_of_turn_say_what_to_do(records):
    with pytest.raises(costq.InputError, match="not fitted"):
        costq.CostQ().policy(budget=5)
    with pytest.raises(costq.InputError, match="read_cohort"):
        costq.CostQ().fit(records)
    with pytest.raises(costq.InputError, match="evaluation_folds=0"):
        fit(records[:200], spec_of(10, 30)).frontier()
