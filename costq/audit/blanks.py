"""Blanks that follow the outcome, as when the very ill cannot finish a test."""

import numpy as np
from scipy.special import bdtr, ndtr

from ..arrays import Bools, Floats
from ..cohort.cohort import Cohort
from ..cohort.values.cautions import separation
from ..notes import Note, warning
from ..wording import listing, quote

_FOLLOW_OUTCOME = warning(
    "blanks-follow-outcome", "Whether a column is blank depends on the outcome."
)
_LEVEL = 0.01  # for all columns together
_FEWEST_BLANKS = 5


def blank_notes(cohort: Cohort) -> list[Note]:
    """A test's columns are judged among those who had the test."""
    partly_blank = []
    for column, values in zip(cohort.schema.columns, cohort.values.T, strict=True):
        rows = slice(None) if column.test is None else cohort.has[:, column.test]
        blank = np.isnan(values[rows])
        if min(blank.sum(), (~blank).sum()) >= _FEWEST_BLANKS:
            partly_blank.append((column.name, blank, cohort.outcome[rows]))
    binary = cohort.schema.binary
    found = [
        f"{quote(name)} ({_contrast(blank, outcome, binary)})"
        for name, blank, outcome in partly_blank
        if _chance(blank, outcome, binary) < _LEVEL / len(partly_blank)
    ]
    if not found:
        return []
    text = (
        f"Blanks follow the outcome in {listing(found, most=3)}. The default method reads a blank "
        "as unknown and not as a sign. If it does mean something, record that in a column."
    )
    return [_FOLLOW_OUTCOME(text, columns=len(found))]


def _chance(blank: Bools, outcome: Floats, binary: bool) -> float:
    """Of so strong a link by accident. A handful of blanks needs an exact tail."""
    if not binary:
        return float(2 * ndtr(-abs(separation(outcome, blank)[1])))
    fewer = blank if blank.mean() < 0.5 else ~blank
    size, events, share = int(fewer.sum()), int(outcome[fewer].sum()), outcome.mean()
    return float(2 * min(bdtr(events, size, share), bdtr(size - events, size, 1 - share)))


def _contrast(blank: Bools, outcome: Floats, binary: bool) -> str:
    without, with_value = outcome[blank].mean(), outcome[~blank].mean()
    if binary:
        return f"{without:.0%} of {blank.sum():,} with a blank were ill, against {with_value:.0%}"
    return f"a mean of {without:.3g} in {blank.sum():,} with a blank, against {with_value:.3g}"
