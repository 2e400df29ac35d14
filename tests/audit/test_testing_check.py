"""The check of testing that follows the outcome, on synthetic records with a known hunch."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import costq
from costq.audit.audit import audit
from costq.audit.screening import screen
from costq.audit.testing_check import check_testing
from costq.audit.testing_notes import testing_notes as notes_on
from costq.engine.sample import Sample

CODE = "testing-follows-outcome"
KEYS = {
    "outcome": "y",
    "baseline": ["x"],
    "tests": [{"name": name, "columns": [name.lower()], "cost": 0.01} for name in "AB"],
}


def records(n, seed=0, *, on_a=0.0, on_b=0.0, measured=False):
    """Clinicians go by the results in hand, and by the outcome with these log odds ratios."""
    rng = np.random.default_rng(seed)
    x, a, b = rng.normal(size=(3, n))
    noise = rng.normal(size=n) if measured else rng.logistic(size=n)
    y = x + a + b + noise if measured else 1.0 * (x + a + b + noise > 0.5)
    had_a = rng.random(n) < expit(0.5 + x + on_a * y)
    had_b = rng.random(n) < expit(x + a * had_a + on_b * y - 0.5)
    a, b = np.where(had_a, a, np.nan), np.where(had_b, b, np.nan)
    return pd.DataFrame({"x": x, "a": a, "b": b, "y": y})


def cohort_of(table, **keys):
    return costq.read_cohort(table, costq.Spec.from_dict(KEYS | keys))


def test_it_names_the_test_and_finds_the_size():
    screening = screen(cohort_of(records(3000, on_b=1.0), disease="cancer"))
    a, b = screening.check.by_test.values()
    assert a.log_ratio == pytest.approx(0, abs=3 * a.error)
    assert b.log_ratio == pytest.approx(1, abs=3 * b.error)
    (note,) = notes_on(screening)
    assert (note.code, note.severity, note.counts["corrected"]) == (CODE, "warning", 1)
    assert "those with cancer were 1.5 times as likely to have had B" in note
    assert "had A" not in note


def test_opposite_leans_do_not_hide_each_other():
    check = screen(cohort_of(records(2000, on_a=-0.7, on_b=1.0))).check
    assert abs(check.pooled.z) < 2
    assert check.found


@pytest.mark.parametrize("lean", [0, 0.3])
def test_a_measured_outcome_is_checked_too(lean):
    assert screen(cohort_of(records(1500, on_b=lean, measured=True))).check.found == bool(lean)


def test_on_sound_records_its_z_is_standard_normal():
    runs = 60
    z = np.array([screen(cohort_of(records(300, seed))).check.pooled.z for seed in range(runs)])
    assert z.mean() == pytest.approx(0, abs=3 / np.sqrt(runs))
    assert z.std() == pytest.approx(1, abs=3 / np.sqrt(2 * runs))


def test_copies_of_a_patient_add_no_evidence():
    table = records(400, on_b=0.5).assign(id=range(400))
    once = screen(cohort_of(table)).check.pooled.z
    copies = pd.concat([table] * 4, ignore_index=True)
    assert screen(cohort_of(copies, id="id")).check.pooled.z == pytest.approx(once, abs=0.5)
    assert screen(cohort_of(copies)).check.pooled.z > 1.5 * once


def test_verification_that_follows_a_result_is_not_taken_for_a_hunch():
    table = records(8000)
    chance = np.where(table["b"].isna(), 0.5, 0.1 + 0.9 * expit(3 * table["b"]))
    cohort = cohort_of(
        table.assign(y=table["y"].where(np.random.default_rng(1).random(8000) < chance))
    )
    assert check_testing(Sample.of(cohort)).found  # the control, without the weights
    assert not screen(cohort).check.found


def test_testing_that_follows_a_recorded_blank_is_no_hunch():
    table, coin = records(1500), np.random.default_rng(2).random((2, 1500))
    frail = coin[0] < 0.1 + 0.5 * table["y"]
    table = table.assign(
        z=np.where(frail, np.nan, coin[1]), b=table["b"].mask(frail & (coin[1] < 0.7))
    )
    assert screen(cohort_of(table)).check.found
    assert not screen(cohort_of(table, baseline=["x", "z"])).check.found


def test_it_says_when_the_records_are_too_few():
    codes = [[n.code for n in notes_on(screen(cohort_of(records(n))))] for n in (80, 2000)]
    assert codes == [["testing-check-inconclusive"], []]


@pytest.mark.parametrize(
    ("lean", "keys", "paper", "code", "corrected"),
    [
        (1.5, {}, False, CODE, True),
        (1.5, {"correct_for_testing": False}, False, CODE, False),
        (1.5, {"correct_for_testing": True}, True, CODE, False),
        (0, {"correct_for_testing": True}, False, "testing-correction-forced", True),
    ],
)
def test_the_spec_and_the_method_decide_on_the_correction(lean, keys, paper, code, corrected):
    screening = screen(cohort_of(records(600, on_a=lean, on_b=lean), **keys), paper=paper)
    assert screening.sample.testing_follows_outcome == corrected
    assert [note.code for note in notes_on(screening)] == [code]


def test_a_fit_the_audit_and_a_validation_all_warn():
    cohort = cohort_of(records(600, on_a=1.5, on_b=1.5))
    policy = costq.CostQ(evaluation_folds=0).fit(cohort).policy(cost_weight=1)
    elsewhere = costq.validate(policy, cohort_of(records(600, 1, on_a=1.5, on_b=1.5)))
    for notes in (policy.notes, audit(cohort).warnings, elsewhere.attrs["notes"]):
        assert CODE in [note.code for note in notes]


def test_blanks_that_follow_the_outcome_are_pointed_out():
    table = records(600)

    def codes(rows):
        blanked = table.assign(x=table["x"].mask(table.index.isin(rows[:8])))
        return [note.code for note in audit(cohort_of(blanked)).warnings]

    assert "blanks-follow-outcome" in codes(table.index[table["y"] == 1])
    assert "blanks-follow-outcome" not in codes(table.index)
