"""What a policy remembers of a cohort's columns, to read new patients by the same rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from .spec import Spec


@dataclass(frozen=True)
class Column:
    name: str
    categories: tuple[str, ...] = ()
    test: int | None = None


@dataclass(frozen=True, eq=False)
class Patients:
    values: Floats
    has: Bools
    index: pd.Index
    unfamiliar: Bools
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Schema:
    spec: Spec
    columns: tuple[Column, ...]
    binary: bool

    def to_dict(self) -> dict[str, Any]:
        columns = [[c.name, list(c.categories), c.test] for c in self.columns]
        return {"spec": self.spec.to_dict(), "columns": columns, "binary": self.binary}

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> Self:
        columns = tuple(Column(name, tuple(labels), test) for name, labels, test in keys["columns"])
        return cls(Spec.from_dict(keys["spec"]), columns, keys["binary"])

    def read_patients(self, source: Any) -> Patients:
        table = load(source, self.spec)
        values = np.column_stack([encode(table, column) for column in self.columns])
        has = np.column_stack(
            [
                ~np.isnan(values[:, [c.test == k for c in self.columns]]).all(axis=1)
                for k in range(len(self.spec.tests))
            ]
        )
        return Patients(values, has, table.index, np.zeros(values.shape, bool), ())

    def read_patient(self, results: Mapping[str, Any]) -> Patients:
        return self.read_patients(pd.DataFrame([dict(results)]))

    def frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            {
                c.name: pd.Categorical.from_codes(
                    np.nan_to_num(v, nan=-1).astype(int), c.categories
                )
                if c.categories
                else v
                for c, v in zip(self.columns, values.T, strict=True)
            }
        )


def load(source: Any, spec: Spec) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    return pd.read_csv(source, na_values=list(spec.missing))


def labels(cells: pd.Series) -> pd.Series:
    return cells.map(lambda v: f"{v:g}" if isinstance(v, float) else str(v), na_action="ignore")


def encode(table: pd.DataFrame, column: Column) -> Floats:
    if column.name not in table:
        return np.full(len(table), np.nan)
    if not column.categories:
        return np.asarray(table[column.name].astype(float))
    codes = pd.Index(column.categories).get_indexer(labels(table[column.name]))
    return np.where(codes < 0, np.nan, codes)
