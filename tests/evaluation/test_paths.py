"""Path shares and the decision map, against simulated patients whose every result is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import costq
from costq.evaluation.decision_map import decision_map, first_tests, result_columns
from costq.evaluation.paths import path_shares
from costq.evaluation.quintiles import risk_groups, whole_people
from costq.model import fit_of
from costq.policy.policy import fitted_policy
from costq.simulation.scenarios import PROSTATE

N = 6000


@pytest.fixture(scope="module")
def selective():
    """Clinicians here follow the patient closely, so the fully tested are unlike the rest."""
    return costq.CostQ(evaluation_folds=2).fit(PROSTATE.cohort(N, 3, selectivity=1.3))


def follow(model, **goal):
    fit, policy = fit_of(model), model.policy(**goal)
    evaluation = fit.held_out.evaluate(lambda planner: planner.rules(fitted_policy(policy).goal))
    return policy, evaluation, fit.evaluator.risk_groups


def by_path(shares, values):
    return pd.DataFrame(values, index=[" > ".join(route) for route in shares.routes])


def test_shares_recover_those_of_the_complete_data_and_the_fully_tested_do_not(selective):
    policy, evaluation, groups = follow(selective, budget=300)
    paths = policy.apply(PROSTATE.patients(N, 3).table)["path"].to_numpy()
    truth = pd.crosstab(paths, groups.label, normalize="columns")
    full = selective.cohort_.has.all(axis=1)
    shortcut = pd.crosstab(paths[full], groups.label[full], normalize="columns")
    shares = path_shares(evaluation, groups)
    estimate = by_path(shares, shares.by_group)
    errors = [own.sub(truth, fill_value=0).abs().max(axis=None) for own in (estimate, shortcut)]
    assert errors[0] < 0.04 < errors[1]


def test_shares_are_exact_counts_on_complete_records(continuous_model):
    policy, evaluation, groups = follow(continuous_model, budget=20)
    cohort = continuous_model.cohort_
    paths = policy.apply(cohort.schema.frame(cohort.values))["path"].to_numpy()
    shares = path_shares(evaluation, groups)
    counted = pd.crosstab(paths, groups.label)
    assert len(counted) > 1
    for counts in (shares.patients, shares.followed):
        np.testing.assert_array_equal(by_path(shares, counts).loc[counted.index], counted)


def test_overall_shares_are_those_of_evaluate(selective):
    policy, evaluation, groups = follow(selective, budget=300)
    shares, table = path_shares(evaluation, groups), selective.evaluate(policy)["estimate"]
    evaluated = [table[f"path: {' > '.join(route) or 'none'}"] for route in shares.routes]
    np.testing.assert_allclose(shares.overall, evaluated, atol=1e-12)


@pytest.mark.parametrize("budget", [0, 5, 60, 110, 400, 850, 5000])
def test_shares_divide_each_group_whatever_the_budget(binary_model, budget):
    _, evaluation, groups = follow(binary_model, budget=budget)
    shares = path_shares(evaluation, groups)
    assert shares.by_group.min() >= 0
    np.testing.assert_allclose([*shares.by_group.sum(axis=0), shares.overall.sum()], 1)
    np.testing.assert_array_equal(shares.patients.sum(axis=0), groups.sizes)
    assert shares.table()["patients"].sum() == 743
    assert (shares.routes == [()]) == (budget == 0)


def test_whole_people_add_up():
    assert whole_people(np.array([0.335, 0.333, 0.332, 0.0]), 10).tolist() == [4, 3, 3, 0]


@pytest.mark.parametrize(
    ("scores", "names", "ranges", "sizes"),
    [
        ([7] * 10, ("Group 1",), ("7",), [10]),
        ([0] * 19 + [1], ("Group 1", "Group 2"), ("0", "1"), [19, 1]),
        (
            [1] * 7 + [2, 3, np.nan],
            ("Group 1", "Group 2", "No score"),
            ("1", "2 to 3", ""),
            [7, 2, 1],
        ),
        ([np.nan] * 3, ("No score",), ("",), [3]),
    ],
)
def test_tied_and_blank_scores(binary_model, scores, names, ranges, sizes):
    cohort = replace(binary_model.cohort_, risk_score=np.array(scores, dtype=float))
    groups = risk_groups(cohort, np.empty(0), np.ones(len(scores)))
    assert (groups.names, groups.ranges, groups.sizes.tolist()) == (names, ranges, sizes)


def test_distinct_scores_give_fifths_with_labels_that_differ(binary_model):
    cohort = replace(binary_model.cohort_, risk_score=1 + np.arange(10) / 1000)
    groups = risk_groups(cohort, np.empty(0), np.ones(10))
    assert groups.label.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert (groups.names[0], groups.ranges[1]) == ("Lowest fifth", "1.002 to 1.003")


def test_the_maps_regions_are_the_policys_own_advice(binary_model):
    policy, _, groups = follow(binary_model, budget=300, threshold=0.12)
    fitted, view = fitted_policy(policy), fit_of(binary_model).planner.training.view
    test = first_tests(fitted, view, groups.weight)[0]
    shown = decision_map(fitted, view, groups, test, result_columns(fitted, view, test)[0])
    regions, seen = shown.regions, set()
    for row in range(3, len(regions.y), 22):
        for column in range(3, len(regions.x), 22):
            patient = {"PCPT": regions.x[column]}
            advice = [(last := policy.recommend(patient)).next_test]
            if advice == [shown.test]:
                last = policy.recommend({**patient, shown.test: regions.y[row]})
                advice.append(last.next_test)
            assert regions.acts[row, column] == bool(last.act)
            assert shown.steps[regions.step[row, column]] == tuple(filter(None, advice))
            seen.add(tuple(advice))
    assert len(seen) > 1


def test_a_map_that_cannot_show_everything_has_dots_and_names_the_rest(continuous_model):
    policy, _, groups = follow(continuous_model, budget=20)
    fitted, view = fitted_policy(policy), fit_of(continuous_model).planner.training.view
    lipids = result_columns(fitted, view, 0)
    assert fitted.schema.columns[lipids[0]].name == "log_triglycerides"
    shown = decision_map(fitted, view, groups, 0, lipids[0])
    assert shown.regions is None
    assert {"Age", "HDL cholesterol"} <= set(shown.unseen)
    assert shown.y.title not in shown.unseen
    paths = policy.apply(fitted.schema.frame(view.values))["path"]
    starts = [tuple(path.split(" > ")[: 1 + path.startswith("Lipids")]) for path in paths]
    assert [shown.steps[step] or ("",) for step in shown.step] == starts
