"""`apply` and `recommend`."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import costq
from costq.policy import policy as policy_module


@pytest.fixture(scope="module")
def policy(two_tests):
    return two_tests.policy(budget=15)


@pytest.fixture(scope="module")
def walked(policy, new_patients):
    result = policy.apply(new_patients)
    assert {"", "A", "A > B"} <= set(result["path"])
    return result


@pytest.mark.parametrize("stand_in", [np.nan, -3.0, 65_511.0])
def test_a_result_that_was_not_asked_for_changes_nothing(policy, new_patients, walked, stand_in):
    table = new_patients.drop(columns="y")
    for name in "AB":
        table.loc[~walked["path"].str.contains(name), name.lower()] = stand_in
    pd.testing.assert_frame_equal(policy.apply(table), walked, rtol=1e-12)


def test_apply_is_recommend_step_by_step(policy, new_patients, walked):
    for place in walked.groupby("path").head(4).index:
        row = new_patients.loc[place]
        known, path = {"x": row["x"]}, []
        while (advice := policy.recommend(known)).next_test:
            path.append(advice.next_test)
            known[path[-1].lower()] = row[path[-1].lower()]
        assert " > ".join(path) == walked["path"][place]
        assert advice.risk == pytest.approx(walked["risk"][place])
        assert sum(map(policy.costs.get, path)) == walked["cost"][place]


def test_the_walk_ends_where_a_wanted_result_is_missing(policy, new_patients, walked):
    wanted = walked["path"] == "A > B"
    short = policy.apply(new_patients.drop(columns="b"))[wanted]
    assert short[["path", "next_test", "cost"]].drop_duplicates().values.tolist() == [
        ["A", "B", 10]
    ]
    first = new_patients[wanted].iloc[0]
    assert short["risk"].iloc[0] == pytest.approx(policy.recommend(dict(first[["x", "a"]])).risk)
    assert (walked["next_test"] == "").all()


def test_rows_keep_their_index_and_columns_are_matched_by_name(policy, new_patients, walked):
    table = new_patients[["b", "y", "a", "x"]][49::-1].assign(ward="north")
    table.index = [f"bed {k // 2}" for k in range(50)]
    expected = walked[49::-1].set_axis(table.index)
    pd.testing.assert_frame_equal(policy.apply(table), expected, rtol=1e-12)


def test_a_long_table_is_walked_in_parts_with_the_same_answers(
    policy, new_patients, walked, monkeypatch
):
    monkeypatch.setattr(policy_module, "_CHUNK", 777)
    pd.testing.assert_frame_equal(policy.apply(new_patients), walked, rtol=1e-12)


def test_recommend_uses_results_that_the_policy_would_not_have_ordered(two_tests):
    advice = two_tests.policy(budget=0).recommend({"x": 0.5, "a": 1.0, "b": -0.5})
    assert advice.risk == pytest.approx(expit(0.4 + 1.2 - 0.6 - 0.5), abs=0.08)
    assert advice.next_test is None
    assert advice.options.empty


@pytest.mark.parametrize("budget", [0, 5, 15, 100])
def test_the_advice_is_the_option_with_the_best_net_benefit(two_tests, budget):
    policy = two_tests.policy(budget=budget)
    for x in (-2.5, -1, 0, 1, 2.5):
        advice = policy.recommend({"x": x})
        net = advice.options["net_benefit"]
        assert advice.options["price"].to_dict() == policy.costs
        assert np.isfinite(advice.options.to_numpy()).all()
        assert advice.next_test == (net.idxmax() if net.max() > 0 else None)


def test_advice_is_frozen(policy):
    with pytest.raises(dataclasses.FrozenInstanceError):
        policy.recommend({"x": 0}).risk = 0


@pytest.mark.parametrize(("value", "why"), [(40, "unlike any"), (None, "unknown")])
def test_a_patient_unlike_the_records_is_marked(policy, value, why):
    assert policy.recommend({"x": 0}).supported
    advice = policy.recommend({"x": value})
    assert not advice.supported
    assert why in advice.notes[0]
    table = pd.DataFrame({"x": [0, value], "a": 0.0, "b": 0.0})
    assert policy.apply(table)["supported"].tolist() == [True, False]


def test_an_unknown_unavailable_test_is_named(policy):
    with pytest.raises(costq.InputError, match="'MRI'"):
        policy.recommend({"x": 0}, unavailable=["MRI"])
