"""What is decided about a cohort's column, and what reading a column gives."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats
from ...notes import Note
from .cells import Cells
from .intake import cells_of_values

# The version of the reading rules. Raise it when a file that could be read gives other values, so
# that a saved policy goes on reading as it learned. Version 1 took per cent cells and single
# precision as stored, and reasons for no result as results.
RULES = 2


@dataclass(frozen=True)
class Column:
    """How one column is read, in the cohort and for every later patient."""

    name: str
    categories: tuple[str, ...] = ()  # empty for a number
    test: int | None = None  # position in the spec's tests; None for the baseline
    unit: str = ""  # the unit written in the cohort's cells, if any
    zero_one: bool = False  # a number that is only ever 0 or 1, so yes and no are understood
    empty: bool = False  # the cohort had no value, so its kind is not known
    fractions: bool = False  # it was learned on a scale where 12% is 0.12
    dilutions: bool = False  # its numbers double, so 1:160 is understood
    rules: int = RULES

    @property
    def has_codes(self) -> bool:
        """Whether the cohort's values were all numbers, be they amounts or categories."""
        return all(re.fullmatch(r"-?[0-9.]+", label) for label in self.categories)

    def on_its_scale(self, cells: Cells) -> Cells:
        """Other patients' stored numbers, taken as the cohort's were."""
        as_stored = self.rules == 1 if cells.percent is None else self.fractions
        cells = cells.as_stored() if as_stored else cells
        if self.rules > 1 or not cells.value_labels:
            return cells
        # The first rules knew a labelled column by its codes or by its labels, never by both.
        return (
            replace(cells, value_labels={}) if self.has_codes else cells_of_values(cells.all_text())
        )


@dataclass(frozen=True, eq=False)
class Fault:
    """Cells that cannot be read. They stop a cohort, but only their own rows of a list."""

    name: str
    rows: Bools
    problem: str  # to follow the quoted cell
    mend: str


@dataclass(frozen=True, eq=False)
class Values:
    values: Floats  # a category is its position; NaN is blank, unfamiliar or faulty
    unfamiliar: Bools
    notes: tuple[Note, ...] = ()
    faults: tuple[Fault, ...] = ()

    @property
    def filled(self) -> Bools:
        return np.asarray(~np.isnan(self.values) | self.unfamiliar)
