import json
from pathlib import Path

import pandas as pd
import pytest

from costq.simulation.grid import Repetition
from costq.simulation.methods import METHODS

SMALL = "study --scenario crossover --n 300 --setting A --jobs 1"


def test_a_study_writes_its_files_and_resumes(costq_command, monkeypatch):
    first = costq_command(f"{SMALL} --repetitions 1")
    assert "Crossover (synthetic), setting A, n = 300. Repetitions: 1" in first.out
    assert all(method in first.out for method in METHODS)
    assert "Crossover (synthetic)" in Path("costq-study/study.html").read_text(encoding="utf-8")

    ran, run = [], Repetition.run
    monkeypatch.setattr(Repetition, "run", lambda job: ran.append(job.number) or run(job))
    record = json.loads(costq_command(f"{SMALL} --repetitions 2 --json").out)
    assert (ran, record["finished"]) == ([2], 2)
    means = pd.read_csv("costq-study/results.csv").groupby("method")["regret"].mean()
    assert {row["method"]: row["regret"] for row in record["summary"]} == pytest.approx(dict(means))

    costq_command(f"{SMALL} --repetitions 1 --seed 1")
    assert ran == [2, 1]  # another seed reuses nothing


def test_a_study_of_a_complete_cohort(costq_command):
    costq_command("simulate prostate --n 400 --complete --out t.csv")
    result = costq_command(
        "study --cohort t.csv --spec t.toml --budget 300 --repetitions 1 --jobs 1"
    )
    assert "synthetic" in result.out
    summary = pd.read_csv("costq-study/summary.csv")
    assert summary["method"].tolist() == list(METHODS)
    assert summary[["auc", "specificity_90", "g_mean_95"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--scenario nine", "no scenario 'nine'"),
        ("--setting Z", "no setting 'Z'"),
        ("--n 20", "cohort of 20"),
        ("--minutes 0", "--minutes is 0"),
        ("--budget 5", "--budget needs --cohort"),
        ("--cohort men.csv", "needs --spec"),
        ("--cohort men.csv --n 400", "--n does not go with --cohort"),
        ("--cohort men.csv --spec men.toml", "exactly one of"),
        ("--cohort men.csv --spec men.toml --budget 5", "rows lack a test"),
        ("--out men.csv", "as a folder"),
    ],
)
def test_bad_requests(costq_command, options, words):
    costq_command("simulate prostate --n 300 --out men.csv")
    result = costq_command(f"study {options}")
    assert (result.code, result.out) == (2, "")
    assert words in result.err
    assert not Path("costq-study").exists()
