"""The newest version of the policy file, key by key. docs/policy-file.md says what each means.

The keys belong to the format. If a field is renamed, keep its key: `old=Key(TEXT, "new")`. A key
that older files lack says what they meant: `new=Key(FLAG, absent=False)`. Once a version is
released, any change needs the next version, a step in `migrations.py`, and samples in the tests.
"""

import math
from typing import Any

from ...cohort.schema import Column, Schema
from ...cohort.spec import Spec
from ...engine.encoding import Coding, Encoder, Scale
from ...engine.kin import Kin
from ...engine.learners.blend import Blend
from ...engine.learners.curves import Terms
from ...engine.learners.regressions import Basis, EstimatorContrast, RidgeContrast
from ...engine.learners.smooth import Smooth
from ...engine.learners.trees import Forest
from ...engine.losses import Link, Loss
from ...engine.overlap import OverlapModel
from ...engine.risks import ReadyMadeRisk, Risks, UsersRisk
from ...engine.solving.action import ActionRule
from ...engine.solving.consequences import Consequences
from ...engine.solving.goal import Goal
from ...engine.solving.rules import Rules
from ...notes import Note
from ..edge_summary import EdgeSummary, RiskShift
from ..fitted import FittedPolicy, Origin
from .codecs import (
    FLAG,
    FLOATS,
    INTEGER,
    INTEGERS,
    NUMBER,
    OBJECT,
    TEXT,
    Codec,
    Key,
    Store,
    expect,
    many,
    mapping,
    one_of,
    optional,
    record,
    row,
)

STATE = INTEGER
EDGE = row(STATE, INTEGER)

# How patients are read

SPEC = Codec(lambda spec, _: spec.to_dict(), lambda stored, _: Spec.from_dict(stored))
COLUMN = record(
    Column,
    name=TEXT,
    categories=many(TEXT),
    test=optional(INTEGER),
    unit=TEXT,
    zero_one=FLAG,
    empty=FLAG,
    fractions=Key(FLAG, absent=False),
    dilutions=Key(FLAG, absent=False),
    rules=Key(INTEGER, absent=1),
)
READING = record(
    Schema,
    spec=SPEC,
    columns=many(COLUMN),
    binary=FLAG,
)

# Risks

SCALE = record(Scale, anchor=NUMBER, knee=NUMBER, centre=NUMBER, spread=NUMBER)
CODING = record(
    Coding,
    test=optional(INTEGER),
    scale=optional(SCALE),
    curved=FLAG,
    shares=many(NUMBER),
    flags_blank=FLAG,
    marks=many(NUMBER),
    often_blank=Key(FLAG, absent=False),
)
KIN = record(Kin, columns=many(INTEGER), means=FLOATS, covariance=FLOATS)
TERMS = record(Terms, factors=INTEGERS, size=FLOATS)
SMOOTH = record(Smooth, terms=TERMS, coefficients=FLOATS)
FOREST = record(
    Forest,
    tree=INTEGERS,
    feature=INTEGERS,
    threshold=FLOATS,
    left_leaves=INTEGERS,
    leaf_values=FLOATS,
)
RISK_MODEL = one_of(
    blend=record(Blend, parents=many(STATE), smooth=SMOOTH, forest=optional(FOREST)),
    estimator=record(UsersRisk, model=OBJECT),
    ready_made=record(ReadyMadeRisk, model=OBJECT, reading=Key(READING, "schema")),
)
RISKS = record(
    Risks,
    encoder=record(Encoder, codings=many(CODING), kin=Key(many(KIN), absent=())),
    link=record(Link, binary=FLAG, centre=NUMBER, spread=NUMBER),
    curves=FLOATS,
    shift=Key(NUMBER, absent=0.0),
    shift_steers=Key(FLAG, absent=False),
    models=mapping(STATE, RISK_MODEL),
)

# Decisions

LOSS = record(Loss, name=TEXT, threshold=optional(NUMBER))
ACTION = record(
    ActionRule, recall=optional(NUMBER), threshold=optional(NUMBER), confidence=optional(NUMBER)
)
CONSEQUENCES = record(
    Consequences,
    cost=many(NUMBER),
    health=many(NUMBER),
    willingness=optional(NUMBER),
    harms=many(NUMBER),
)
GOAL = record(
    Goal,
    costs=many(NUMBER),
    loss=LOSS,
    budget=optional(NUMBER),
    cost_weight=optional(NUMBER),
    action=ACTION,
    consequences=Key(optional(CONSEQUENCES), absent=None),
    for_value=Key(FLAG, absent=False),
)
BASIS = record(
    Basis, state=STATE, centre=NUMBER, spread=NUMBER, terms=TERMS, group_sizes=many(INTEGER)
)
RIDGE = record(
    RidgeContrast,
    basis=BASIS,
    loss=LOSS,
    coefficients=FLOATS,
    prior=Key(optional(FLOATS), absent=None),
)
BENEFIT = one_of(
    ridge=RIDGE,
    estimator=record(EstimatorContrast, state=STATE, models=many(OBJECT), model_of_column=INTEGERS),
)
FLAGS = Codec(
    lambda flags, store: INTEGERS.write(flags.astype(int), store),
    lambda stored, store: INTEGERS.read(stored, store) != 0,
)
RULES = record(
    Rules,
    benefits=mapping(EDGE, BENEFIT),
    charges=FLOATS,
    loss=LOSS,
    margin=NUMBER,
    tie_break=NUMBER,
    dropped=Key(mapping(EDGE, FLAGS), absent={}),
)

# What a reader is told


def _write_note(note: Note, _: Store) -> Any:
    counts = {name: float(n) for name, n in note.counts.items() if math.isfinite(n)}
    text = str(note.impersonal())
    return {"code": note.code, "severity": note.severity, "counts": counts, "text": text}


def _read_note(stored: Any, store: Store) -> Note:
    if stored["severity"] not in ("warning", "info"):
        raise ValueError(f"a note's severity is {stored['severity']!r:.40}")
    counts = {name: NUMBER.read(n, store) for name, n in stored["counts"].items()}
    counts = {name: int(n) if n.is_integer() else n for name, n in counts.items()}
    text, code = expect(stored["text"], str), expect(stored["code"], str)
    return Note(text, code, stored["severity"], counts)


NOTE = Codec(_write_note, _read_note)
ORIGIN = record(
    Origin,
    version=TEXT,
    method=TEXT,
    seed=INTEGER,
    patients=INTEGER,
    cohort_digest=TEXT,
    model_digest=TEXT,
    prevalence=Key(optional(NUMBER), absent=None),
    notes=many(NOTE),
)
OVERLAP = record(OverlapModel, model=SMOOTH, least=NUMBER)
SHIFT = record(RiskShift, variance=RIDGE, least_variance=NUMBER, band_edges=FLOATS, shapes=FLOATS)
SUMMARY = record(EdgeSummary, overlap=Key(optional(OVERLAP), "reach"), shift=SHIFT)

POLICY = record(
    FittedPolicy,
    reading=Key(READING, "schema"),
    origin=ORIGIN,
    goal=GOAL,
    cost_weight=NUMBER,
    expected_cost=NUMBER,
    risks=RISKS,
    rules=RULES,
    summaries=mapping(EDGE, SUMMARY),
    threshold=optional(NUMBER),
    notes=Key(many(NOTE), absent=()),
)
