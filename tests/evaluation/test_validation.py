"""A finished policy on another hospital's records."""

import io

import numpy as np
import pytest
from sklearn.metrics import log_loss, roc_auc_score

import costq
from tests.engine.worlds import as_ordered, fit, patients, spec_of, with_outcome

SPEC = spec_of(10, 30, baseline=["x", "sex"])


def hospital(n, seed, shift=0.0):
    table = patients(n, seed=seed)
    table["x"] += shift
    table["sex"] = np.resize(["F", "M"], n)
    log_odds = table[["x", "a", "b"]] @ [0.8, 1.2, 1.2] - 1.5 * (table["sex"] == "F")
    return with_outcome(table, log_odds, seed)


@pytest.fixture(scope="module")
def own_records():
    return as_ordered(hospital(1000, 0))


@pytest.fixture(scope="module")
def policy(own_records):
    return fit(own_records, SPEC).policy(budget=20)


def validate(policy, records, spec=SPEC, **keys):
    return costq.validate(policy, costq.read_cohort(records, spec), **keys)


def plain_scores(policy, table):
    walked = policy.apply(table)
    loss, cost = log_loss(table["y"], walked["risk"]), walked["cost"].mean()
    shares = walked["path"].value_counts(normalize=True)
    return {
        "total_loss": loss + policy.cost_weight * cost,
        "prediction_loss": loss,
        "cost": cost,
        "auc": roc_auc_score(table["y"], walked["risk"]),
        **{f"path: {path or 'none'}": share for path, share in shares.items()},
    }


def test_on_complete_records_it_equals_scikit_learn(policy):
    table = hospital(500, 1, shift=0.5)
    estimate = validate(policy, table)["estimate"]
    assert estimate.drop("tests").to_dict() == pytest.approx(plain_scores(policy, table))
    unweighted = validate(policy, table, cost_weight=0)["estimate"]
    assert unweighted["total_loss"] == pytest.approx(estimate["prediction_loss"])


def test_on_selective_records_it_recovers_what_the_fully_tested_do_not(policy):
    table = hospital(15_000, 2, shift=-0.5)
    records, truth = as_ordered(table), plain_scores(policy, table)
    validated, naive = validate(policy, records), plain_scores(policy, records.dropna())
    error = (validated["upper"] - validated["lower"]) / 3.92
    for metric, value in truth.items():
        assert abs(validated["estimate"][metric] - value) <= 3 * error[metric], metric
    for metric in ("total_loss", "cost", "path: none"):
        assert abs(naive[metric] - truth[metric]) > 6 * error[metric], metric


def test_the_other_spec_may_list_things_differently_and_have_other_prices(policy):
    table = hospital(500, 1)
    tests = [{"name": name, "columns": [name.lower()], "cost": 1} for name in "BA"]
    spec = costq.Spec.from_dict({"outcome": "y", "baseline": ["sex", "x"], "tests": tests})
    estimate = validate(policy, table, spec)["estimate"]
    assert estimate.drop("tests").to_dict() == pytest.approx(plain_scores(policy, table))


def test_categories_are_matched_by_label_and_not_by_position(policy):
    men = hospital(600, 1).query("sex == 'M'")
    estimate = validate(policy, men)["estimate"]
    assert estimate["prediction_loss"] == pytest.approx(
        plain_scores(policy, men)["prediction_loss"]
    )


def test_a_saved_policy_validates_the_same_and_knows_its_own_records(policy, own_records):
    opened = costq.load_policy(io.BytesIO(policy.to_bytes()))
    table = validate(opened, own_records)
    assert table.equals(validate(policy, own_records))
    assert any(note.code == "own-records" for note in table.attrs["notes"])
    assert not any(
        n.code == "own-records" for n in validate(policy, hospital(200, 1)).attrs["notes"]
    )


def test_records_that_hardly_hold_a_wanted_test_are_refused(policy):
    table = hospital(500, 1)
    with pytest.raises(costq.InputError, match="cannot judge"):
        validate(policy, table.assign(b=table["b"].where(table.index < 5)))


@pytest.mark.parametrize("untested", [0.15, 0.5])
def test_b_done_only_above_a_cut_off_in_a_is_never_judged_in_silence(own_records, untested):
    table = hospital(1500, 1)
    records = table.assign(b=table["b"].where(table["a"] > table["a"].quantile(untested)))
    spec = spec_of(10, 30, baseline=["x", "sex"], rules={"B": {"requires": ["A"]}})
    b_after_a = fit(own_records, spec).policy(budget=40)
    assert any(note.code == "poor-overlap" for note in validate(b_after_a, records).attrs["notes"])
    b_alone = fit(own_records, SPEC).policy(cost_weight=0.001, costs={"A": 1000})
    with pytest.raises(costq.InputError, match="cannot judge"):
        validate(b_alone, records)


def test_records_of_another_kind_are_refused(policy):
    table = hospital(200, 1)
    with pytest.raises(costq.InputError, match="sex"):
        validate(policy, table, spec_of(10, 30))
    with pytest.raises(costq.InputError, match="yes-or-no"):
        validate(policy, table.assign(y=table["x"] + table["a"]))
    with pytest.raises(costq.InputError, match="read_cohort"):
        costq.validate(policy, table)
    with pytest.raises(costq.InputError, match="load_policy"):
        validate("p.costq", table)
