"""From a table and its spec to a cohort."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from .cohort import Cohort
from .schema import Column, Schema, encode, labels, load
from .spec import Spec


def read_cohort(source: Any, spec: Spec) -> Cohort:
    table = load(source, spec)
    table = table[table[spec.outcome].notna()]

    def column(name: str, test: int | None = None) -> Column:
        numeric = pd.api.types.is_numeric_dtype(table[name]) and name not in spec.categorical
        return Column(
            name, () if numeric else tuple(sorted(set(labels(table[name]).dropna()))), test
        )

    columns = [column(name) for name in spec.baseline]
    columns += [column(name, k) for k, test in enumerate(spec.tests) for name in test.columns]
    cells = table[spec.outcome]
    outcome = np.asarray(labels(cells) == spec.event if spec.event else cells, dtype=float)
    schema = Schema(spec, tuple(columns), bool(np.isin(outcome, (0, 1)).all()))
    patients = schema.read_patients(table)
    order = np.argsort(~patients.has, axis=1, kind="stable").astype(np.int8)
    order[~np.take_along_axis(patients.has, order, axis=1)] = -1
    codes = {key: k for k, test in enumerate(spec.tests) for key in (test.name, str(k + 1))}
    for step, name in enumerate(spec.order):
        order[:, step] = labels(table[name]).map(codes).astype(float).fillna(-1)
    adjusters = tuple(column(name) for name in spec.adjust_for)
    return Cohort(
        schema=schema,
        values=patients.values,
        has=patients.has,
        outcome=outcome,
        order=order,
        order_source="columns" if spec.order else "assumed",
        patient=pd.factorize(table[spec.id])[0] if spec.id else np.arange(len(table)),
        adjusters=np.array([encode(table, c) for c in adjusters]).reshape(-1, len(table)).T,
        adjuster_columns=adjusters,
        subgroups={name: pd.Categorical(labels(table[name])) for name in spec.subgroups},
        risk_score=np.asarray(table[spec.risk_score], float) if spec.risk_score else None,
        index=table.index,
        notes=(),
        digest=hashlib.sha256(
            patients.values.tobytes()
            + outcome.tobytes()
            + order.tobytes()
            + spec.to_toml().encode()
        ).hexdigest(),
    )
