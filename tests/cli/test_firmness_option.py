"""`--firmness`, on `fit` and `report`."""

import json
from pathlib import Path

import pytest

RECORDS = "men.csv --spec men.toml --budget 200"


@pytest.fixture
def run(costq_command, monkeypatch):
    monkeypatch.setattr("costq.comparison.refits.REFITS", 2)
    monkeypatch.setattr("costq.comparison.refits._SHARES", (0.5,))
    costq_command("simulate prostate --n 300 --out men.csv")
    return costq_command


def test_fit_gives_the_shares_and_the_curve(run):
    record = json.loads(run(f"fit {RECORDS} --out p.costq --firmness --json").out)
    assert record["firmness"]["refits"] == 2
    assert record["firmness"]["steps"][0]["results"] == "none"
    first, last = record["learning_curve"]
    assert (first["patients"], first["change"], last["patients"]) == (120, None, 240)
    assert last["estimate"] == pytest.approx(record["metrics"]["prediction_loss"]["estimate"])


def test_the_report_gains_the_section(run):
    assert run(f"report {RECORDS} --out r.html --firmness").code == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "A refit orders the same tests" in page
    assert "Going from 120 to 240 patients" in page
