from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costq
from costq.model import fit_of
from costq.present.learn.study import loss_and_cost, study_page, violins
from costq.simulation import protocol
from costq.simulation.examples import EXAMPLES
from costq.simulation.grid import Grid
from costq.simulation.methods import DEFAULT, METHODS, PAPER, SETTINGS, learn_policies
from costq.simulation.oracle import best_policy
from costq.simulation.results import summarise
from costq.simulation.runner import run_jobs
from costq.simulation.scenarios import CROSSOVER, PROSTATE


@pytest.fixture(scope="module")
def results():
    grid = Grid(scenarios=("crossover",), sizes=(400, 1600), settings=("A", "C"), repetitions=2)
    return run_jobs(grid.jobs())


@pytest.fixture(scope="module")
def trial_cohort():
    return costq.read_cohort(PROSTATE.patients(743).table, replace(PROSTATE.spec, order=()))


def test_the_default_grid_is_the_papers_and_any_start_of_it_is_balanced():
    jobs = Grid().jobs()
    assert {(job.settings, job.test_size) for job in jobs} == {(("A", "B", "C"), 5000)}
    assert {job.n for job in jobs} == {400, 800, 1600, 3200, 6400, 12800}
    assert len({job.identity for job in jobs}) == 3 * 6 * 50
    for cut in (18, 100, 451):
        counts = Counter((job.scenario, job.n) for job in jobs[:cut])
        assert len(counts) == 18
        assert max(counts.values()) - min(counts.values()) <= 1


def test_every_method_is_scored_against_the_best_policy(results):
    assert len(results) == 2 * 2 * 2 * len(METHODS)
    np.testing.assert_allclose(results["total_loss"], results["prediction_loss"] + results["cost"])
    np.testing.assert_allclose(results["best_total_loss"], best_policy(CROSSOVER).total_loss, 0.03)
    assert (results["regret"] > 0).all()
    means = results[results["n"] == 1600].groupby("method")[["regret", "cost"]].mean()
    assert means.loc[["Always stop", "Always test all"], "cost"].tolist() == pytest.approx(
        [0, 0.08]
    )
    assert means.loc[PAPER, "regret"] < means.loc["Always test all", "regret"]


@pytest.mark.parametrize(("method", "name"), [("paper", PAPER), ("default", DEFAULT)])
def test_sharing_risk_models_between_settings_equals_fitting_afresh(method, name):
    cohort, patients = CROSSOVER.cohort(400), CROSSOVER.patients(1000, seed=1).table
    for setting, _, policy in learn_policies(cohort, SETTINGS, [name], seed=3, cost_weight=1):
        model = costq.CostQ(method=method, evaluation_folds=0, random_state=3, **SETTINGS[setting])
        fresh = model.fit(cohort).policy(cost_weight=1).apply(patients)
        columns = ["path", "risk"]
        pd.testing.assert_frame_equal(policy.apply(patients)[columns], fresh[columns])


@pytest.mark.parametrize(("setting", "right"), [("A", True), ("B", False)])
def test_the_propensity_model_is_as_right_or_wrong_as_the_setting_says(setting, right):
    model = costq.CostQ(method="paper", evaluation_folds=0, **SETTINGS[setting])
    learned = (
        fit_of(model.fit(CROSSOVER.cohort(6000))).planner.training.propensity.choices[0].chance
    )
    true = CROSSOVER.practice.chances(CROSSOVER.patients(6000).values, np.zeros((6000, 2), bool))
    assert (np.abs(learned[:, 0] - true[:, 1]).mean() < 0.02) == right


def test_the_summary_pairs_repetitions():
    rows = pd.DataFrame(
        {
            "repetition": [1, 1, 2, 2, 3, 3],
            "method": ["first", "rival"] * 3,
            "total_loss": [1.0, 1.1, 5.0, 5.3, 9.0, 9.2],
            "path: A": [0.3, 1, None, 1, None, 1],
        }
    ).assign(cohort="c", setting="A", n=400)
    first, rival = summarise(rows).to_dict("records")
    assert (first["repetitions"], first["total_loss"], first["gap"]) == (3, 5, 0)
    assert first["path: A"] == pytest.approx(0.1)
    interval = stats.ttest_rel([1.1, 5.3, 9.2], [1, 5, 9]).confidence_interval()
    assert (rival["gap_lower"], rival["gap_upper"]) == pytest.approx(interval)
    of_one_cohort = summarise(rows.assign(setting="")).iloc[1]
    assert of_one_cohort["gap_upper"] == pytest.approx(0.2 + 4.30265 * 0.1 * (1 / 3 + 3 / 7) ** 0.5)


def test_the_figures_show_every_repetition_and_names_stay_text(results):
    figure = violins(results, "regret")
    assert len(figure.data) == 4 * len(METHODS)
    assert sorted(np.concatenate([trace.y for trace in figure.data])) == sorted(results["regret"])
    assert {trace.name for trace in figure.data if trace.visible is not True} <= {"Always stop"}
    assert all(t.visible is True for t in violins(results, "cost").data if t.name == "Always stop")
    assert len(violins(results).layout.shapes) == 4  # the best possible loss, in each panel
    assert len(loss_and_cost(summarise(results)).data) == 4 * (len(METHODS) + 1)
    named = results.assign(cohort="<u>mine</u>", **{"path: <u>A</u>": 1.0})
    assert "<u>" not in study_page(named, summarise(named)).partition("<h1>")[2]


def test_the_protocol_learns_from_70_percent_with_results_hidden(trial_cohort, monkeypatch):
    seen = []

    def spy(cohort, *arguments, **keywords):
        seen.append(cohort)
        return learn_policies(cohort, *arguments, **keywords)

    monkeypatch.setattr(protocol, "learn_policies", spy)
    split = protocol.Split(trial_cohort, 1, cost_weight=1, costs={"PHI": 0.012, "MPS": 0.024})
    rows = pd.DataFrame(split.run()).set_index("method")
    [training] = seen
    both = training.has.all(axis=1)
    assert (len(training), training.order_source) == (521, "columns")
    assert 0.25 < both.mean() < 0.6
    assert training.outcome[both].mean() > training.outcome[~both].mean()
    assert rows.loc["Always test all", ["cost", "tests"]].tolist() == pytest.approx([0.036, 2])
    assert rows.loc["Always stop", ["cost", "tests", "path: none"]].tolist() == [0, 0, 1]
    assert rows.loc[PAPER, "auc"] > rows.loc["Always stop", "auc"]


def test_the_protocol_takes_a_continuous_outcome_and_a_budget():
    rows = pd.DataFrame(protocol.Split(EXAMPLES["diabetes"].cohort(), 1, budget=15).run())
    assert not {"auc", "total_loss"} & set(rows)
    assert rows["prediction_loss"].between(2000, 6000).all()
    assert (rows.set_index("method").drop("Always test all")["cost"] < 22).all()


def test_a_split_keeps_a_patients_rows_together(trial_cohort):
    repeated = replace(trial_cohort, patient=np.arange(743) // 3)
    training, testing = protocol.draw_split(repeated, np.random.default_rng(0))
    assert (training ^ testing).all()
    assert not set(repeated.patient[training]) & set(repeated.patient[testing])


def test_recall_thresholds_come_from_the_training_rows():
    training_cases = np.arange(1, 21) / 20  # 90% lie at or above 0.15, and 95% at or above 0.10
    risk = np.r_[training_cases, 0.12, 0.9, 0.05, 0.11, 0.14, 0.5]
    ill, training = np.arange(26) < 22, np.arange(26) < 20
    assert protocol.discrimination(ill, risk, training, ~training) == pytest.approx(
        {
            "auc": 6 / 8,
            "sensitivity_90": 0.5,
            "specificity_90": 0.75,
            "g_mean_90": 0.375**0.5,
            "sensitivity_95": 1,
            "specificity_95": 0.25,
            "g_mean_95": 0.5,
        }
    )
