"""Every command that reads patients takes their results from a second file."""

import json
from pathlib import Path

import pandas as pd

from tests.cohort import exports

RECORDS = "ward.csv --spec ward.toml --results lab.csv"


def test_from_two_files_to_a_policy_and_its_advice(costq_command):
    exports.patients(90).to_csv("ward.csv", index=False)
    exports.results(90).to_csv("lab.csv", index=False)
    Path("ward.toml").write_text(exports.spec(exports.TIMED, exports.LONG).to_toml())

    assert costq_command(f"check {RECORDS} --out built.csv").code == 0
    assert list(pd.read_csv("built.csv")["path"].fillna("")) == list(exports.ward(90)["path"])
    assert costq_command(f"fit {RECORDS} --budget 30 --out ward.costq").code == 0
    judged = json.loads(costq_command(f"validate ward.costq {RECORDS} --json").out)
    assert (judged["rows"], judged["order_source"]) == (90, "dates")
    from_two = costq_command("apply ward.costq ward.csv --results lab.csv").out
    from_built = costq_command("apply ward.costq built.csv")
    assert from_two == from_built.out
    learned, _, listed = from_built.err.partition("About this list:")
    assert learned.startswith("About the policy")
    assert "rows became one" in learned
    assert "rows became one" not in listed
    assert from_two.count("\n") == 91

    refused = costq_command(f"report {RECORDS} --budget 30 --out lab.csv")
    assert (refused.code, "overwrite an input" in refused.err) == (2, True)
