"""Saving and opening a policy."""

import hashlib
import io
import json
import pickle
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

import costq
from costq.notes import Note
from costq.policy.file import archive
from costq.policy.policy import Policy, fitted_policy
from tests.engine.worlds import as_ordered, fit, patients, spec_of, with_outcome

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)


def draw(n, seed):
    """With cut-offs, so that trees are saved too, and a category and an id."""
    table = patients(n, seed=seed)
    table = with_outcome(table, np.where((table["x"] > 0) & (table["a"] > 0), 3, -2) + table["b"])
    return table.assign(sex=np.resize(["F", "M"], n), id=[f"MRN{k:06}" for k in range(n)])


@pytest.fixture(scope="module")
def records():
    return as_ordered(draw(2500, 0))


@pytest.fixture(scope="module")
def policy(records):
    policy = fit(records, spec_of(10, 30, baseline=["x", "sex"], id="id")).policy(budget=15)
    assert any(model.forest for model in fitted_policy(policy).risks.models.values())
    return policy


@pytest.fixture(scope="module")
def packed(policy):
    return policy.to_bytes()


@pytest.fixture(scope="module")
def new():
    return draw(60, 1)


def load(packed):
    return costq.load_policy(io.BytesIO(packed))


def members_of(packed):
    with zipfile.ZipFile(io.BytesIO(packed)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as opened:
        for name, content in members.items():
            opened.writestr(name, content)
    return packed.getvalue()


def resealed(members, **changes):
    """With a manifest that matches, as another program that writes the format would leave it."""
    manifest = json.loads(members["manifest.json"])
    digests = {name: hashlib.sha256(members[name]).hexdigest() for name in manifest["sha256"]}
    return zipped(
        {**members, "manifest.json": json.dumps({**manifest, "sha256": digests, **changes})}
    )


def test_a_new_process_gives_the_same_answers_without_the_learning_libraries(policy, new, tmp_path):
    policy.save(tmp_path / "p.costq")
    new.to_parquet(tmp_path / "new.parquet")
    script = (
        "import sys, costq\n"
        "costq.load_policy('p.costq').apply('new.parquet').to_parquet('walked.parquet')\n"
        "assert not {'lightgbm', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert pd.read_parquet(tmp_path / "walked.parquet").to_dict("list") == policy.apply(
        new
    ).to_dict("list")


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize(
    "goal", [{"budget": 0}, {"cost_weight": 0.001, "loss": "decision", "threshold": 0.2}], ids=str
)
def test_an_opened_policy_is_the_saved_one(method, goal):
    saved = fit(as_ordered(patients(300)), spec_of(10, 30), method=method, folds=2).policy(**goal)
    opened = load(saved.to_bytes())
    assert opened.to_bytes() == saved.to_bytes()
    for name in ("spec", "budget", "cost_weight", "costs", "loss", "threshold", "notes"):
        assert getattr(opened, name) == getattr(saved, name)
    for unavailable in ([], ["A"], ["B"]):
        ours, theirs = (p.recommend({"x": -1}, unavailable=unavailable) for p in (saved, opened))
        assert ours.options.equals(theirs.options)
        assert (ours.next_test, ours.risk) == (theirs.next_test, theirs.risk)


def leaves(node, place=()):
    """Every value of a JSON document, with the keys that lead to it."""
    if not isinstance(node, dict | list):
        yield place, node
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield from leaves(child, (*place, key))


def test_the_file_holds_no_patients_values(policy, packed, records):
    members = members_of(packed)
    assert b"MRN" not in b"".join(members.values())
    described = [v for _, v in leaves(json.loads(members["policy.json"])) if isinstance(v, float)]
    stored = np.r_[np.frombuffer(members["floats.bin"], "<f8"), described]
    raw = records[["x", "sex", "a", "b"]].assign(sex=0.0).to_numpy()
    encoded = fitted_policy(policy).risks.encoder(raw)
    values, counts = np.unique(np.r_[raw.ravel(), encoded.ravel()].round(12), return_counts=True)
    own = values[counts == 1]  # those that would single a patient out
    assert len(own) > 2 * len(records)
    assert not np.isin(own, stored.round(12)).any()


@SEEDED
@given(share=st.floats(0, 1, exclude_max=True))
def test_a_cut_off_file_is_refused(packed, share):
    with pytest.raises(costq.InputError):
        load(packed[: int(share * len(packed))])


@SEEDED
@given(data=st.data(), flips=st.integers(1, 255))
def test_a_changed_byte_is_refused_or_changes_nothing(packed, data, flips):
    headers = st.integers(0, 300) | st.integers(len(packed) - 300, len(packed) - 1)
    damaged = bytearray(packed)
    damaged[data.draw(headers | st.integers(0, len(packed) - 1))] ^= flips
    try:
        opened = load(bytes(damaged))
    except costq.InputError:
        return
    assert opened.to_bytes() == packed


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@SEEDED
@given(data=st.data(), value=st.sampled_from([None, -1, 0, 7, 10**6, 0.5, "text", [], {}, True]))
def test_a_misshapen_file_fails_when_opened_and_not_in_use(packed, new, data, value):
    members = members_of(packed)
    node = document = json.loads(members["policy.json"])
    *way, last = data.draw(st.sampled_from([place for place, _ in leaves(document)]))
    for key in way:
        node = node[key]
    node[last] = value
    try:
        walked = load(resealed({**members, "policy.json": json.dumps(document).encode()})).apply(
            new
        )
    except costq.InputError:
        return
    assert walked["risk"].between(0, 1).all()


@pytest.mark.parametrize(
    "change",
    [{"name": "z"}, {"test": 1}, {"test": True}, {"categories": "FM"}, {"categories": ["F", "f"]},
     {"categories": [1]}, {"unit": None}, {"more": 1}],
)  # fmt: skip
def test_an_altered_column_is_refused(packed, change):
    members = members_of(packed)
    document = json.loads(members["policy.json"])
    document["reading"]["columns"][1] |= change
    with pytest.raises(costq.InputError, match="damaged"):
        load(resealed({**members, "policy.json": json.dumps(document).encode()}))


def test_the_manual_has_every_key(packed):
    manual = (Path(__file__).parents[2] / "docs/policy-file.md").read_text(encoding="utf-8")
    document = json.loads(members_of(packed)["policy.json"])
    places = [place for place, _ in leaves(document) if not {"spec", "counts"} & set(place)]
    keys = {key for place in places for key in place if isinstance(key, str)} - {"start", "shape"}
    assert {key for key in keys if f"`{key}`" not in manual} == set()


def test_a_saved_note_keeps_its_code_and_counts_and_names_no_patient(policy):
    note = Note("Row 17 holds 9999.", "far", "warning", {"rows": 1, "share": 0.25}, "One is far.")
    fitted = fitted_policy(policy)
    noted = Policy(replace(fitted, origin=replace(fitted.origin, notes=(note,))))
    for opened in (load(noted.to_bytes()), pickle.loads(pickle.dumps(noted))):
        (kept,) = opened.notes
        assert (kept, kept.code, kept.severity) == ("One is far.", "far", "warning")
        assert kept.counts == note.counts


def test_a_pickle_names_none_of_our_classes(policy, packed):
    named = []

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.append((module, name))
            return super().find_class(module, name)

    assert Watching(io.BytesIO(pickle.dumps(policy))).load().to_bytes() == packed
    assert named == [("costq", "_unpickle_policy")]


@pytest.mark.parametrize("content", [b"", b"x,a\n1,2\n", b"\x80\x04cut", pickle.dumps([1])])
def test_trust_does_not_make_a_policy_of_another_file(content):
    with pytest.raises(costq.InputError, match="The file"):
        costq.load_policy(io.BytesIO(content), trust_pickle=True)


@pytest.mark.parametrize("member", ["policy.json", "floats.bin", "integers.bin"])
def test_an_edited_member_is_refused(packed, member):
    members = members_of(packed)
    with pytest.raises(costq.InputError, match=f"{member} was changed"):
        load(zipped({**members, member: b" " + members[member][1:]}))


def test_a_newer_format_asks_for_an_upgrade(packed):
    assert load(resealed(members_of(packed))).to_bytes() == packed
    with pytest.raises(costq.InputError, match="Upgrade"):
        load(resealed(members_of(packed), format_version=archive.VERSION + 1))


def test_a_file_that_unpacks_past_the_limit_is_refused(packed, monkeypatch):
    monkeypatch.setattr(archive, "LARGEST", len(packed))
    with pytest.raises(costq.InputError, match="unpacks to over"):
        load(packed)


@pytest.mark.parametrize("protocol", [0, pickle.HIGHEST_PROTOCOL])
def test_a_pickle_is_refused_and_runs_no_code(tmp_path, protocol):
    class Touches:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    with pytest.raises(costq.InputError, match=r"policy\.save"):
        load(pickle.dumps(Touches(), protocol))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "content", [b"", b"x,a,b\n1,2,3\n", zipped({"sheet.xml": "<a/>"})], ids=["empty", "csv", "zip"]
)
def test_other_files_are_refused_by_name(tmp_path, content):
    (tmp_path / "other.costq").write_bytes(content)
    with pytest.raises(costq.InputError, match=r"other\.costq"):
        costq.load_policy(tmp_path / "other.costq")


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for source in (tmp_path / "absent.costq", tmp_path):
        with pytest.raises(costq.InputError, match="Cannot read"):
            costq.load_policy(source)


@pytest.mark.parametrize(
    "learners",
    [{"risk": LogisticRegression()}, {"final": costq.NadarayaWatson()}],
    ids=["own risk model", "smoother that keeps rows"],
)
def test_a_policy_on_other_learners_points_to_joblib_which_works(learners, tmp_path):
    table = patients(200)
    policy = fit(table, spec_of(1, 1), folds=2, **learners).policy(cost_weight=0.05)
    with pytest.raises(costq.InputError, match=r"joblib\.dump"):
        policy.save(tmp_path / "p.costq")
    assert not list(tmp_path.iterdir())
    joblib.dump(policy, tmp_path / "p.joblib")
    trusted = costq.load_policy(tmp_path / "p.joblib", trust_pickle=True)
    for opened in (joblib.load(tmp_path / "p.joblib"), trusted):
        assert opened.apply(table).equals(policy.apply(table))


def test_a_save_that_fails_halfway_leaves_the_old_file_and_no_other(policy, tmp_path, monkeypatch):
    target, write = tmp_path / "p.costq", Path.write_bytes
    target.write_bytes(b"the old policy")

    def fills_the_disk(path, content):
        write(path, content[:100])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fills_the_disk)
    with pytest.raises(costq.InputError, match="No space left"):
        policy.save(target)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_bytes() == b"the old policy"
