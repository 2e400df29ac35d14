"""Synthetic records as a hospital would export them: patients in one table, results in another."""

import pandas as pd

from ..cohort.spec import Spec

_KEYS = {"id": "patient", "time": "day", "results": {"name": "analyte", "value": "result"}}


def as_exported(records: pd.DataFrame, spec: Spec) -> tuple[pd.DataFrame, pd.DataFrame, Spec]:
    """The patients, their results, and the spec that reads the two. Tests are a day apart."""
    ids = pd.Series([f"P{row:06d}" for row in range(1, len(records) + 1)], records.index)
    results = []
    for listed, test in enumerate(spec.tests):
        place = (
            records[list(spec.order)].eq(test.name).to_numpy().argmax(1) if spec.order else listed
        )
        for column in test.columns:
            own = {"patient": ids, "day": place + 1, "analyte": column, "result": records[column]}
            results.append(pd.DataFrame(own).dropna())
    laboratory = pd.concat(results).sort_values(["patient", "day"], kind="stable")
    patients = records.drop(columns=[*spec.order, *(c for t in spec.tests for c in t.columns)])
    patients.insert(0, "patient", ids)
    keys = {key: value for key, value in spec.to_dict().items() if key != "order"}
    return patients, laboratory, Spec.from_dict(keys | _KEYS)
