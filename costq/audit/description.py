"""What the records hold, as tidy tables: rows, columns and testing patterns."""

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort.cohort import Cohort
from ..cohort.files.table import LeftOut
from ..cohort.roles.order import assumed_order
from ..cohort.values.learned import Column
from ..wording import count, listing, quoted


def headline(cohort: Cohort) -> str:
    patients = len(np.unique(cohort.patient))
    who = count(patients, "patient")
    who = who if patients == len(cohort) else f"{count(len(cohort), 'record')} of {who}"
    if cohort.schema.binary:
        disease = cohort.spec.disease or "the event"
        who += f", {int(cohort.outcome.sum()):,} ({cohort.outcome.mean():.0%}) with {disease}"
    label = "Synthetic cohort: " if cohort.spec.synthetic else ""
    sentences = [f"{label}{who}.", f"{int(cohort.has.all(axis=1).sum()):,} had every test."]
    if others := len(cohort.unverified):
        sentences.append(f"Another {others:,} {'has' if others == 1 else 'have'} no outcome.")
    if cohort.spec.prevalence:
        sentences.append(f"Results are for a prevalence of {100 * cohort.spec.prevalence:.3g}%.")
    elif cohort.spec.weight:
        sentences.append("Results are weighted to the population.")
    return " ".join(sentences)


def order_sentence(cohort: Cohort) -> str:
    spec = cohort.spec
    if cohort.order_source == "columns":
        return f"The order of tests comes from the columns {quoted(spec.order)}."
    if cohort.order_source == "dates":
        columns = dict.fromkeys(test.date for test in spec.tests if test.date) or [spec.time]
        return f"The order of tests comes from the dates in {quoted(columns)}."
    if len(spec.tests) == 1:
        return "There is one test, so there is no order to know."
    return assumed_order(spec)


def row_table(cohort: Cohort) -> pd.DataFrame:
    """From the rows read to the rows used."""
    reading = cohort.reading
    lines = [("Read", reading.rows_read, "")]
    if export := reading.reshaping:
        lines = [("Read", export.rows_read, ""), *map(_left_out, export.left_out)]
        lines.append(("Combined into one for each patient", export.patients, ""))
    lines += map(_left_out, reading.left_out)
    return pd.DataFrame([*lines, ("Used", len(cohort), "")], columns=["step", "rows", "where"])


def _left_out(part: LeftOut) -> tuple[str, int, str]:
    return f"Left out: {part.reason}", part.count, part.rows


def column_table(cohort: Cohort) -> pd.DataFrame:
    """How each column was read. `blank` counts only rows that had the column's test."""
    spec, everyone = cohort.spec, np.ones(len(cohort), dtype=bool)
    outcome = "" if cohort.schema.binary else _spread(cohort.outcome, spec.units.get(spec.outcome))
    lines = [(spec.outcome, "outcome", cohort.reading.outcome, len(cohort), 0, outcome)]
    for columns, values, role in (
        (cohort.schema.columns, cohort.values, "baseline"),
        (cohort.adjuster_columns, cohort.adjusters, "adjusted for"),
    ):
        for column, own in zip(columns, values.T, strict=True):
            tested = everyone if column.test is None else cohort.has[:, column.test]
            known = own[~np.isnan(own)]
            lines.append(
                (
                    column.name,
                    role if column.test is None else spec.tests[column.test].name,
                    "categories" if column.categories else "number",
                    len(known),
                    int(tested.sum()) - len(known),
                    _describe(column, known, spec.units.get(column.name, column.unit)),
                )
            )
    return pd.DataFrame(lines, columns=["column", "role", "read_as", "filled", "blank", "values"])


def _describe(column: Column, known: Floats, unit: str) -> str:
    if column.categories or column.zero_one:
        labels = column.categories or ("0", "1")
        counts = np.bincount(known.astype(int), minlength=len(labels))
        return listing((f"{c} ({n:,})" for c, n in zip(labels, counts, strict=True)), most=8)
    return _spread(known, unit) if len(known) else ""


def _spread(known: Floats, unit: str | None) -> str:
    low, middle, high = (
        f"{float(f'{mark:.3g}'):,.10g}" for mark in np.quantile(known, (0.05, 0.5, 0.95))
    )
    return f"median {middle}{f' {unit}' if unit else ''}; 90% from {low} to {high}"


def pattern_table(cohort: Cohort) -> pd.DataFrame:
    """Patients and events on each path that the records show, commonest first."""
    names = [test.name for test in cohort.spec.tests]
    key = (cohort.order + 1) @ (len(names) + 1) ** np.arange(len(names))
    _, first, position, sizes = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )
    paths = [" > ".join(names[k] for k in cohort.order[row] if k >= 0) for row in first]
    table = pd.DataFrame({"path": [path or "none" for path in paths], "patients": sizes})
    table["share"] = sizes / len(cohort)
    totals = np.bincount(position, cohort.outcome)
    if cohort.schema.binary:
        table["events"] = totals.round().astype(int)
    else:
        table["mean_outcome"] = totals / sizes
    return table.sort_values("patients", ascending=False, kind="stable", ignore_index=True)
