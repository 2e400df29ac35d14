"""A policy at a hospital with less disease, on synthetic patients."""

import io
from pathlib import Path

import pandas as pd
import pytest

import costq
from tests.engine.worlds import patients, spec_of


@pytest.fixture(scope="module")
def elsewhere():
    """The same kinds of patient, with only one in six of the ill."""
    table = patients(9000, seed=3)
    return table[(table["y"] == 0) | (table.index % 6 == 0)]


def cohort_of(table):
    return costq.read_cohort(table, spec_of(10, 30))


def level(policy, table):
    notes = costq.validate(policy, cohort_of(table)).attrs["notes"]
    (note,) = (note for note in notes if note.code.startswith("risks-"))
    return note


def test_validation_says_whether_risks_run_high_or_low(two_tests, elsewhere, new_patients):
    policy = two_tests.policy(budget=20)
    note = level(policy, elsewhere)
    assert note.code == "risks-too-high"
    assert note.counts["predicted"] == pytest.approx(policy.apply(elsewhere)["risk"].mean())
    assert note.counts["observed"] == pytest.approx(elsewhere["y"].mean())
    local = costq.recalibrate(policy, cohort_of(elsewhere))
    assert level(local, elsewhere).code == "risks-on-level"
    assert level(local, new_patients).code == "risks-too-low"


@pytest.mark.parametrize("by", ["cohort", "prevalence"])
def test_a_saved_policy_is_shifted_and_saved_again(two_tests, elsewhere, by):
    saved = costq.load_policy(io.BytesIO(two_tests.policy(cost_weight=0.002).to_bytes()))
    given = cohort_of(elsewhere) if by == "cohort" else elsewhere["y"].mean()
    local = costq.recalibrate(saved, **{by: given})
    advice = costq.load_policy(io.BytesIO(local.to_bytes())).apply(elsewhere)
    pd.testing.assert_frame_equal(advice, local.apply(elsewhere))
    assert advice["risk"].mean() == pytest.approx(elsewhere["y"].mean(), abs=0.01)
    assert advice["cost"].mean() < 0.8 * saved.apply(elsewhere)["cost"].mean()  # less is in doubt
    assert "prevalence-shifted" in [note.code for note in local.notes]
    with pytest.raises(costq.InputError, match="another model"):
        two_tests.evaluate(local)


def test_a_recall_is_kept(two_tests, elsewhere):
    policy = two_tests.policy(budget=20, loss="decision", recall=0.9)
    local = costq.recalibrate(policy, prevalence=0.1)
    before, after = policy.apply(elsewhere), local.apply(elsewhere)
    assert local.threshold < policy.threshold / 3
    assert after["path"].equals(before["path"])
    assert (after["act"] >= before["act"]).all()
    assert (after["act"] == before["act"]).mean() > 0.98  # the threshold is rounded down


def test_two_shifts_are_one(two_tests, elsewhere):
    policy = two_tests.policy(budget=20)
    once = costq.recalibrate(policy, prevalence=0.1)
    twice = costq.recalibrate(costq.recalibrate(policy, prevalence=0.7), prevalence=0.1)
    pd.testing.assert_frame_equal(once.apply(elsewhere), twice.apply(elsewhere))
    assert once.notes == twice.notes


def test_what_cannot_be_shifted_is_refused(two_tests, continuous_model):
    policy = two_tests.policy(budget=20)
    released = costq.load_policy(Path(__file__).parents[1] / "formats" / "v1" / "binary.costq")
    for own, asked, words in (
        (policy, {}, "exactly one"),
        (policy, {"prevalence": 12}, "between 0 and 1"),
        (released, {"prevalence": 0.1}, "records instead"),
        (continuous_model.policy(budget=20), {"prevalence": 0.1}, "measured"),
    ):
        with pytest.raises(costq.InputError, match=words):
            costq.recalibrate(own, **asked)
