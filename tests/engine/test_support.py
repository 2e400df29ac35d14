"""Records that are thin, lopsided or wild: what the engine learns from them, and what it says."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

import costq
from tests.engine.worlds import as_ordered, fit, patients, share_with, spec_of, with_outcome

METHODS = ["default", "paper"]
TREES = GradientBoostingClassifier(n_estimators=30)
ORDER = ["first", "second"]


def says(notes, code, test=""):
    return any(note.code == code and test in note for note in notes)


def is_finite(table):
    return np.isfinite(table.select_dtypes("number").to_numpy()).all()


def test_an_age_of_65511_is_harmless_to_the_other_patients():
    table = patients(1000)
    table["x"] = (55 + 15 * table["x"]).round()
    wild = table.assign(x=table["x"].mask(table.index == 0, 65_511))
    clean, spoiled = (fit(t, spec_of(10, 30)).policy(budget=0) for t in (table, wild))
    change = (clean.apply(table)["risk"] - spoiled.apply(table)["risk"]).abs()
    assert change.mean() < 0.005  # a third of a risk's own standard error at this size
    assert not spoiled.recommend({"x": 65_511}).supported
    assert not spoiled.recommend({"x": 300}).supported


@pytest.mark.parametrize("method", METHODS)
def test_one_patient_on_a_path_leaves_its_state_closed_and_named(method):
    table = patients(300)
    records = table.assign(b=table["b"].where(table.index == 0))
    model = fit(records, spec_of(1, 1), method=method, evaluation_folds=2, folds=2)
    policy = model.policy(cost_weight=0)
    assert says(model.notes_, "closed-state", "B")
    assert set(policy.apply(table)["path"]) <= {"", "A"}
    assert is_finite(model.evaluate(policy))
    advice = policy.recommend({"x": 0, "a": 1, "b": 3})
    assert advice.risk == policy.recommend({"x": 0, "a": 1}).risk
    assert not advice.supported
    assert says(advice.notes, "result-not-used", "B")


def test_one_patients_many_rows_do_not_open_a_route_under_the_papers_method():
    table = patients(360).assign(id=lambda t: np.maximum(t.index, 11), first="A", second="B")
    table.loc[:11, ORDER] = ["B", "A"]
    table.loc[12:150, ["a", *ORDER]] = [np.nan, "B", None]
    model = fit(table, spec_of(1, 1, id="id", order=ORDER), method="paper")
    assert model.policy(cost_weight=0.01).recommend({"x": 0, "b": 0}).options.empty


@pytest.mark.parametrize(
    "settings", [{}, {"method": "paper"}, {"risk": LogisticRegression()}], ids=str
)
def test_more_folds_than_events(settings):
    table = patients(120, (1,))
    table["y"] = (table["a"].rank() > 110).astype(int)
    model = fit(table, spec_of(1), evaluation_folds=12, **settings)
    assert is_finite(model.evaluate(model.policy(budget=0.5)))


@pytest.mark.parametrize("method", METHODS)
def test_constant_columns_cost_no_accuracy(method):
    constants = {"sex": "male", "year": 2020}
    records, new = as_ordered(patients(350)), patients(5000, seed=1).assign(**constants)

    def loss(baseline):
        model = fit(records.assign(**constants), spec_of(1, 1, baseline=baseline), method=method)
        return log_loss(new["y"], model.policy(budget=0).apply(new)["risk"])

    # Even two columns of noise would be expected to cost 1 / 350 in log loss.
    assert loss(["x", *constants]) < loss(["x"]) + 1 / 350


def test_a_test_whose_result_never_varies_is_never_bought():
    table = patients(350).assign(b=4.0)
    model = fit(table, spec_of(1, 0))
    assert share_with(model.policy(budget=5).apply(table), "B") == 0
    assert says(model.notes_, "test-adds-nothing", "B")


@pytest.mark.parametrize("method", METHODS)
def test_a_test_that_everybody_had_and_one_that_nobody_had(method):
    table = patients(300)
    model = fit(table.assign(b=np.nan), spec_of(10, 1), method=method, evaluation_folds=2, folds=2)
    policy = model.policy(budget=5)
    assert set(policy.apply(table)["path"]) == {"", "A"}
    assert says(model.notes_, "closed-state", "B")
    assert is_finite(model.frontier())


def test_with_no_test_done_the_policy_stops():
    table = patients(100, (1,))
    model = fit(table.assign(a=np.nan), spec_of(1), evaluation_folds=2)
    policy = model.policy(budget=5)
    assert set(policy.apply(table)["path"]) == {""}
    assert model.evaluate(policy).loc["cost"].tolist() == [0, 0, 0]
    assert {"left": 5} in [note.counts for note in policy.notes if note.code == "budget-left"]


def test_too_few_patients_or_events_says_how_many_are_needed():
    with pytest.raises(costq.InputError, match=r"49\b.*\b50\b"):
        fit(patients(49), spec_of(1, 1))
    with pytest.raises(costq.InputError, match=r"40\b.*\b50\b"):
        fit(patients(120).assign(id=np.arange(120) // 3), spec_of(1, 1, id="id"))
    with pytest.raises(costq.InputError, match=r"9\b.*\b10\b"):
        fit(patients(200).assign(y=(np.arange(200) < 9).astype(int)), spec_of(1, 1))


def test_b_done_exactly_above_a_cut_off_is_unsupported_below_it():
    table = patients(1500)
    model = fit(table.assign(b=table["b"].where(table["a"] > 0)), spec_of(0.01, 0.01))
    policy = model.policy(cost_weight=1)
    assert says(policy.notes, "poor-overlap", "B")
    below, above = (policy.recommend({"x": 0, "a": a}) for a in (-1, 1))
    assert not below.supported
    assert above.supported


@pytest.mark.parametrize("price_of_a", [0.01, 0.2])
def test_b_done_exactly_above_a_cut_off_cannot_vouch_for_b_alone(price_of_a):
    """Without A, nothing tells who is below the cut-off, and B's records hold none of them."""
    table = patients(1500)
    model = fit(table.assign(b=table["b"].where(table["a"] > 0)), spec_of(price_of_a, 0.01))
    walked = model.policy(cost_weight=1).apply(table)
    assert not (walked["supported"] & walked["path"].str.contains("B"))[table["a"] < -0.5].any()


@pytest.mark.parametrize("settings", [{}, {"method": "paper"}, {"risk": TREES}], ids=str)
@pytest.mark.parametrize("column", ["x", "b"], ids=["baseline", "panel"])
def test_a_blank_that_only_the_ill_had_is_no_symptom(column, settings):
    table = patients(800, (1, 0.5))
    blank = table.index.isin(table.index[table["y"] == 1][:60])
    panel = {"A": {"columns": ["a", "b"]}}
    records = table.assign(**{column: table[column].mask(blank)})
    policy = fit(records, spec_of(1, rules=panel), **settings).policy(cost_weight=0)
    advice = policy.recommend({"x": 0, "a": -1, "b": 0} | {column: None})
    assert advice.risk < expit(-1.5) + 0.15  # every such blank in the records was ill


@pytest.mark.parametrize("partner", ["x", "a"], ids=["baseline", "panel"])
def test_a_blank_beside_a_close_column_is_no_symptom(partner):
    """b is its partner plus a little, and that little is the sign. Alone, the partner says nothing.

    With b at its centre, a partner of 2 would be read as certain disease, and -2 as none.
    """
    table = patients(800, (0, 0))
    table = with_outcome(table, -2 * table["b"])
    table["b"] = table[partner] + 0.3 * table["b"]
    records = table.assign(b=table["b"].mask(table.index % 50 == 0))
    spec = spec_of(1, rules={"A": {"columns": ["a", "b"]}})
    policy = costq.load_policy(io.BytesIO(fit(records, spec).policy(cost_weight=0).to_bytes()))
    for value in (-2, 2):
        advice = policy.recommend({"x": 0, "a": 0} | {partner: value})
        assert advice.risk == pytest.approx(0.5, abs=0.15)


def test_stand_ins_do_not_follow_the_order_of_the_rows():
    table = patients(300, (1,))
    records = table.assign(x=table["x"].mask((table["y"] == 1) & (table.index < 80)))
    first, second = (
        fit(own, spec_of(1)).policy(cost_weight=0).apply(table)["risk"].to_numpy()
        for own in (records, records[::-1])
    )
    assert first == pytest.approx(second, abs=1e-6)


def test_adjust_for_removes_the_bias_of_a_site_that_tests_more_and_has_more_disease():
    table = patients(6000, (1,))
    referral = table.index % 2 == 0
    table = with_outcome(table, table["a"] + np.where(referral, 1.5, -1.5))
    table["site"] = np.where(referral, "referral", "community")
    tested = np.random.default_rng(3).random(len(table)) < np.where(referral, 0.9, 0.2)
    records = table.assign(a=table["a"].where(tested))

    def risk_and_error_of_loss(**keys):
        model = fit(records, spec_of(1, **keys), evaluation_folds=2, folds=2)
        policy = model.policy(cost_weight=0)
        risk = policy.apply(table.drop(columns="site"))["risk"]
        loss = -np.log(risk.where(table["y"] == 1, 1 - risk)).mean()
        row = model.evaluate(policy).loc["prediction_loss"]
        return risk.mean(), row["lower"] <= loss <= row["upper"]

    assert risk_and_error_of_loss(adjust_for=["site"]) == (pytest.approx(0.5, abs=0.035), True)
    risk, covered = risk_and_error_of_loss(correct_for_testing=False)
    assert risk > 0.62
    assert not covered


def test_repeating_each_row_does_not_open_a_thin_state():
    table = patients(150).assign(id=range(150))
    table["b"] = table["b"].where(table.index < 15)
    model = fit(pd.concat([table] * 3, ignore_index=True), spec_of(1, 1, id="id"))
    assert says(model.notes_, "closed-state", "B")
