"""Flow charts: the search for branches, the budget, and the held-out verdict."""

from dataclasses import replace

import numpy as np
import pytest

import costq
from costq.cohort.schema import Column
from costq.comparison.comparators import flow_chart
from costq.comparison.comparators.branches import (
    Branch,
    Condition,
    grow_branches,
    questions_about,
    roundest,
    shortened,
)
from costq.comparison.comparators.flow_chart import agreement, distil
from costq.comparison.evidence import Evidence
from costq.engine.risks import View
from costq.engine.solving.budget import order_rates
from costq.engine.solving.rules import walk
from costq.model import fit_of
from costq.policy.policy import fitted_policy
from costq.simulation.scenarios import PROSTATE, THREE_TESTS

COLUMNS = (Column("result"), Column("noise"), Column("kind", ("a", "b", "c")))


@pytest.mark.parametrize(
    ("low", "high", "cut"),
    [(26.2, 27.9, 27), (38, 41, 40), (0, 1, 1), (-3, 4, 0), (-7.5, -4, -5), (0.21, 0.3, 0.3)],
)
def test_roundest(low, high, cut):
    assert roundest(low, high) == cut


def patients(blank=0.0):
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.uniform(0, 100, (2000, 2)), rng.integers(0, 3, 2000)])
    return np.where(rng.random(values.shape) < blank, np.nan, values)


def grow(values, best, most=4):
    questions = [questions_about(k, column, values[:, k]) for k, column in enumerate(COLUMNS)]
    regret = (1 - np.eye(best.max() + 1)[best]) / len(best)
    return grow_branches(values, regret, questions, most, least=0.01)


def choices(branches, values):
    return np.select([b.holds(values) for b in branches], [b.choice for b in branches], -9)


def test_finds_a_range_that_neither_end_alone_would_improve_on():
    values = patients()
    branches = grow(values, ((values[:, 0] >= 40) & (values[:, 0] < 55)).astype(int))
    assert [(c.column, c.low, c.high, b.choice) for b in branches for c in b.conditions] == [
        (0, -np.inf, 40, 0),
        (0, 40, 55, 1),
        (0, 55, np.inf, 0),
    ]


def test_finds_a_category_and_ignores_noise():
    values = patients()
    best = ((values[:, 2] == 1) & (values[:, 0] >= 30)).astype(int)
    branches = grow(values, best, most=7)
    assert len(branches) == 3
    np.testing.assert_array_equal(choices(branches, values), best)


@pytest.mark.parametrize("column", [0, 2])
def test_asks_whether_a_value_is_known(column):
    values = patients(blank=0.2)
    best = np.isnan(values[:, column]).astype(int)
    branches = grow(values, best)
    assert [branch.conditions[0].takes_no_value for branch in branches] == [True, False]
    np.testing.assert_array_equal(choices(branches, values), best)


@pytest.mark.parametrize("most", [2, 4, 7])
def test_every_patient_meets_one_branch_and_shortening_changes_no_choice(most):
    values = patients(blank=0.15)
    best = np.digitize(np.nansum(values * [1, 1, 30], axis=1), [90, 150])
    branches = grow(values, best, most)
    assert 1 < len(branches) <= most
    strangers = np.vstack([values, values * [1e6, -1e6, 1], np.full((1, 3), np.nan)])
    assert (sum(branch.holds(strangers) for branch in branches) == 1).all()
    for short in (shortened(branches), shortened(branches)[::-1]):
        np.testing.assert_array_equal(choices(short, strangers), choices(branches, strangers))


def test_shortening_drops_a_condition_that_adds_nothing():
    low, high = Condition(0, True, high=60), Condition(0, False, low=60)
    small, large = Condition(1, True, high=5), Condition(1, False, low=5)
    branches = [Branch((low,), 1), Branch((high, small), 1), Branch((high, large), 0)]
    assert shortened(branches) == [Branch((low,), 1), Branch((small,), 1), branches[2]]


@pytest.mark.parametrize("budget", [0, 20, 99, 150, 300, 700])
def test_a_chart_keeps_to_the_budget(binary_model, budget):
    planner, goal = (
        fit_of(binary_model).planner,
        fitted_policy(binary_model.policy(budget=budget)).goal,
    )
    spent = goal.prices @ order_rates(planner.training, distil(planner, goal), 1)[:, 0]
    assert 0.6 * budget <= spent <= budget + 1e-6


def test_a_chart_obeys_the_specs_rules_and_its_limit_on_steps(monkeypatch):
    one, two, three = THREE_TESTS.spec.tests
    spec = replace(THREE_TESTS.spec, tests=(one, replace(two, requires=(three.name,)), three))
    model = costq.CostQ(evaluation_folds=0).fit(costq.read_cohort(THREE_TESTS.records(1500), spec))
    monkeypatch.setattr(flow_chart, "MOST_STEPS", 3)
    chart = distil(fit_of(model).planner, fitted_policy(model.policy(cost_weight=0.1)).goal)
    with_two = [state for state in chart.steps if state & 0b010]
    assert with_two and all(state & 0b100 for state in with_two)
    assert len(chart.ordering_states) <= 3


def test_the_verdict_matches_each_folds_chart_tried_on_complete_results():
    n = 4000
    model = costq.CostQ(evaluation_folds=2).fit(PROSTATE.cohort(n, 5))
    fitted, held_out = fitted_policy(model.policy(budget=300)), fit_of(model).held_out
    values = model.cohort_.schema.read_patients(PROSTATE.patients(n, 5).table).values
    ends, risks = np.zeros((2, 2, n))
    for planner, (rows, _) in zip(held_out.planners, held_out.views, strict=True):
        view = View(planner.training.risks, values[rows], np.full(len(rows), 0b11))
        for k, decide in enumerate([planner.rules(fitted.goal), distil(planner, fitted.goal, 3)]):
            for state, visit in walk(view, decide).items():
                here = visit.here[:, 0]
                ends[k, rows[here]], risks[k, rows[here]] = (
                    visit.trail[here, 0],
                    view.risk(state)[here],
                )
    agreed, lost = np.mean(ends[0] == ends[1]), fitted.goal.loss(model.cohort_.outcome, risks)
    assert 0.6 < agreed < 0.97
    assert agreement(held_out, fitted.goal, 3)[0] == pytest.approx(agreed, abs=0.015)
    both = Evidence.of(model.compare(model.policy(budget=300), methods=False)).with_flow_chart(3)
    gap = both.table(["prediction_loss"], "COST-Q")["estimate"].iloc[-1]
    assert gap == pytest.approx((lost[1] - lost[0]).mean(), abs=0.005)
