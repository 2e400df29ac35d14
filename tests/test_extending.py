"""The examples in docs/architecture.md do what it says, each with no other file touched."""

import re
import shutil
import sys
from importlib.resources import files
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import costq
from costq.audit import findings, traps
from costq.comparison.comparators import rivals
from costq.comparison.evidence import Evidence
from costq.evaluation import measures
from costq.notes import KINDS
from costq.present.compare import sections
from costq.present.compare.topic import Context, topics
from costq.present.measure_words import Words
from tests.engine.worlds import patients, spec_of

MANUAL = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
MEASURE, WARNING, COMPARATOR, SECTION, PAGE = re.findall(r"(?ms)^```py\n(.*?)^```", MANUAL)


@pytest.fixture(scope="module")
def model():
    cohort = costq.read_cohort(patients(200), spec_of(1, 2))
    return costq.CostQ(folds=2, evaluation_folds=2).fit(cohort)


@pytest.fixture
def add_file(tmp_path, monkeypatch):
    def add(package, source):
        (tmp_path / "from_the_manual.py").write_text(source)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])

    yield add
    for name in [name for name in sys.modules if name.endswith(".from_the_manual")]:
        del sys.modules[name]


def test_a_measure(model, monkeypatch):
    monkeypatch.setitem(measures.MEASURES, "yield", None)  # so that it goes again
    exec(MEASURE, vars(measures))
    compared = model.compare(model.policy(budget=1), methods=False)
    people = compared.per_thousand().loc["COST-Q", "estimate"]
    share = compared.measures().loc[("COST-Q", "yield"), "estimate"]
    assert share == pytest.approx(people["cases_found"] / people["procedures_done"], abs=0.005)


def test_a_warning(model, monkeypatch):
    names = dict(vars(traps))
    exec(WARNING, names)
    monkeypatch.setattr(findings, "TRAPS", (*traps.TRAPS, names["small_cohort_warnings"]))
    notes = costq.CostQ(folds=2, evaluation_folds=0).fit(model.cohort_).policy(budget=1).notes
    del KINDS["small-cohort"]
    assert "small-cohort" in [note.code for note in notes]


def test_a_comparator(model, add_file):
    add_file(rivals, COMPARATOR)
    costs = model.compare(model.policy(budget=2)).measures()["estimate"]
    assert costs["Cheapest test", "cost"] == pytest.approx(1)


def test_a_section(model, add_file):
    add_file(sections, SECTION)
    evidence = Evidence.of(model.compare(model.policy(budget=1), methods=False))
    context = Context(evidence, "Always stop", Words.of(evidence.policy))
    printed = topics(evidence)[-1].for_report(context, {})["Number of tests"]
    assert printed.tables["Tests"]["Policy"].tolist() == evidence.policies


def test_a_page(tmp_path):
    shutil.copy(str(files("costq_dashboard") / "app.py"), tmp_path)
    (tmp_path / "views").mkdir()
    (tmp_path / "views" / "spending.py").write_text(PAGE)
    app = AppTest.from_file(str(tmp_path / "app.py"), default_timeout=120)
    app.query_params["cohort"] = "diabetes"
    assert app.run().title[0].value == "Spending"
    assert any("It should spend" in text.value for text in app.markdown)
