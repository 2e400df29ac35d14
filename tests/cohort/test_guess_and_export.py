import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from costq import Spec, read_cohort
from costq.cohort.files.export import csv_bytes, xlsx_bytes
from costq.cohort.files.load import read_table
from costq.cohort.guessing.hindsight import hindsight
from costq.cohort.guessing.outcome import column_values, needs_event, possible_outcomes
from costq.cohort.guessing.panels import blank_together
from costq.cohort.guessing.roles import guess_spec
from tests.cohort.samples import as_file, edited, table
from tests.cohort.test_order import EXPECTED, with_dates, with_order


def guessed(frame):
    return guess_spec(read_table(as_file(frame)))


def test_roles_are_guessed_but_never_the_event():
    frame = edited("site", ["north", "south"], edited("thal", [3, 6, 7]))
    frame = frame.assign(patient_id=range(60), free_psa=frame["psa"] / 5)
    assert guessed(frame.assign(name=[f"name {k}" for k in range(60)])) == {
        "outcome": "diagnosis",
        "baseline": ["age", "sex", "thal"],
        "tests": [
            {"name": "dipstick", "columns": ["dipstick"], "cost": 1},
            {"name": "psa panel", "columns": ["psa", "free_psa"], "cost": 1},
        ],
        "id": "patient_id",
        "subgroups": ["site"],
        "categorical": ["thal"],
    }


@pytest.mark.parametrize(
    ("names", "outcome"),
    [
        (["Outcome", "diagnosis", "death"], "Outcome"),
        (["outcome_30d", "smoker"], "outcome_30d"),
        (["diagnosis", "prior_diagnosis", "smoker"], "diagnosis"),
        (["smoker", "class"], "class"),
        (["class", "smoker"], None),
        (["heart_disease", "stroke"], None),
        (["diagnosis", "died"], None),
        (["outcome_30d", "outcome_90d"], None),
        (["smoker", "diabetes"], None),
    ],
)
def test_the_outcome_is_guessed_only_on_strong_evidence(names, outcome):
    rng = np.random.default_rng(0)
    frame = table().drop(columns="diagnosis").assign(**{n: rng.integers(0, 2, 60) for n in names})
    assert guessed(frame)["outcome"] == outcome
    assert outcome is None or outcome in possible_outcomes(read_table(frame))


def test_columns_that_are_blank_together_are_found_whatever_stands_for_blank():
    frame = table(300).assign(free_psa=table(300)["psa"].astype(object).fillna("QNS"))
    k = np.arange(300)
    for name, filled in {"na": k > 5, "k": k > 5, "rare": k < 9, "other": k > 290}.items():
        frame[name] = np.where(filled, k, np.nan)
    assert blank_together(read_table(as_file(frame))) == [["na", "k"], ["psa", "free_psa"]]


def test_the_boxes_of_a_form_are_a_test_that_its_status_says_was_done():
    k = np.arange(60)
    opened = k % 4 > 0
    boxes = {"scan___1": 1 * (opened & (k % 3 == 0)), "scan___2": 1 * (opened & (k % 7 < 3))}
    frame = table().drop(columns="dipstick").assign(intake_complete=2, **boxes)
    keys = guessed(frame.assign(imaging_complete=2 * opened))
    assert keys["baseline"] == ["age", "sex"]
    assert keys["tests"][0] == {
        "name": "scan panel",
        "columns": list(boxes),
        "cost": 1,
        "done_if": {"imaging_complete": ["2"]},
    }


def test_the_event_is_asked_for_only_where_it_is_unclear():
    raw = read_table(edited("smoker", ["Yes", "no", "?"]))
    assert [needs_event(raw, name) for name in ("diagnosis", "smoker", "age")] == [1, 0, 0]
    assert column_values(raw, "smoker") == {"Yes": 20, "no": 20}


@pytest.mark.parametrize("names", [["Blood", "Urine", None], [1, 2, 0]])
def test_order_columns_are_recognised(names):
    frame = with_order(names).rename(columns={"first": "test_1", "second": "test_2"})
    keys = guessed(frame)
    assert [test["columns"] for test in keys["tests"]] == [["psa"], ["dipstick"]]
    spec = Spec.from_dict(keys | {"event": "Cancer"})
    assert read_cohort(frame, spec).order.tolist() == EXPECTED


def test_dates_go_with_their_tests():
    tests = guessed(with_dates(lambda date: date.strftime("%d/%m/%Y")))["tests"]
    assert {t["name"]: t["date"] for t in tests} == {"psa": "Blood date", "dipstick": "Urine date"}


def test_a_complete_table_leaves_the_tests_to_the_user():
    assert guessed(table().dropna())["tests"] == []


def ward(rows=400):
    rng = np.random.default_rng(0)
    ill = rng.random(rows) < 0.4
    frame = {
        "age": rng.normal(60 + 8 * ill, 10).round(),
        "prior_surgery": rng.choice(["yes", "no"], rows),
        "marker": np.where(rng.random(rows) < 0.7, rng.normal(3 * ill).round(2), np.nan),
        "outcome": ill.astype(int),
    }
    return pd.DataFrame(frame), ill, rng


@pytest.mark.parametrize(
    ("name", "make", "reason"),
    [
        ("LengthOfStay", lambda ill, rng: rng.poisson(3 + ill), "its name"),
        ("discharge_code", lambda ill, rng: rng.choice(["a", "b", None], len(ill)), "its name"),
        ("v1", lambda ill, rng: np.where(ill & (rng.random(len(ill)) < 0.3), "x", "y"), "settles"),
        ("v2", lambda ill, rng: rng.normal(-3 * ill).round(2), "on its own"),
        ("v3", lambda ill, rng: np.where(ill, rng.integers(6, 10, len(ill)), np.nan), "filled in"),
    ],
)
def test_a_column_learned_after_testing_is_given_no_role(name, make, reason):
    frame, ill, rng = ward()
    raw = read_table(as_file(frame.assign(**{name: make(ill, rng)})))
    keys = guess_spec(raw)
    assert keys["baseline"] == ["age", "prior_surgery"]
    assert [test["columns"] for test in keys["tests"]] == [["marker"]]  # strong, and still a test
    assert reason in hindsight(raw, "outcome")[name]


def test_a_copy_of_a_measured_outcome_is_kept_out_of_the_baseline():
    frame, _, rng = ward()
    level = rng.normal(frame["age"], 10).round(1)
    keys = guessed(frame.assign(outcome=level, v1=(level / 18).round(1)))
    assert keys["baseline"] == ["age", "prior_surgery"]


def test_what_followed_a_real_diagnosis_is_kept_out_of_the_baseline(real_cohorts):
    baseline = set(guess_spec(read_table(real_cohorts / "appendicitis.xlsx"))["baseline"])
    assert not baseline & {"Management", "Severity", "Length_of_Stay", "Diagnosis_Presumptive"}
    assert baseline >= {"Age", "Sex", "Migratory_Pain", "Body_Temperature"}


def test_no_exported_cell_is_a_formula():
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "a;=1", "-1.5", "A > B", None]
    frame = pd.DataFrame({"=name": pd.Categorical(texts), "cost": -2.5}, index=["=i"] * 10)
    content = csv_bytes(frame, index=True)
    header, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig")))
    assert header == ["index", "'=name", "cost"]
    escaped = ["'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "'\t'=1", "' =1"]
    assert [row[1] for row in rows] == [*escaped, "a;'=1", "-1.5", "A > B", ""]
    assert {(row[0], row[2]) for row in rows} == {("'=i", "-2.5")}
    assert csv_bytes(pd.DataFrame({"é": [1]}), bom=False) == "é\n1\n".encode()


def test_in_a_workbook_text_stays_text():
    frame = pd.DataFrame({"id": ["007", "=1+1", "a\x07"], "act": pd.array([True, None, False])})
    sheet = openpyxl.load_workbook(io.BytesIO(xlsx_bytes(frame))).active
    assert list(sheet.values)[1:] == [("007", True), ("=1+1", None), ("a", False)]
    assert sheet["A3"].data_type == "s"
