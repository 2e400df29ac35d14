"""Fixtures that many test files share. Fitted models are made once, so never change them."""

import os
import sys
from pathlib import Path

import pytest

import costq
from tests.engine.worlds import as_ordered, fit, patients, spec_of

MAIN = sys.modules["__main__"]


@pytest.fixture(autouse=True)
def main_module_restored(monkeypatch):
    """AppTest leaves the dashboard as `__main__`, which a later worker process would then run."""
    monkeypatch.setitem(sys.modules, "__main__", MAIN)


@pytest.fixture(scope="session")
def real_cohorts():
    """The folder of public cohorts and their specs, which may not be copied into the project."""
    folder = os.environ.get("COSTQ_COHORTS")
    if not folder:
        pytest.skip("set COSTQ_COHORTS to the folder of real cohorts")
    if not Path(folder).is_dir():
        pytest.fail(f"COSTQ_COHORTS is {folder}, which is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def binary_model():
    """743 synthetic men: baseline PCPT, tests PHI (100) and MPS (760), outcome high_grade."""
    return _fit_example("trial-size")


@pytest.fixture(scope="session")
def continuous_model():
    """The diabetes records: complete, with tests Lipids (30) and Glucose (10)."""
    return _fit_example("diabetes")


def _fit_example(name):
    from costq.simulation.examples import EXAMPLES  # pandas loads only for tests that need it

    return costq.CostQ(random_state=0).fit(EXAMPLES[name].cohort())


@pytest.fixture(scope="session")
def two_tests():
    """A (10) and B (30) are equally informative, and were ordered selectively."""
    return fit(as_ordered(patients(3000)), spec_of(10, 30))


@pytest.fixture(scope="session")
def new_patients():
    return patients(4000, seed=1)


@pytest.fixture(scope="session")
def perfect_scan():
    """One in five is ill, nothing tells who beforehand, and a Scan at 100 is never wrong."""
    import numpy as np
    import pandas as pd

    ill = np.arange(2000) % 5 == 0
    table = pd.DataFrame({"y": ill, "ward": 1, "scan": np.where(ill, "abnormal", "normal")})
    tests = [{"name": "Scan", "columns": ["scan"], "cost": 100}]
    spec = costq.Spec.from_dict({"outcome": "y", "baseline": ["ward"], "tests": tests})
    return costq.CostQ(n_jobs=1).fit(costq.read_cohort(table, spec))
