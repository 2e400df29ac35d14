"""A cohort: the records as arrays, checked and ready for the engine."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ..arrays import Bools, Floats, Ints
from .schema import Column, Schema
from .spec import Spec

OrderSource = Literal["columns", "dates", "assumed"]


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
    subgroups: dict[str, pd.Categorical]
    risk_score: Floats | None
    index: pd.Index
    notes: tuple[str, ...]
    digest: str = field(default="")

    @property
    def spec(self) -> Spec:
        return self.schema.spec

    def __len__(self) -> int:
        return len(self.outcome)
