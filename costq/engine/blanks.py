"""A blank is an unknown value, and no symptom, even where the records' blanks follow the outcome.

A blank sits at its expected value. If mostly the ill had it, a flexible model would learn
that this value means disease, so the risk models learn from a stand-in value there.
"""

import numpy as np

from ..arrays import Bools, Floats
from .sample import Sample

_BY_CHANCE = 2.0  # standard errors


def with_stand_ins(sample: Sample) -> Floats:
    """The values, with each telling blank filled from the patients of the most alike outcome."""
    values = sample.values
    for position, column in enumerate(sample.schema.columns):
        asked = np.flatnonzero(2 * sample.state + 1 >> _block(column.test) & 1)
        own, outcome = sample.values[asked, position], sample.outcome[asked]
        if _follows(np.isnan(own), outcome):
            values = values.copy() if values is sample.values else values
            # In the order of the patients' own numbers, so that the rows' order changes nothing.
            order = np.lexsort([outcome, *sample.values[asked].T])
            values[asked[order], position] = _filled(own[order], outcome[order])
    return values


def _block(test: int | None) -> int:
    return 0 if test is None else test + 1


def _follows(blank: Bools, outcome: Floats) -> bool:
    if blank.all() or not blank.any() or not np.ptp(outcome):
        return False
    return bool(abs(np.corrcoef(blank, outcome)[0, 1]) * np.sqrt(len(blank)) > _BY_CHANCE)


def _filled(values: Floats, outcome: Floats) -> Floats:
    """Blanks take evenly spread quantiles of the values seen in their band of the outcome."""
    blank, filled = np.isnan(values), values.copy()
    band = np.searchsorted(np.quantile(outcome, [0.25, 0.5, 0.75]), outcome)
    if len(np.unique(outcome)) == 2:
        band = outcome.astype(int)
    for own in np.unique(band[blank]):
        rows, seen = np.flatnonzero(blank & (band == own)), values[~blank & (band == own)]
        # Steps of the golden ratio cover the range evenly, and follow no trend in the rows.
        levels = (0.5 + 0.618034 * np.arange(len(rows))) % 1
        filled[rows] = np.quantile(seen if len(seen) else values[~blank], levels, method="nearest")
    return filled
