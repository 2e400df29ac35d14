"""Files stored by earlier releases open whole. Never rewrite a sample: add a folder beside it.

Each folder holds one format version's policies, learned from synthetic records, and the answers
that they gave when they were saved.
"""

import json
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import costq
from costq.policy.archive import FORMAT_VERSION

HERE = Path(__file__).parent
POLICIES = sorted(HERE.glob("v*/*.costq"))


def name_of(path):
    return f"{path.parent.name}/{path.name}"


def answers(policy, folder):
    """What `apply` says, and the first advice with each test unavailable in turn."""
    patients = pd.read_csv(folder / "patients.csv")
    table = policy.apply(patients)
    baselines = patients[list(policy.spec.baseline)].to_dict("records")
    for test in policy.spec.tests:
        advice = [policy.recommend(known, unavailable=[test.name]) for known in baselines]
        table[f"first without {test.name}"] = [own.next_test or "" for own in advice]
    table["benefit"] = [policy.recommend(k).options["expected_benefit"].max() for k in baselines]
    return table


def test_every_format_version_has_a_sample():
    manifests = [json.loads(zipfile.Path(path, "manifest.json").read_text()) for path in POLICIES]
    assert {own["format_version"] for own in manifests} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("path", POLICIES, ids=name_of)
def test_a_stored_policy_gives_the_answers_it_gave(path):
    expected = pd.read_csv(path.with_suffix(".csv"), keep_default_na=False)
    found = answers(costq.load_policy(path), path.parent)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-7)


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/spec.toml")), ids=name_of)
def test_a_stored_spec_keeps_every_key(path):
    assert costq.Spec.load(path).to_dict() == tomllib.loads(path.read_text(encoding="utf-8"))


def test_a_stored_policy_keeps_its_settings():
    policy = costq.load_policy(HERE / "v1/binary.costq")
    assert policy.spec == costq.Spec.load(HERE / "v1/spec.toml")
    assert (policy.budget, policy.loss, policy.threshold) == (22, "decision", 0.3)
    assert policy.costs == {"Blood": 10, "Scan": 30, "Panel": 20}
