import csv
import io

import pandas as pd
import pytest

from costq import Spec, read_cohort
from costq.cohort.export import csv_bytes
from costq.cohort.guess import column_values, guess_spec, needs_event
from costq.cohort.load import read_table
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
