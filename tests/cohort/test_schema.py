import re

import numpy as np
import pandas as pd
import pytest

from costq import InputError
from costq.cohort.recode import recode
from tests.cohort.samples import KEYS, as_file, assert_same, edited, noted, read, table

SCHEMA = read().schema
BLOOD, URINE = KEYS["tests"]


def test_every_row_of_a_dataframe_is_read_on_its_own_index():
    frame = table(4).drop(columns="diagnosis").set_axis(["a", "a", None, "Total"])
    frame.iloc[3] = None
    patients = SCHEMA.read_patients(frame)
    assert patients.index.equals(frame.index)
    np.testing.assert_array_equal(patients.values, [*read().values[:3], [np.nan] * 4])
    assert SCHEMA.read_patients(frame.head(0)).values.shape == (0, 4)


def test_a_file_gives_its_row_numbers_and_ids():
    schema = read(table().assign(mrn=range(60)), id="mrn").schema
    patients = schema.read_patients(as_file("Monday\nMRN;Age;Sex\n007;61,5;m\n\n8;;f\n"))
    assert (patients.rows.tolist(), patients.ids) == ([3, 5], ("007", "8"))
    np.testing.assert_array_equal(patients.values[:, :2], [[61.5, 1], [np.nan, 0]])


def test_a_list_with_one_column_may_have_decimal_commas():
    schema = read(baseline=["age"]).schema
    assert schema.read_patients(as_file("age\n61,5\n70\n")).values[:, 0].tolist() == [61.5, 70]


def test_absent_tests_are_not_done_but_the_baseline_is_needed():
    patients = SCHEMA.read_patients(table().rename(columns={"dipstick": "dipstik"}))
    assert not patients.has[:, 1].any()
    assert noted(patients, "absent-column", "'Urine'", "'dipstik'")
    with pytest.raises(InputError, match="no column 'age'"):
        SCHEMA.read_patients(table().drop(columns="age"))


def test_a_new_category_is_reported():
    patients = SCHEMA.read_patients(as_file(edited("dipstick", {0: "+++"})))
    assert np.argwhere(patients.unfamiliar).tolist() == [[0, 3]]
    assert patients.has[0, 1]
    assert noted(patients, "unseen-label", "'+++' (row 2)")


def test_the_form_follows_the_cohorts_rules():
    schema = read(missing_by_column={"psa": [0]}, units={"psa": "ng/mL"}).schema
    for given, values in (
        ({"AGE": "61,5", "sex": " m", "psa": "<0.1 ng/ml"}, [61.5, 1, 0.1, np.nan]),
        ({"age": "unknown", "sex": None, "psa": 0, "dipstick": "none"}, [np.nan] * 3 + [2]),
        (table().iloc[1], [47, 1, 7.75, 0]),
        ({}, [np.nan] * 4),
    ):
        np.testing.assert_array_equal(schema.read_patient(given).values, [values])
    with pytest.raises(InputError, match="another unit"):
        schema.read_patient({"psa": "4 nmol/L"})


@pytest.mark.parametrize("saved", [["f", "t"], ["No", "Yes"], [0, 1]])
@pytest.mark.parametrize("given", [True, "yes", 1, "T"])
def test_yes_is_understood_however_the_cohort_spelt_it(saved, given):
    assert read(edited("sex", saved)).schema.read_patient({"sex": given}).values[0, 1] == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"agee": 60}, "Did you mean 'age'?"),
        ({"age": 60, "pas": 4}, "Did you mean 'psa'?"),
        ({"age": 60, "Blood": 4}, "Give its result as 'psa'"),
        ({"weight": 80}, "The columns are 'age'"),
        ({"age": "4..5"}, "In 'age', '4..5' cannot be read"),
        ({"age": float("inf")}, "cannot be read"),
        ({"age": 10**400}, "cannot be read"),
        ({"age": [60, 61]}, "takes one value"),
        ({"age": 60, "Age": 61}, "more than one column"),
        (pd.DataFrame({"age": [60]}), "use `apply`"),
    ],
)
def test_a_slip_in_the_form_is_named(given, message):
    with pytest.raises(InputError, match=re.escape(message)):
        SCHEMA.read_patient(given)


def test_recode_matches_tests_by_name_and_categories_by_label():
    frame = edited("dipstick", {1: "trace"})
    frame["sex"] = frame["sex"].str.lower()
    other = read(frame, baseline=["SEX", "age"], tests=[URINE, BLOOD], subgroups=["sex"])
    recoded, own = recode(other, SCHEMA), read()
    assert recoded.schema.columns == SCHEMA.columns
    np.testing.assert_array_equal(np.delete(recoded.values, 1, 0), np.delete(own.values, 1, 0))
    np.testing.assert_array_equal(recoded.has, own.has)
    assert recoded.order[[0, 1, 2, 8]].tolist() == [[0, -1], [1, 0], [1, -1], [-1, -1]]
    assert np.isnan(recoded.values[1, 3])
    assert noted(recoded, "unseen-label", "'trace' (row 3)")


def test_recode_recovers_labels_that_the_other_cohort_read_differently():
    schema = read(edited("sex", ["woman", "intersex"])).schema
    few = read(edited("sex", {0: "intersex"}, edited("sex", ["woman"])))
    assert np.isnan(few.values[0, 1])
    assert recode(few, schema).values[:2, 1].tolist() == [0, 1]
    coded = edited("sex", [3, 7])
    as_labels = read(coded, categorical=["sex"])
    assert_same(recode(read(coded), as_labels.schema), as_labels)
    assert_same(recode(as_labels, read(coded).schema), read(coded))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tests": [BLOOD]}, "The policy's tests are"),
        ({"baseline": ["age"]}, "baseline columns"),
        (
            {"tests": [BLOOD | {"columns": ["dipstick"]}, URINE | {"columns": ["psa"]}]},
            "columns of 'Blood'",
        ),
        ({"outcome": "size", "event": None}, "is a measured quantity"),
        ({"units": {"psa": "nmol/L"}}, "Convert"),
        ({"event": "Healthy"}, "Give both the same `event`"),
    ],
)
def test_recode_refuses_a_cohort_of_another_shape(changes, message):
    with pytest.raises(InputError, match=message):
        recode(read(table().assign(size=range(60)), **changes), read(units={"psa": "ng/mL"}).schema)
