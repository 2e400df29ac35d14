"""method="paper" against its slow twin.

The twin sees raw values and the engine standardised ones, so every learner here is one whose
predictions do not depend on a column's origin or unit.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import costq
from tests.engine import twin
from tests.engine.worlds import fit, spec_of, training_of

COLUMNS = {0: ["x", "w"], 1: ["a"], 2: ["b", "b2"]}
NAME = {0: None, 1: "A", 2: "B"}
EXACT = {"rel": 0, "abs": 1e-8}


class LinearChances(ClassifierMixin, BaseEstimator):
    """Least squares on each action. Its chances can fall below 0, which exercises the floor."""

    def fit(self, x, y):
        self.classes_ = np.unique(y)
        self.line_ = LinearRegression().fit(x, y[:, None] == self.classes_)
        return self

    def predict_proba(self, x):
        return self.line_.predict(x)


def least_squares(degree):
    def terms(row):
        return [np.prod(each) for each in combinations_with_replacement([1.0, *row], degree)]

    def learn(inputs, targets):
        slopes = np.linalg.lstsq([terms(row) for row in inputs], np.array(targets, float))[0]
        return lambda row: float(slopes @ terms(row))

    return learn


def logistic(inputs, targets):
    x = np.column_stack([np.ones(len(inputs)), inputs])
    slopes = np.zeros(x.shape[1])
    for _ in range(30):
        risk = expit(x @ slopes)
        slopes += np.linalg.solve((x.T * risk * (1 - risk)) @ x, x.T @ (targets - risk))
    return lambda row: float(expit(slopes @ [1.0, *row]))


def kernel_mean(inputs, targets):
    inputs = np.array(inputs)
    width = 0.7 * inputs.std(axis=0)

    def predict(row):
        return np.average(targets, weights=np.exp(-(((inputs - row) / width) ** 2).sum(axis=1) / 2))

    return predict


@dataclass(frozen=True)
class Case:
    loss: str
    prices: tuple
    ours: dict
    twins: dict


CASES = {
    "binary outcome, polynomial final learner": Case(
        "log",
        (0.14, 0.13),
        {
            "risk": LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-13),
            "final": make_pipeline(PolynomialFeatures(2, include_bias=False), LinearRegression()),
        },
        {"risk": logistic, "final": least_squares(2), "loss": twin.log_loss},
    ),
    "continuous outcome, Nadaraya-Watson final learner": Case(
        "squared",
        (0.8, 0.9),
        {"risk": LinearRegression(), "final": costq.NadarayaWatson(bandwidth=0.7)},
        {"risk": least_squares(1), "final": kernel_mean, "loss": twin.squared_loss},
    ),
}


def draw(n, loss, seed):
    """Complete patients, with the order in which a selective clinician would have tested them."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(-1.7, 1.7, (n, 5)), columns=["x", "w", "a", "b", "b2"])
    signal = table @ [0.6, 0.3, 1.0, 0.8, 0.5]
    noisy = signal + rng.standard_normal(n) if loss == "squared" else rng.random(n) < expit(signal)
    first = np.argmax(np.outer(table["x"], [0, 1.5, -1.5]) + rng.gumbel(size=(n, 3)), axis=1)
    goes_on = rng.random(n) < expit(0.5 + 1.5 * np.where(first == 1, table["a"], table["b"]))
    return table.assign(y=noisy * 1, s1=first, s2=np.where(goes_on & (first > 0), 3 - first, 0))


def as_records(table, folds):
    def record(row, fold):
        baseline, one, two = (tuple(row[column] for column in COLUMNS[j]) for j in range(3))
        return twin.Record(baseline, {1: one, 2: two}, row["s1"], row["s2"], row["y"], fold)

    return [record(*pair) for pair in zip(table.to_dict("records"), folds, strict=True)]


@pytest.fixture(scope="module", params=CASES)
def pair(request):
    case = CASES[request.param]
    table = draw(360, case.loss, seed=0)
    for j in (1, 2):
        table.loc[(table["s1"] != j) & (table["s2"] != j), COLUMNS[j]] = np.nan
    rules = {"B": {"columns": COLUMNS[2]}}
    spec = spec_of(*case.prices, rules=rules, baseline=COLUMNS[0], order=["s1", "s2"])
    learners = {"propensity": LinearChances(), "auxiliary": LinearRegression(), **case.ours}
    model = fit(table, spec, method="paper", folds=3, evaluation_folds=2, **learners)
    propensity = training_of(model).propensity
    slow = twin.Twin(
        as_records(table, propensity.folds.label),
        costs=case.prices,
        floor=propensity.floor,
        propensity=least_squares(1),
        auxiliary=least_squares(1),
        **case.twins,
    )
    return case, model, slow


def known(row, *blocks):
    return {column: row[column] for block in (0, *blocks) for column in COLUMNS[block]}


def test_risks_and_all_four_contrasts_equal_the_twins(pair):
    case, model, slow = pair
    policy, table = model.policy(cost_weight=1), draw(8, case.loss, seed=1)
    for row, patient in zip(table.to_dict("records"), as_records(table, range(8)), strict=True):
        start = policy.recommend(known(row))
        assert start.risk == pytest.approx(slow.risk[0](patient.known_in(0)), **EXACT)
        for j in (1, 2):
            after = policy.recommend(known(row, j))
            first = slow.first_contrast[j](patient.known_in(0))
            second = slow.second_contrast[j](patient.known_in(j))
            assert after.risk == pytest.approx(slow.risk[j](patient.known_in(j)), **EXACT)
            assert -start.options["net_benefit"][NAME[j]] == pytest.approx(first, **EXACT)
            assert -after.options["net_benefit"][NAME[3 - j]] == pytest.approx(second, **EXACT)
        full = policy.recommend(known(row, 1, 2)).risk
        assert full == pytest.approx(slow.risk[12](patient.known_in(12)), **EXACT)


def test_every_patient_takes_the_twins_path(pair):
    case, model, slow = pair
    table = draw(300, case.loss, seed=2)
    paths = [" > ".join(map(NAME.get, slow.path(p))) for p in as_records(table, range(300))]
    assert set(paths) == {"", "A", "B", "A > B", "B > A"}
    assert model.policy(cost_weight=1).apply(table)["path"].tolist() == paths


def test_the_internal_value_is_the_papers(pair):
    _, model, slow = pair
    found = model.compare(model.policy(cost_weight=1), methods=False).internal_value()
    assert found["estimate"] == pytest.approx(slow.value(), **EXACT)


def test_the_comparison_covers_clipped_propensities(pair):
    propensity = training_of(pair[1]).propensity
    heaviest = max(propensity.own_route(edge).max() for edge in [(0, 0), (0, 1), (1, 1), (2, 0)])
    assert heaviest == pytest.approx(1 / propensity.floor)
