"""Contrasts on the paper's Scenario 1, with each nuisance model wrong in turn, and then both.

The risk models are the true ones, so each contrast has a true value, found by quadrature. A fitted
contrast's error is averaged against each known column, and judged by its standard error.
"""

import numpy as np
import pytest
from scipy.special import entr, ndtri
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import costq
from costq.engine.graph import START, add
from costq.engine.losses import Loss
from costq.engine.risks import View
from costq.engine.solving import backward
from costq.model import with_learners
from costq.policy.policy import fitted_policy
from costq.simulation.scenarios import SCENARIO1
from tests.engine.worlds import training_of

COUNT = 24_000
PRICES = [test.cost for test in SCENARIO1.spec.tests]
EDGES = [(START, 0), (START, 1), (1, 1), (2, 0)]
NODES = ndtri((np.arange(24) + 0.5) / 24)
UNBIASED, BIASED = 3.5, 6  # standard errors; the largest of ten is taken

RIGHT_PROPENSITY = LogisticRegression(C=np.inf)  # the form of the simulated clinicians' rule
WRONG_PROPENSITY = DummyClassifier()
WRONG_CONTRAST = DummyRegressor(strategy="constant", constant=0.0)
FINAL = make_pipeline(PolynomialFeatures(5, include_bias=False), LinearRegression())


def over_results(function, values, test):
    """The mean of a function of the values, over what one test's result could be."""
    possible = np.repeat(values[None], len(NODES), axis=0)
    possible[..., 1 + test] = SCENARIO1.results(values[:, 0], NODES[:, None])
    return function(possible.reshape(-1, 3)).reshape(len(NODES), -1).mean(axis=0)


def true_risk(values, state):
    if state == 3:
        return SCENARIO1.risk(values)
    if state == START:
        return along_baseline(lambda v: over_results(lambda w: true_risk(w, 1), v, 0), values)
    return over_results(SCENARIO1.risk, values, 2 - state)


def along_baseline(function, values):
    grid = np.linspace(-2, 2, 41)
    return np.interp(values[:, 0], grid, function(np.outer(grid, [1, 0, 0])))


def entropy(values, state):
    risk = true_risk(values, state)
    return entr(risk) + entr(1 - risk)


def worth_of_going_on(values, state):
    if state == 3:
        return np.zeros(len(values))
    return np.maximum(true_benefit(values, (state, 2 - state)) - PRICES[2 - state], 0)


def true_benefit(values, edge):
    def left_after(possible):
        return entropy(possible, add(*edge)) - worth_of_going_on(possible, add(*edge))

    def benefit(now):
        return entropy(now, edge[0]) - over_results(left_after, now, edge[1])

    return along_baseline(benefit, values) if edge[0] == START else benefit(values)


def ready_made(state):
    return lambda table: true_risk(
        table.reindex(columns=["X0", "X1", "X2"], fill_value=0.0).to_numpy(), state
    )


def label_variance(values, outcome, edge):
    """Under plain weighting, the noisiest of the estimators that should be unbiased."""
    state, test = edge
    before, after = (Loss("log")(outcome, true_risk(values, s)) for s in (state, add(*edge)))
    ahead = worth_of_going_on(values, add(*edge))
    square = (before - after + ahead) ** 2
    if state == START:  # the second stage's error is inherited
        square += (ahead > 0) * label_variance(values, outcome, (add(*edge), 1 - test))
    done = np.tile([state == 1, state == 2], (len(values), 1))
    chance = SCENARIO1.practice.chances(values, done)[:, 1 + test]
    return square / chance - true_benefit(values, edge) ** 2


class Truth:
    """An edge's benefit, for the patients who passed through its state."""

    def __init__(self, edge, patients, first):
        state = edge[0]
        self.edge, self.rows = edge, (first == state) | (state == START)
        values, outcome = patients.values[self.rows], patients.table["Y"].to_numpy()[self.rows]
        self.benefit = true_benefit(values, edge)
        known = values[:, [0, state] if state else [0]]
        self.known = np.c_[np.ones(len(known)), known - known.mean(axis=0)]
        self.errors = np.sqrt(label_variance(values, outcome, edge) @ self.known**2)

    def z_scores(self, fitted, view):
        fitted = fitted.usual_rules.benefits[self.edge](view)[self.rows, 0]
        return (fitted - self.benefit) @ self.known / self.errors


@pytest.fixture(scope="module")
def largest_error():
    cohort, patients = SCENARIO1.cohort(COUNT), SCENARIO1.patients(COUNT)
    truths = [Truth(edge, patients, cohort.order[:, 0] + 1) for edge in EDGES]
    keys = [(), "Test 1", "Test 2", ("Test 1", "Test 2")]
    risk = {key: ready_made(state) for state, key in enumerate(keys)}
    settings = {"risk": risk, "propensity": WRONG_PROPENSITY, "folds": 2, "evaluation_folds": 0}
    models = {m: costq.CostQ(method=m, **settings).fit(cohort) for m in ("default", "paper")}
    views = {
        m: View(training_of(models[m]).risks, patients.values, np.full(COUNT, 3)) for m in models
    }

    def largest(method, **learners):
        fitted = fitted_policy(with_learners(models[method], **learners).policy(cost_weight=1))
        z = np.concatenate([truth.z_scores(fitted, views[method]) for truth in truths])
        return np.abs(z).max()

    return largest


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize(
    ("propensity", "auxiliary"),
    [(RIGHT_PROPENSITY, None), (WRONG_PROPENSITY, None), (RIGHT_PROPENSITY, WRONG_CONTRAST)],
    ids=["both right", "propensity wrong", "contrast wrong"],
)
def test_one_right_nuisance_model_is_enough(largest_error, method, propensity, auxiliary):
    assert largest_error(method, propensity=propensity, auxiliary=auxiliary, final=FINAL) < UNBIASED


@pytest.mark.parametrize("method", ["default", "paper"])
def test_both_wrong_shows_bias(largest_error, method):
    learners = {"propensity": WRONG_PROPENSITY, "auxiliary": WRONG_CONTRAST, "final": FINAL}
    assert largest_error(method, **learners) > BIASED


@pytest.mark.parametrize("propensity", [None, WRONG_PROPENSITY], ids=["ours", "wrong"])
def test_our_own_learners_are_unbiased_whatever_the_propensity(largest_error, propensity):
    assert largest_error("default", propensity=propensity) < UNBIASED


@pytest.mark.parametrize("auxiliary", [None, WRONG_CONTRAST], ids=["ours", "wrong"])
def test_borrowed_patients_add_no_bias_if_the_propensities_are_right(
    largest_error, monkeypatch, auxiliary
):
    monkeypatch.setattr(backward, "ENOUGH_OWN", np.inf)
    learners = {"auxiliary": auxiliary, "final": auxiliary and FINAL}
    assert largest_error("default", propensity=RIGHT_PROPENSITY, **learners) < UNBIASED
