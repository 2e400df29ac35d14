"""A cohort: the records as arrays, checked and ready for the engine."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..notes import Note
from .files.table import LeftOut, Provenance, Rows
from .frame import as_dates, as_read, as_text, as_written, path_names
from .layouts.combine import Reshaping
from .roles.order import OrderSource
from .roles.sampling import Unverified
from .schema import Schema
from .spec import Spec
from .values.cells import Cells
from .values.ids import id_texts
from .values.labels import label_key
from .values.learned import Column


@dataclass(frozen=True, eq=False)
class Reading:
    """How the table became the cohort."""

    origin: Provenance
    rows: Rows  # where each of the cohort's rows stands in the table
    left_out: tuple[LeftOut, ...]
    outcome: str  # what the outcome was taken to be, in words
    non_events: frozenset[str]
    cells: dict[str, Cells]  # of the columns that another policy's schema may read otherwise
    other_cells: dict[str, Cells]  # of the columns in use that a policy does not look at
    reshaping: Reshaping | None  # if a patient's several rows were made into one

    @property
    def rows_read(self) -> int:
        return len(self.rows.numbers) + sum(part.count for part in self.left_out)


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """The rows that have an outcome. Make one with `read_cohort`."""

    schema: Schema
    values: Floats  # (n, columns); a category is its position, NaN is blank
    has: Bools  # (n, tests)
    outcome: Floats  # (n,); 0 or 1 if binary
    order: Ints  # (n, tests); tests in the order taken, padded with -1
    order_source: OrderSource
    patient: Ints  # (n,); 0, 1, ... by first appearance
    adjusters: Floats  # (n, adjuster_columns), coded like values
    adjuster_columns: tuple[Column, ...]
    weight: Floats  # (n,); sampling weights as read, or ones
    unverified: Unverified
    subgroups: dict[str, pd.Categorical]
    risk_score: Floats | None
    index: pd.Index
    notes: tuple[Note, ...]
    reading: Reading

    @property
    def spec(self) -> Spec:
        return self.schema.spec

    def __len__(self) -> int:
        return len(self.outcome)

    def __repr__(self) -> str:
        tests = ", ".join(test.name for test in self.spec.tests)
        return f"Cohort({len(self):,} rows; outcome {self.spec.outcome}; tests {tests})"

    def to_frame(self) -> pd.DataFrame:
        """A row per patient or visit: the spec's columns as read, ids as text, and `path`."""
        spec, reading = self.spec, self.reading
        others = reading.other_cells
        table = {spec.id: as_text(id_texts(others[spec.id]))} if spec.id else {}
        # Where the spec says which value is the event, the labels stay, so that it still fits.
        table[spec.outcome] = as_written(others[spec.outcome]) if spec.event else self.outcome
        for column, values in zip(self.schema.columns, self.values.T, strict=True):
            table[column.name] = as_read(column, values, reading.cells.get(column.name))
        dated = {spec.time, spec.window.get("from"), *(test.date for test in spec.tests)}
        for name in (name for name in others if name not in table):
            table[name] = (
                as_dates(others[name], spec) if name in dated else as_written(others[name])
            )
        paths = path_names(self.order, [test.name for test in spec.tests])
        table["path" if "path" not in table else "testing path"] = paths
        return pd.DataFrame(table)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the spec and of the data as read, whatever file they were saved in."""
        groups = list(self.subgroups.values())
        labels = [column.categories for column in (*self.schema.columns, *self.adjuster_columns)]
        labels += [tuple(group.categories) for group in groups]
        words = [self.spec.to_dict(), len(self), [list(map(label_key, some)) for some in labels]]
        digest = hashlib.sha256(json.dumps(words, sort_keys=True).encode())
        arrays = [self.values, self.has, self.outcome, self.order, self.patient, self.adjusters]
        arrays += [self.weight] if self.spec.weight else []
        for array in (*arrays, *(group.codes for group in groups), self.risk_score):
            if array is not None:
                numbers = np.asarray(array, dtype="<f8") + 0.0  # -0.0 becomes 0.0
                digest.update(np.where(np.isnan(numbers), np.inf, numbers).tobytes())
        return digest.hexdigest()
