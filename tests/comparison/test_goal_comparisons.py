"""Evaluation, the frontier and the comparators follow the goal."""

import numpy as np
import pytest

import costq
from costq.comparison.evidence import Evidence
from costq.model import fit_of
from costq.policy.policy import fitted_policy
from tests.engine.worlds import as_ordered, fit, patients, spec_of

SPARING = {"loss": "decision", "recall": 0.85}
MONEY = {"consequences": {"missed": {"cost": 800}, "needless": {"cost": 200}}}


@pytest.fixture(scope="module")
def model():
    return fit(as_ordered(patients(600)), spec_of(10, 30), evaluation_folds=2, folds=3)


def test_each_fold_and_each_comparator_has_its_own_threshold(model):
    policy = model.policy(budget=12, **SPARING)
    compared = model.compare(policy)
    thresholds = compared.thresholds()
    assert thresholds["COST-Q"] == policy.threshold
    assert thresholds.nunique() > 3
    counts = compared.per_thousand()["estimate"].unstack()
    found = counts["cases_found"] / (counts["cases_found"] + counts["cases_missed"])
    assert found.to_numpy() == pytest.approx(0.85, abs=3 * np.sqrt(0.85 * 0.15 / 100))
    goal = fitted_policy(policy).goal
    assert (
        len(np.unique(fit_of(model).evaluator.costq(goal).evaluation.thresholds(goal.action))) == 3
    )


def test_a_harm_deters_the_rivals_too(model):
    policy = model.policy(**MONEY, willingness=1000, harms={"A": 1})
    evidence = Evidence.of(model.compare(policy))
    learned = [entry for entry in evidence.entries if entry.kind in ("costq", "method", "chart")]
    assert len(learned) == 5
    assert {path for entry in learned for path in entry.paths} == {"none", "B"}
    assert set(evidence.thresholds()) == {0.2}


@pytest.mark.parametrize("goal", [SPARING, MONEY], ids=["recall", "consequences"])
def test_the_frontier_runs_from_nothing_to_the_goals_own_policy(model, goal):
    frontier = model.frontier(**goal)
    most = model.policy(**goal, **({} if goal is MONEY else {"cost_weight": 0}))
    assert frontier["cost"].iloc[0] == 0
    assert len(frontier) > 8
    for metric in ("cost", "prediction_loss"):
        assert frontier[metric].iloc[-1] == pytest.approx(model.evaluate(most)["estimate"][metric])


@pytest.mark.parametrize("cell", ["missed", "needless"])
def test_a_foregone_decision_can_be_judged_and_reported(model, cell):
    goal = {"consequences": {cell: {"cost": 100}}}
    policy = model.policy(**goal)
    assert model.frontier(**goal)["cost"].tolist() == [0]
    compared = model.compare(policy)
    done = compared.per_thousand().loc[("COST-Q", "procedures_done"), "estimate"]
    assert done == pytest.approx(1000 * (cell == "missed"))
    assert f"is {'always' if cell == 'missed' else 'never'} best" in costq.report_html(compared)


@pytest.mark.parametrize("goal", [{**SPARING, "confidence": 0.9}, MONEY, {}], ids=str)
def test_the_reports_keywords_give_the_policy_again(model, goal):
    policy = model.policy(budget=5, **goal)
    keywords = Evidence.of(model.compare(policy, methods=False)).provenance.goal
    assert model.policy(**keywords).to_bytes() == policy.to_bytes()
