"""Our own learners against formulas and other libraries, and users' learners in their place."""

import lightgbm
import numpy as np
import pytest
from scipy.special import expit
from sklearn import config_context
from sklearn.ensemble import GradientBoostingClassifier, StackingClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeRegressor

import costq
from costq.engine.learners.estimators import Learner
from costq.engine.learners.ridge import FIXED, Prior, Problem
from costq.engine.learners.trees import LEAVES, Forest
from costq.engine.sample import Folds
from tests.engine.worlds import as_ordered, fit, patients, share_with, spec_of, with_outcome


@pytest.fixture(scope="module")
def points():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((80, 2)) * [1, 50]
    return x, np.sin(x[:, 0]) + x[:, 1] / 50 + rng.standard_normal(80), rng.uniform(0.5, 2, 80)


def kernel_around(point, x, weight):
    return weight * np.exp(-(((x - point) / (0.8 * x.std(axis=0))) ** 2).sum(axis=1) / 2)


def test_nadaraya_watson_is_the_kernel_weighted_mean(points):
    x, y, weight = points
    expected = [np.average(y, weights=kernel_around(point, x, weight)) for point in x[:9] / 2]
    smoother = costq.NadarayaWatson(bandwidth=0.8).fit(x, y, sample_weight=weight)
    assert smoother.predict(x[:9] / 2) == pytest.approx(expected)
    assert np.isfinite(smoother.predict(1e4 * x)).all()


@pytest.mark.parametrize("degree", [1, 2])
def test_a_local_polynomial_is_the_intercept_of_weighted_least_squares(points, degree):
    x, y, weight = points

    def intercept(point):
        u, v = (x - point).T
        terms = np.c_[u, v] if degree == 1 else np.c_[u, v, u * u, u * v, v * v]
        return LinearRegression().fit(terms, y, kernel_around(point, x, weight)).intercept_

    smoother = costq.LocalPolynomial(degree=degree, bandwidth=0.8).fit(x, y, sample_weight=weight)
    assert smoother.predict(x[:9] / 2) == pytest.approx([*map(intercept, x[:9] / 2)], abs=1e-5)


@pytest.mark.parametrize("settings", [{"degree": 4}, {"bandwidth": 0}, {"bandwidth": np.inf}])
def test_a_smoothers_bad_setting_is_named(points, settings):
    with pytest.raises(costq.InputError, match=next(iter(settings))):
        costq.LocalPolynomial(**settings).fit(*points)


def test_our_logistic_ridge_and_its_one_step_folds_equal_scikit_learns():
    table = patients(600)
    x, y = table[["x", "a", "b"]].to_numpy(), table["y"].to_numpy(float)
    weight, folds = np.random.default_rng(1).uniform(0.5, 2, 600), Folds.draw(np.arange(600), 5, 0)
    prior, problem = Prior.of([(3, 0.05, FIXED)]), Problem(y, weight, np.zeros(600), binary=True)
    ours = problem.solve(x.T, prior, np.zeros(3), prior.guess, tolerance=1e-12)
    theirs = LogisticRegression(C=0.05, fit_intercept=False, solver="newton-cholesky", tol=1e-10)
    assert ours.coefficients == pytest.approx(theirs.fit(x, y, weight).coef_[0], rel=1e-6)
    refitted = np.zeros(600)
    for train, held in folds.splits():
        refitted[held] = theirs.fit(x[train], y[train], weight[train]).decision_function(x[held])
    in_sample_gap = np.abs(x @ ours.coefficients - refitted).mean()
    assert (
        np.abs(problem.out_of_fold(x.T, prior, ours, folds) - refitted).mean() < in_sample_gap / 10
    )


@pytest.mark.parametrize("objective", ["binary", "regression"])
def test_exported_trees_equal_lightgbms_even_on_their_thresholds(objective):
    table = patients(800)
    x = table[["x", "a", "b"]].round({"x": 0}).to_numpy()
    settings = {"objective": objective, "num_leaves": LEAVES, "num_threads": 1, "verbosity": -1}
    booster = lightgbm.train(settings, lightgbm.Dataset(x, table["y"]), 30)
    forest = Forest.from_dump(booster.dump_model())
    on_thresholds = x[: len(forest.threshold)].copy()
    on_thresholds[np.arange(len(on_thresholds)), forest.feature] = forest.threshold
    # LightGBM splits at 1e-35 to part 0 from what is above it, and reads that number as 0.
    rows = np.vstack([x, 9 * x, on_thresholds * (np.abs(on_thresholds) > 1e-30)])
    assert forest(rows) == pytest.approx(
        booster.predict(rows, raw_score=True, num_threads=1), abs=1e-12
    )


@pytest.mark.parametrize(
    "log_odds",
    [
        lambda t: t["x"] + t["a"],
        lambda t: 2 * np.sin(1.5 * t["x"]) * t["a"],
        lambda t: np.where((t["x"] > 0.3) & (t["a"] < 0.5), 3, -3),
    ],
    ids=["linear", "smooth interaction", "cut-offs"],
)
def test_the_default_risk_model_finds_most_of_what_there_is_to_find(log_odds):
    table, new = (patients(n, (1,), seed) for seed, n in enumerate((2000, 10_000)))
    table, new = with_outcome(table, log_odds(table)), with_outcome(new, log_odds(new), 1)
    risk = fit(table, spec_of(1)).policy(cost_weight=0).apply(new)["risk"]
    best, flat = (
        log_loss(new["y"], p) for p in (expit(log_odds(new)), [new["y"].mean()] * len(new))
    )
    assert log_loss(new["y"], risk) - best < 0.15 * (flat - best)


NETWORK = {"hidden_layer_sizes": (4,), "solver": "lbfgs", "alpha": 3.0, "tol": 1e-2}
USERS_LEARNERS = {
    "neural networks": {
        "risk": MLPClassifier(**NETWORK),
        "propensity": MLPClassifier(**NETWORK),
        "auxiliary": MLPRegressor(**NETWORK),
        "final": MLPRegressor(**NETWORK),
    },
    "pipelines": {
        "risk": make_pipeline(StandardScaler(), LogisticRegression()),
        "final": make_pipeline(StandardScaler(), LinearRegression()),
    },
    "no sample_weight": {"risk": KNeighborsClassifier(40), "final": KNeighborsRegressor(60)},
    "trees": {
        "risk": GradientBoostingClassifier(n_estimators=12, max_depth=2, learning_rate=0.4),
        "auxiliary": DecisionTreeRegressor(max_depth=2),
    },
    "Nadaraya-Watson": {"final": costq.NadarayaWatson()},
    "local polynomial": {"final": costq.LocalPolynomial()},
}


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("name", USERS_LEARNERS)
def test_any_estimator_learns_to_buy_the_useful_test(name, method):
    effects, learners = (2.5, 0), USERS_LEARNERS[name]
    records, new = as_ordered(patients(500, effects)), patients(300, effects, seed=1)
    model = fit(records, spec_of(0.05, 0.2), method=method, folds=2, **learners)
    walked = model.policy(cost_weight=1).apply(new)
    assert share_with(walked, "A") > 0.8
    assert share_with(walked, "B") < 0.2
    assert not any(hasattr(learner, "n_features_in_") for learner in learners.values())


@pytest.mark.parametrize(
    "estimator",
    [
        LinearRegression(),
        make_pipeline(StandardScaler(), LinearRegression()),
        KNeighborsRegressor(100),
    ],
    ids=["takes weights", "pipeline", "takes none"],
)
def test_weights_reach_any_estimator(estimator):
    y = np.repeat([0.0, 1.0], 50)
    model = Learner(estimator, "final", 0).fit(np.zeros((100, 1)), y, 1 + 2 * y)
    assert model.predict(np.zeros((1, 1))) == pytest.approx(0.75, abs=0.02)


def test_a_pipeline_takes_its_weights_under_metadata_routing():
    y, pipeline = np.repeat([0.0, 1.0], 50), make_pipeline(StandardScaler(), LinearRegression())
    with config_context(enable_metadata_routing=True):
        model = Learner(pipeline, "final", 0).fit(np.zeros((100, 1)), y, 1 + 2 * y)
        assert model.predict(np.zeros((1, 1))) == pytest.approx(0.75)


def test_a_stack_is_accepted_and_its_inner_folds_are_seeded():
    table, inner = patients(200, (1,)), KFold(2, shuffle=True)
    stack = StackingClassifier([("only", LogisticRegression())], cv=inner)
    first, second = (
        fit(table, spec_of(1), risk=stack, propensity=stack, folds=2).policy(budget=0).apply(table)
        for _ in range(2)
    )
    assert first.equals(second)
    assert first["risk"].corr(table["x"]) > 0.9
    assert inner.random_state is None


def test_an_unseeded_estimator_gets_the_models_seed():
    table = patients(200, (1,))
    first, second = (
        fit(table, spec_of(1), risk=MLPClassifier(**NETWORK), folds=2).policy(budget=0).apply(table)
        for _ in range(2)
    )
    assert first.equals(second)


@pytest.mark.parametrize("method", ["default", "paper"])
def test_ready_made_risk_models_are_used_as_they_are(method):
    table, other = patients(300), patients(2000, seed=5)
    classifier = LogisticRegression().fit(other[["a", "x"]], other["y"])
    risk = {(): lambda known: expit(known["x"] - 1), "A": classifier}
    policy = fit(as_ordered(table), spec_of(1, 1), method=method, risk=risk).policy(budget=1)
    assert policy.recommend({"x": 0.3}).risk == pytest.approx(expit(-0.7))
    expected = classifier.predict_proba(table[["a", "x"]][:1])[0, 1]
    assert policy.recommend(dict(table.loc[0, ["x", "a"]])).risk == pytest.approx(expected)


@pytest.mark.parametrize(("event", "other"), [("Cancer", "Healthy"), (2, 1), (0, 1)])
def test_a_ready_made_classifier_of_the_cohorts_own_labels_is_never_misread(event, other):
    table = patients(300, (1,))
    table["y"] = np.where(table["y"], event, other)
    classifier = LogisticRegression().fit(table[["x"]], table["y"])
    expected = classifier.predict_proba(table[["x"]])[:, list(classifier.classes_).index(event)]
    model = fit(table, spec_of(1, event=str(event)), risk={(): classifier})
    assert model.policy(budget=0).apply(table)["risk"].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("learners", "named"),
    [
        ({"risk": {(): lambda known: 100 * expit(known["x"])}}, "from 0 to 1"),
        ({"risk": {(): lambda known: known["age"]}}, "age"),
        ({"risk": {(): lambda known: known["x"] > 0}}, "probabilities"),
        ({"risk": {(): lambda known: np.full((len(known), 2), 0.5)}}, "pass the model itself"),
        ({"risk": DecisionTreeRegressor()}, "probabilities"),
        ({"risk": {(): LinearSVC().fit([[0], [1]], [0, 1])}}, "probabilities"),
        ({"risk": {"MRI": lambda known: 0.5}}, "MRI"),
        ({"risk": LogisticRegression}, "instance"),
        ({"risk": LinearSVC()}, "LinearSVC"),
        ({"risk": KNeighborsClassifier(500)}, "KNeighborsClassifier"),
        ({"propensity": LinearRegression()}, "predict_proba"),
        ({"final": LogisticRegression()}, "LogisticRegression"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_learner_that_cannot_do_its_job_is_refused(learners, named):
    with pytest.raises(costq.InputError, match=named):
        fit(as_ordered(patients(200)), spec_of(1, 1), **learners)


@pytest.mark.filterwarnings("ignore:The number of unique classes")
def test_a_classifier_is_refused_for_an_outcome_in_whole_numbers():
    table = patients(200, (1,))
    table["y"] = (50 + 5 * table["x"] + 5 * table["a"]).round()
    with pytest.raises(costq.InputError, match="LogisticRegression"):
        fit(table, spec_of(1), risk=LogisticRegression())
