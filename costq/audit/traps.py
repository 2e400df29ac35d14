"""Two traps that show in the records alone: a leaked outcome, and testing by a fixed rule."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats
from ..cohort.cohort import Cohort
from ..cohort.values.cautions import separation
from ..cohort.values.learned import Column
from ..notes import Note, warning
from ..wording import quote

_GIVEAWAY = warning(
    "outcome-given-away",
    "A column, or whether it is filled in, all but equals the outcome.",
    gravity=3,
)
_CUT_OFF = warning("testing-by-cut-off", "Beyond some value, next to nobody had one of the tests.")

_TOO_GOOD = 0.97  # an AUC or rank correlation that one honest column hardly ever reaches
_FEWEST = 30
_EXCEPTIONS = 0.01  # the share of tested patients that a rule may leave on its wrong side


def giveaway_warnings(cohort: Cohort) -> list[Note]:
    """Columns that all but equal the outcome, by their values or by being filled in."""
    spec, warnings = cohort.spec, []
    features = []
    for column, values in zip(
        (*cohort.schema.columns, *cohort.adjuster_columns),
        (*cohort.values.T, *cohort.adjusters.T),
        strict=True,
    ):
        name = quote(column.name)
        features.append(
            (name, _mean_outcome(values, cohort.outcome) if column.categories else values)
        )
        if column.test is None:
            features.append((f"Whether {name} is filled in", np.isnan(values).astype(float)))
    for test, done in zip(spec.tests, cohort.has.T, strict=True):
        features.append((f"Whether {quote(test.name)} was done", done.astype(float)))
    measure = "AUC" if cohort.schema.binary else "rank correlation"
    for name, values in features:
        if (strength := _agreement(values, cohort)) >= _TOO_GOOD:
            text = (
                f"{name} all but gives the outcome away ({measure} {strength:.2f} on its own). If "
                "it was recorded after the diagnosis, or the diagnosis was read off it, every "
                "result will look better than it can be in practice: then leave it out."
            )
            warnings.append(_GIVEAWAY(text, strength=round(strength, 2)))
    return warnings


def _mean_outcome(codes: Floats, outcome: Floats) -> Floats:
    """Each row's category as that category's mean outcome; NaN where too few rows share it."""
    groups = pd.Series(outcome).groupby(codes)
    return np.asarray(groups.transform("mean").where(groups.transform("size") >= 5), dtype=float)


def _agreement(values: Floats, cohort: Cohort) -> float:
    known = ~np.isnan(values)
    outcome = cohort.outcome[known]
    if known.sum() < _FEWEST or np.ptp(values[known]) == 0 or np.ptp(outcome) == 0:
        return 0.0
    if not cohort.schema.binary:
        return abs(float(pd.Series(values[known]).rank().corr(pd.Series(outcome).rank())))
    if min(outcome.sum(), len(outcome) - outcome.sum()) < 10:
        return 0.0
    auc, _ = separation(values, cohort.outcome == 1)
    return max(auc, 1 - auc)


def cut_off_warnings(cohort: Cohort) -> list[Note]:
    """For each test, the largest group that a single value kept from having it."""
    warnings = []
    for k, test in enumerate(cohort.spec.tests):
        others = [column.test != k for column in cohort.schema.columns]
        columns = list(compress(cohort.schema.columns, others))
        groups = left_out_groups(columns, cohort.values[:, others], cohort.has[:, k])
        if groups:
            size, tested, who = max(groups)
            text = (
                f"{f'Only {tested:,}' if tested else 'None'} of the {size:,} patients with {who} "
                f"had {quote(test.name)}. The records cannot show what it is worth for such "
                "patients, and advice about it is unsupported there."
            )
            warnings.append(_CUT_OFF(text, patients=size, tested=tested))
    return warnings


def left_out_groups(
    columns: Sequence[Column], values: Floats, done: Bools
) -> list[tuple[int, int, str]]:
    """Groups for which next to nothing was `done`: their size, the exceptions, and who they are."""
    return [
        (size, exceptions, f"{quote(column.name)} {which}")
        for column, own in zip(columns, values.T, strict=True)
        for size, exceptions, which in _untested_groups(column, own, done)
    ]


def _untested_groups(column: Column, values: Floats, done: Bools) -> Iterator[tuple[int, int, str]]:
    known = ~np.isnan(values)
    levels, position, sizes = np.unique(values[known], return_inverse=True, return_counts=True)
    tested = np.bincount(position, done[known], minlength=len(levels)).astype(int)

    def is_shut_out(size: int, exceptions: int) -> bool:
        expected = size * tested.sum() / max(sizes.sum(), 1)
        is_large = size >= max(_FEWEST, 0.05 * sizes.sum())
        is_rule = exceptions <= _EXCEPTIONS * min(size, tested.sum())
        return bool(is_large and is_rule and expected >= 15)

    if column.categories:
        for level, size, exceptions in zip(levels, sizes, tested, strict=True):
            if is_shut_out(size, exceptions):
                yield int(size), int(exceptions), f"equal to {quote(column.categories[int(level)])}"
        return
    for step, side in ((1, "or below"), (-1, "or above")):
        size, exceptions = np.cumsum(sizes[::step]), np.cumsum(tested[::step])
        # The cut lies where most untested patients are taken in for the fewest tested ones.
        merit = size - exceptions / _EXCEPTIONS
        end = int(merit.argmax()) if len(merit) else None
        if end is not None and is_shut_out(size[end], exceptions[end]):
            cut = step * _roundest(*(step * levels[::step][end : end + 2]))
            yield int(size[end]), int(exceptions[end]), f"of {cut + 0.0:.10g} {side}"


def _roundest(low: float, high: float) -> float:
    """The number with fewest digits from `low` to below `high`: the rule, not a patient's value."""
    for digits in range(10):
        if (cut := np.ceil(low * 10**digits - 1e-9) / 10**digits) < high:
            return float(cut)
    return low


TRAPS = (giveaway_warnings, cut_off_warnings)
