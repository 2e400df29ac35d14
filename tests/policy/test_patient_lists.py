"""A list is advised row by row, and each row says why it is not."""

import numpy as np
import pandas as pd
import pytest

import costq
from costq.cohort.schema import Column
from costq.engine.encoding import Coding
from costq.policy.patient_list import advise_list
from tests.cohort.samples import as_file, csv_text, edited, spec, table


@pytest.fixture(scope="module")
def policy():
    cohort = costq.read_cohort(table(120), spec(units={"psa": "ng/mL"}))
    return costq.CostQ(evaluation_folds=0).fit(cohort).policy(cost_weight=0, threshold=0.3)


@pytest.mark.parametrize("slip", ["pending", "4..5", "4 nmol/L", "2024-01-05", "1e99"])
def test_an_unreadable_row_gets_a_reason_and_the_others_their_advice(policy, slip):
    advice = policy.apply(edited("psa", {4: slip}).set_axis(["same"] * 60)).reset_index(drop=True)
    pd.testing.assert_frame_equal(advice.drop(4), policy.apply(table()).drop(4))
    assert list(advice)[-2:] == ["act", "reason"]
    row = advice.loc[4]
    assert (row["path"], row["supported"]) == ("", False)
    assert pd.isna(row["next_test"])  # an empty one would mean stop
    assert row[["risk", "cost", "act"]].isna().all()
    assert f"'psa', '{slip}'" in row["reason"]


def test_a_category_that_is_pending_is_no_result_either(policy):
    advice = policy.apply(edited("dipstick", {1: "Pending"}))
    assert advice["risk"].isna().tolist() == [k == 1 for k in range(60)]
    assert "'Pending'" in advice["reason"][1]


def test_an_unreadable_row_is_not_counted_as_finished(policy):
    listed = advise_list(policy, as_file(csv_text(table(3)) + "61,M,4,5,+,Cancer\n"))
    assert listed.unread.tolist() == [False, False, False, True]
    assert not listed.finished[3]
    assert "" not in listed.orders(policy).index
    assert [note.counts for note in listed.notes if note.code == "unreadable-rows"] == [{"rows": 1}]


def test_an_unsupported_row_gives_each_of_its_reasons_once(policy):
    advice = policy.apply(edited("age", {0: 400}, edited("sex", {0: "X"})))
    assert advice["reason"][0].count("unlike any") == 2
    assert advice["supported"].equals(advice["reason"] == "")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_is_judged_by_its_ratio_and_its_sign(sign):
    scores = np.geomspace(1, 95, 300)
    coding = Coding.fit(Column("score"), sign * scores)
    given = sign * np.array([12, 0.9, 100, 0.12, 0, -3, 1200])
    assert coding.unusual(given).tolist() == [False] * 3 + [True] * 4


def test_a_small_lowest_value_is_not_rounded_away():
    coding = Coding.fit(Column("marker"), np.geomspace(0.47, 2000, 300))
    assert coding.unusual(np.array([0.3, 0.04])).tolist() == [False, True]
    with_zeros = Coding.fit(Column("count"), np.arange(300.0) % 40)
    assert with_zeros.unusual(np.array([0, 0.12, -1])).tolist() == [False, False, True]
