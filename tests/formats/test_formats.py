"""Files stored by earlier releases open whole. Never rewrite a sample: add a folder beside it.

Each folder holds one format version's policies, learned from synthetic records, and the answers
that they gave when they were saved. `write_samples.py` makes such a folder.
"""

import io
import json
import pickle
import tomllib
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import costq
from costq.policy.file.migrations import VERSION
from costq.policy.policy import fitted_policy
from tests.formats.write_samples import answers

HERE = Path(__file__).parent
POLICIES = sorted(HERE.glob("v*/*.costq"))
PICKLES = sorted(p for p in HERE.glob("v*/*") if p.suffix not in (".costq", ".csv", ".toml"))


def name_of(path):
    return f"{path.parent.name}/{path.name}"


def test_every_format_version_has_a_sample():
    manifests = [json.loads(zipfile.Path(path, "manifest.json").read_text()) for path in POLICIES]
    assert {own["format_version"] for own in manifests} == set(range(1, VERSION + 1))


@pytest.mark.parametrize("path", POLICIES + PICKLES, ids=name_of)
def test_a_stored_policy_gives_the_answers_it_gave(path):
    """Also once saved anew. The oldest answers were stored to ten digits."""
    expected = pd.read_csv(path.with_suffix(".csv"))
    policy = pickle.loads(pickle.dumps(costq.load_policy(path, trust_pickle=path in PICKLES)))
    found = pd.read_csv(io.StringIO(answers(policy, path.parent).to_csv()))[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("path", PICKLES, ids=name_of)
def test_a_stored_pickle_needs_trust(path):
    with pytest.raises(costq.InputError, match=r"policy\.save"):
        costq.load_policy(path)


def test_a_pickle_of_the_first_release_opens_as_whole_as_its_file():
    pickled = costq.load_policy(HERE / "v1/every_key.z", trust_pickle=True)
    assert pickled.to_bytes() == costq.load_policy(HERE / "v1/binary.costq").to_bytes()


def test_the_first_releases_samples_have_trees():
    models = fitted_policy(costq.load_policy(HERE / "v1_kinds/log.costq")).risks.models
    assert any(model.forest for model in models.values())


def test_the_first_releases_sentences_become_coded_notes():
    notes = costq.load_policy(HERE / "v1/binary.costq").notes
    assert {(note.code, note.severity, note.counts.get("share")) for note in notes} == {
        ("synthetic", "info", None),
        ("closed-state", "info", None),
        ("poor-overlap", "warning", 0.18),
    }


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/spec.toml")), ids=name_of)
def test_a_stored_spec_keeps_every_key(path):
    assert costq.Spec.load(path).to_dict() == tomllib.loads(path.read_text(encoding="utf-8"))


def test_a_stored_policy_keeps_its_settings():
    policy = costq.load_policy(HERE / "v1/binary.costq")
    assert policy.spec == costq.Spec.load(HERE / "v1/spec.toml")
    assert (policy.budget, policy.loss, policy.threshold) == (22, "decision", 0.3)
    assert policy.costs == {"Blood": 10, "Scan": 30, "Panel": 20}
