"""The measures are right: by hand on complete records, and in spite of selective testing."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import costq
from costq.comparison.evidence import Evidence
from costq.engine.solving.action import ActionRule, Endings
from costq.evaluation.estimate import at_least_binomial
from costq.model import fit_of

THRESHOLD = 0.3
RULE = costq.Rule().then("A", when="x", above=-0.5).then("B", when="a", at_least=-0.5, at_most=1.5)
SPEC = {
    "outcome": "y",
    "baseline": ["x"],
    "subgroups": ["ward"],
    "tests": [
        {"name": "A", "columns": ["a"], "cost": 10},
        {"name": "B", "columns": ["b"], "cost": 30},
    ],
}


def chance(score):
    return 1 / (1 + np.exp(-score))


def complete_records(count):
    rng = np.random.default_rng(0)
    x, b = rng.normal(size=(2, count))
    a = 0.5 * x + rng.normal(size=count)
    y = rng.random(count) < chance(-1 + 0.6 * x + a + b)
    ward = rng.choice(["east", "west"], count)
    return pd.DataFrame({"x": x, "a": a, "b": b, "y": 1 * y, "ward": ward})


def with_testing_imposed(table):
    """The sicker a patient looks, the likelier A. B mostly follows a borderline result."""
    rng = np.random.default_rng(1)
    has_a = rng.random(len(table)) < 0.3 + 0.65 * chance(2 * table.x)
    has_b = has_a & (rng.random(len(table)) < 0.15 + 0.8 * np.exp(-((table.a - 1) ** 2)))
    return table.assign(a=table.a.where(has_a), b=table.b.where(has_b))


def follow_the_rule(full, records):
    """The comparison from `records`, and what the rule truly does to each patient of `full`."""
    model = costq.CostQ().fit(costq.read_cohort(records, costq.Spec.from_dict(SPEC)))
    policy, held_out = model.policy(budget=15), fit_of(model).held_out
    has_a = full.x > -0.5
    has_b = has_a & full.a.between(-0.5, 1.5)
    truth = full.assign(
        fold=held_out.cohort.population.fold, cost=10 * has_a + 30 * has_b, risk=np.nan
    )
    truth["path"] = np.select([has_b, has_a], ["A > B", "A"], "none")
    values, state = full[["x", "a", "b"]].to_numpy(), (1 * has_a + 2 * has_b).to_numpy()
    for rows, view in held_out.views:
        everything = type(view)(view.risks, values[rows], np.full(len(rows), 3))
        risks = {own: everything.risk(own) for own in (0, 1, 3)}
        truth.loc[rows, "risk"] = [risks[own][k] for k, own in enumerate(state[rows])]
    compared = model.compare(policy, others={"Rule": RULE}, methods=False, threshold=THRESHOLD)
    return SimpleNamespace(model=model, policy=policy, compared=compared, truth=truth)


def by_hand(rows):
    acted = rows.risk >= THRESHOLD
    folds = [own for _, own in rows.groupby("fold")]
    pairs = [own.y.sum() * (1 - own.y).sum() for own in folds]
    found, needless = (acted & (rows.y == 1)).mean(), (acted & (rows.y == 0)).mean()
    return {
        "auc": np.average([metrics.roc_auc_score(f.y, f.risk) for f in folds], weights=pairs),
        "recall": metrics.recall_score(rows.y, acted),
        "specificity": metrics.recall_score(rows.y, acted, pos_label=0),
        "net_cases": 1000 * (found - needless * THRESHOLD / (1 - THRESHOLD)),
        **{f"path: {path}": (rows.path == path).mean() for path in ("none", "A", "A > B")},
    }


@pytest.fixture(scope="module")
def complete():
    table = complete_records(600)
    return follow_the_rule(table, table)


@pytest.fixture(scope="module")
def imposed():
    table = complete_records(12_000)
    records = with_testing_imposed(table)
    followed = follow_the_rule(table, records)
    followed.fully_tested = records.b.notna()
    return followed


@pytest.mark.parametrize(
    "metric",
    ["auc", "recall", "specificity", "net_cases", "path: none", "path: A", "path: A > B"],
)
def test_weighting_recovers_the_full_data_value_and_complete_cases_do_not(imposed, metric):
    estimate, lower, upper = Evidence.of(imposed.compared).table([metric]).loc["Rule", metric]
    truth = by_hand(imposed.truth)[metric]
    shortcut = by_hand(imposed.truth[imposed.fully_tested])[metric]
    assert lower <= truth <= upper
    assert not lower <= shortcut <= upper
    assert abs(estimate - truth) < abs(shortcut - truth) / 3


def test_complete_records_give_scikit_learns_and_hand_computed_values(complete):
    rows, acted = complete.truth, complete.truth.risk >= THRESHOLD
    spared, needless, missed, found = 1000 * metrics.confusion_matrix(
        rows.y, acted, normalize="all"
    ).reshape(4)
    expected = by_hand(rows) | {
        "prediction_loss": metrics.log_loss(rows.y, rows.risk),
        "cost": rows.cost.mean(),
        "spending": 1000 * rows.cost.mean(),
        "tests": rows.path.map({"none": 0, "A": 1, "A > B": 2}).mean(),
        "test: B": 1000 * (rows.path == "A > B").mean(),
        "cases_found": found,
        "cases_missed": missed,
        "needless_procedures": needless,
        "procedures_done": found + needless,
        "procedures_avoided": spared + missed,
    }
    weight = complete.policy.cost_weight
    expected["total_loss"] = expected["prediction_loss"] + weight * expected["cost"]
    expected["g_mean"] = np.sqrt(expected["recall"] * expected["specificity"])
    table = Evidence.of(complete.compared).table(list(expected)).loc["Rule", "estimate"]
    assert table.to_dict() == pytest.approx(expected)


def test_decision_curves_by_hand(complete):
    rows = complete.truth
    curves = complete.compared.decision_curves(thresholds=[0.2, 0.5])
    net = curves.set_index(["policy", "threshold"])["estimate"]
    for threshold, odds in ((0.2, 0.25), (0.5, 1.0)):
        worth = rows.y - odds * (1 - rows.y)
        assert net["Rule", threshold] == pytest.approx((worth * (rows.risk >= threshold)).mean())
        assert net["Procedure for everyone", threshold] == pytest.approx(worth.mean())
        assert net["Procedure for no one", threshold] == 0
    assert curves.query("policy == 'Always test all'")["useful"].all()
    assert not complete.compared.decision_curves(thresholds=[1e-5])["useful"].any()


def test_calibration_equals_scikit_learns(complete):
    from sklearn.calibration import calibration_curve

    rows, table = complete.truth, complete.compared.calibration().query("policy == 'Rule'")
    observed, predicted = calibration_curve(rows.y, rows.risk, n_bins=10, strategy="quantile")
    assert table["observed"].tolist() == pytest.approx(observed)
    assert table["predicted"].tolist() == pytest.approx(predicted)


def test_subgroups_by_hand(complete):
    table = complete.compared.by_group("ward").query("policy == 'Rule'")
    estimates = table.set_index(["group", "metric"])["estimate"]
    for ward, rows in complete.truth.groupby("ward"):
        assert estimates[ward, "cost"] == pytest.approx(rows.cost.mean())
        assert estimates[ward, "recall"] == pytest.approx(by_hand(rows)["recall"])
    assert table["supported"].all()


def test_differences_are_paired(complete):
    """Spending on A is 10 or 0 under the rule and 10 under the panel, so it is a plain mean."""
    gaps = complete.compared.per_thousand(reference="Always A").loc["Rule", "test: A"]
    untested = 1000.0 * (complete.truth.path == "none")
    assert gaps["estimate"] == pytest.approx(-untested.mean())
    assert gaps["upper"] - gaps["estimate"] == pytest.approx(1.959964 * untested.sem())
    assert gaps["verdict"] == "lower"
    alone = complete.compared.measures().loc["Rule", "prediction_loss"]
    paired = complete.compared.measures(reference="Always A").loc["Rule", "prediction_loss"]
    assert paired["upper"] - paired["lower"] < 0.7 * (alone["upper"] - alone["lower"])


def test_a_recall_target_is_reached_on_held_out_patients(imposed):
    for target in (90, 95):
        reached = imposed.compared.measures().xs(f"recall_at_{target}", level="metric")
        assert ((reached["lower"] < target / 100) & (target / 100 < reached["upper"])).all()
        assert reached["estimate"].mean() == pytest.approx(target / 100, abs=0.01)


def test_a_threshold_for_a_recall_by_hand():
    risk, outcome = np.array([0.2, 0.9, 0.5, 0.7, 0.1]), np.array([1.0, 1, 1, 1, 0])
    endings = Endings(risk, np.array([1.0, 5, 1, 3, 9]), outcome, risk)
    found = [endings.threshold(ActionRule(recall)) for recall in (0.5, 0.8, 0.9, 0.95)]
    assert found == [0.9, 0.7, 0.5, 0.2]
    assert Endings(risk, np.ones(5), 0 * outcome, risk).threshold(ActionRule(0.9)) == 0


def test_held_out_outcomes_never_choose_their_own_threshold(complete):
    table = complete.truth[["x", "a", "b", "y", "ward"]].copy()
    table.loc[complete.truth.fold == 0, "y"] ^= 1
    flipped = follow_the_rule(table, table)
    before, after = (
        Evidence.of(own.compared).entries[0].evaluation.thresholds(ActionRule(0.9))
        for own in (complete, flipped)
    )
    assert before[0] == after[0]
    assert before[1] != after[1]


def test_none_seen_is_not_none_at_all():
    from scipy.stats import binomtest

    wilson = binomtest(0, 40).proportion_ci(method="wilson")
    widened = at_least_binomial(np.zeros((1, 3)), np.array([40]))
    assert widened[0].tolist() == pytest.approx([0, 0, wilson.high], abs=1e-6)


def test_no_case_in_dispute_does_not_make_a_difference_certain(complete):
    compared = complete.model.compare(complete.policy, methods=False, threshold=1e-5)
    gap = compared.per_thousand(reference="Always stop").loc["Always A", "cases_missed"]
    assert gap["estimate"] == 0
    assert gap["upper"] == pytest.approx(1.959964 * np.sqrt(2) * 1000 / 600)
    assert gap["verdict"] == "cannot tell"


def test_continuous_measures_equal_scikit_learns(continuous_model):
    compared = continuous_model.compare(continuous_model.policy(budget=20), methods=False)
    risks, outcome = (
        Evidence.of(compared).entries[0].evaluation.endings()[0],
        continuous_model.cohort_.outcome,
    )
    table = compared.measures().loc["COST-Q", "estimate"]
    assert table["rmse"] == pytest.approx(metrics.root_mean_squared_error(outcome, risks))
    assert table["mae"] == pytest.approx(metrics.mean_absolute_error(outcome, risks))
    assert table["r_squared"] == pytest.approx(metrics.r2_score(outcome, risks))
    assert "auc" not in table
