"""Policies stored by the first release go on reading files by the rules that they learned on.

That release made the samples from the synthetic `records.xlsx`, whose `share` is formatted as per
cent, and whose titres and `QNS` it took for categories. `fractions.costq` learned from the
workbook, `whole.costq` from the same table with 12 for 12%, and `risks.csv` has what they gave.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import costq
from costq.cohort.recode import recode
from costq.policy.facts import facts_of
from costq.policy.policy import fitted_policy

HERE = Path(__file__).with_name("first_rules")
RECORDS = HERE / "records.xlsx"


@pytest.mark.parametrize("name", ["fractions", "whole"])
def test_a_stored_policy_reads_a_workbook_on_the_scale_that_it_learned(name, tmp_path):
    costq.load_policy(HERE / f"{name}.costq").save(tmp_path / "again.costq")
    advice = costq.load_policy(tmp_path / "again.costq").apply(RECORDS)
    np.testing.assert_allclose(advice["risk"], pd.read_csv(HERE / "risks.csv")[name], rtol=1e-12)


def test_records_read_by_todays_rules_are_validated_on_the_policys_scale():
    schema = fitted_policy(costq.load_policy(HERE / "fractions.costq")).schema
    cohort = costq.read_cohort(RECORDS, schema.spec)
    assert cohort.values[:, 1].min() >= 2
    assert np.nanmax(cohort.values[:, 2]) == 160
    tested = cohort.has[:, 0]
    as_learned = schema.read_patients(RECORDS).values
    np.testing.assert_array_equal(recode(cohort, schema).values[tested], as_learned[tested])


def test_a_stored_policy_supports_the_values_that_it_did():
    policy = costq.load_policy(HERE / "whole.costq")
    lowest, *_, highest = facts_of(policy).columns[1].marks
    patient = {policy.spec.baseline[0]: facts_of(policy).columns[0].marks[2]}
    for share, is_unusual in ((lowest / 4, False), (lowest - highest / 5, True)):
        notes = policy.recommend(patient | {"share": share}).notes
        assert any(note.code == "unusual-value" for note in notes) == is_unusual
