"""A row's weight counts as that many patients in every estimate, and its scale not at all."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

import costq
from costq.comparison import breakdowns
from costq.comparison.comparators.rivals.rationed import rationed
from costq.engine.encoding import Encoder
from costq.engine.graph import START
from costq.engine.propensity import PropensityModel
from costq.engine.risks import View
from costq.engine.sample import Sample
from costq.engine.settings import Settings
from costq.engine.solving.action import ActionRule
from costq.evaluation.estimate import Population
from costq.evaluation.held_out import EvaluationSet, PolicyEvaluation
from costq.evaluation.measures import MEASURES, PATH
from costq.evaluation.paths import path_shares
from costq.evaluation.quintiles import risk_groups
from costq.evaluation.score import Criteria, Score
from costq.evaluation.scorecard import figures
from costq.evaluation.trajectories import FoldPolicy, Trajectories
from costq.model import fit_of
from costq.policy.policy import fitted_policy
from tests.engine.worlds import as_ordered, patients, spec_of


def judged(model, table, weight=1.0, fold=None):
    """Everything that is estimated of one finished policy, as columns of estimates and limits."""
    fitted = fitted_policy(model.policy(budget=15))
    cohort = costq.read_cohort(table, spec_of(10, 30))
    sample = Sample.of(cohort)
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    propensity = PropensityModel(sample, encoder, Settings())
    sample = replace(sample, weight=weight * sample.weight)
    rows, view = np.arange(len(sample)), View(fitted.risks, sample.values, sample.state)
    evaluation = PolicyEvaluation(
        EvaluationSet(sample, propensity, rows % 5 if fold is None else fold, [(rows, view)]),
        Trajectories(view, [FoldPolicy(rows, view, fitted.usual_rules)], 1),
    )
    criteria = replace(Criteria.of(fitted), action_rule=ActionRule(threshold=0.3))
    score = Score(evaluation, fitted.goal.prices, criteria)
    names = [name for name, own in MEASURES.items() if own.applies(criteria)]
    found = {name: figures(score, name) for name in [*names, *(PATH + p for p in score.paths)]}
    groups = risk_groups(cohort, view.risk(START), sample.weight)
    found["quintiles"] = path_shares(evaluation, groups).by_group.reshape(-1, 1)
    found["calibration"] = breakdowns.calibration(evaluation).to_numpy()[:, [1, 0, 2, 3]]
    return found


def test_whole_number_weights_give_the_estimates_of_repeated_rows(two_tests):
    table = patients(1200, seed=5)
    times = 1 + 2 * (table["y"] == 0).to_numpy() + (table["x"] > 0).to_numpy()
    rows = np.repeat(np.arange(len(table)), times)
    weighted, plain = judged(two_tests, table, times), judged(two_tests, table)
    repeated = judged(two_tests, table.iloc[rows].reset_index(drop=True), fold=rows % 5)
    for name, expected in repeated.items():
        assert weighted[name][:, 0] == pytest.approx(expected[:, 0]), name
        assert plain[name][:, 0] != pytest.approx(expected[:, 0]), name


def test_the_scale_of_the_weights_changes_no_estimate_and_no_interval(two_tests):
    table = as_ordered(patients(600, seed=5))
    weight = np.random.default_rng(0).uniform(0.2, 3, len(table))
    small, large = judged(two_tests, table, weight), judged(two_tests, table, 1e4 * weight)
    for name, expected in small.items():
        assert large[name] == pytest.approx(expected), name


def test_a_weighted_means_standard_error_is_its_spread_over_samples():
    rng, rows, values, errors = np.random.default_rng(0), np.arange(500), [], []
    for _ in range(400):
        weight = rng.choice([1.0, 8.0], len(rows), p=[0.8, 0.2])
        scores = np.sqrt(weight) * rng.standard_normal(len(rows))
        estimate = Population(weight, rows, rows % 5).estimate(scores[:, None])
        values.append(estimate.value)
        errors.append(estimate.error)
    assert np.mean(errors) == pytest.approx(np.std(values), rel=3 / np.sqrt(2 * 400))


def test_rationing_goes_by_the_population(two_tests):
    training = copy(fit_of(two_tests).planner.training)
    scores = training.view.score(START)
    weight = np.where(scores > np.median(scores), 0.2, 1.8)
    training.sample = replace(training.sample, weight=weight)
    tested = scores > rationed(training, (0, 1), 0.25).lowest
    assert np.average(tested, weights=weight) == pytest.approx(0.25, abs=0.001)
    assert tested.mean() > 0.5
