import pytest

from costq import Spec, read_cohort
from costq.audit.audit import audit
from tests.cohort.samples import noted


def load(folder, name):
    return read_cohort(folder / name, Spec.load((folder / name).with_suffix(".toml")))


@pytest.mark.parametrize(
    ("name", "rows", "patients", "events"),
    [
        ("heart.csv", 920, 920, 509),
        ("thyroid.csv", 9172, 9172, 2401),
        ("prostate_mri.csv", 1500, 1476, 425),
        ("appendicitis.xlsx", 780, 780, 463),
    ],
)
def test_counts_equal_the_published_ones(real_cohorts, name, rows, patients, events):
    cohort = load(real_cohorts, name)
    assert (len(cohort), cohort.patient.max() + 1, cohort.outcome.sum()) == (rows, patients, events)


def test_each_cohorts_trap_is_reported(real_cohorts):
    assert noted(load(real_cohorts, "appendicitis.xlsx"), "rows-left-out", "rows 784 and 785")
    assert noted(load(real_cohorts, "thyroid.csv"), "far-values", "'age'")
    warnings = audit(load(real_cohorts, "heart.csv")).warnings
    (warning,) = (own for own in warnings if own.code == "testing-follows-subgroup")
    assert "Of the 299 who had every test, 297 are from 'cleveland'" in warning
