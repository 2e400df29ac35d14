"""One list of notes: the same codes in every output, and no patient in a saved one."""

import io
import pickle
import zipfile

import numpy as np
import pytest

import costq
from costq.audit.audit import audit
from costq.audit.findings import in_full
from costq.notes import Note, gravest_first, info
from tests import note_codes
from tests.engine.worlds import patients, spec_of

PLANTED = {"outcome-given-away", "far-values", "blank-ids"}


def codes(notes):
    return [note.code for note in notes]


@pytest.fixture(scope="module")
def model():
    table = patients(400)
    table["leak"] = 4 * table["y"] + np.random.default_rng(0).random(400)
    table["id"] = [f"MRN{k}" if k != 276 else None for k in range(400)]
    table.loc[317, "x"] = 65_511
    cohort = costq.read_cohort(table, spec_of(1, 1, baseline=["x", "leak"], id="id"))
    return costq.CostQ(evaluation_folds=2, folds=2).fit(cohort)


def test_the_same_list_reaches_every_output(model):
    policy = model.policy(cost_weight=0.01)
    saved = costq.load_policy(io.BytesIO(policy.to_bytes()))
    expected = [(n, n.code, n.severity, n.counts) for n in model.notes_]
    assert set(codes(model.notes_)) >= PLANTED
    assert model.notes_[0].code == "outcome-given-away"
    for notes in (
        policy.notes,
        saved.notes,
        model.evaluate(policy).attrs["notes"],
        model.frontier().attrs["notes"],
        [n for n in model.compare(policy, methods=False).notes if n in model.notes_],
    ):
        assert [(n, n.code, n.severity, n.counts) for n in notes] == expected
    assert codes(audit(model.cohort_).warnings) == [
        note.code for note in model.notes_ if note.severity == "warning"
    ]
    assert set(codes(costq.validate(saved, model.cohort_).attrs["notes"])) >= PLANTED


def test_only_those_who_hold_the_records_are_told_the_cells(model):
    with zipfile.ZipFile(io.BytesIO(model.policy(budget=1).to_bytes())) as file:
        stored = b" ".join(file.read(name) for name in file.namelist() if name.endswith(".json"))
    assert b"far-values" in stored
    assert b"65,511" not in stored
    full = in_full(model.notes_, model.cohort_)
    assert codes(full) == codes(model.notes_)
    for secret in ("65,511", "317", "276"):
        assert secret in " ".join(full)
        assert secret not in " ".join(model.notes_)


def test_a_note_survives_pickling_and_is_listed_once():
    mild, grave = Note("a", "unheard-of", "info", {"rows": 2}), Note("b", "unheard-of", "warning")
    copy = pickle.loads(pickle.dumps(mild))
    assert (copy, copy.code, copy.severity, copy.counts) == ("a", "unheard-of", "info", {"rows": 2})
    assert gravest_first([mild, grave, copy]) == (grave, mild)


def test_a_code_cannot_be_declared_twice():
    with pytest.raises(ValueError, match="synthetic"):
        info("synthetic", "Something else.")


def test_the_manual_lists_the_codes_as_declared():
    written = note_codes.PAGE.read_text(encoding="utf-8")
    assert written == note_codes.page_as_declared(), "Run python -m tests.note_codes"
