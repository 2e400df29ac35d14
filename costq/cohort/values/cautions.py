"""Things in the values that read without error but deserve a second look."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...notes import Note, info, warning
from ...wording import count, listing, quote
from ..files.table import Rows
from ..spec import Spec
from .labels import number_label
from .learned import Column

_LOW_CODES = (-9999, -999, -99, -98, -88, -77, -9, -8, -7, -1)
_HIGH_CODES = (9, 77, 88, 98, 99, 99.9, 777, 888, 998, 999, 999.9, 8888, 9999, 99999, 999999)
_FAR = 10  # how many times the distance from the median to the 1st or 99th percentile
_SERIAL_DATES = (10_959, 49_999)  # a spreadsheet's count of days, from 1930 to 2036
RESTORE = (
    "A spreadsheet may have turned a result such as 5.1, 3-5 or 1:40 into a date or a time. Take "
    "it from the original export again."
)

_LIKELY_CODE = warning("likely-missing-code", "A number that looks like a code for blank was used.")
_FAR_VALUES = warning("far-values", "A column has values far from all of its others.")
MADE_A_DATE = warning("result-made-a-date", "Some results look like a spreadsheet's dates.")
_EMPTY_COLUMN = info("empty-column", "A column has no usable value.")
_CONSTANT_COLUMN = info("constant-column", "A column has the same value throughout.")
_NEVER_DONE = info("test-never-done", "Nobody in the records had one of the tests.")
_PARTLY_FILLED = info("partly-filled-test", "Some patients have only part of a test's results.")
_COPIES = warning("copied-rows", "Many rows are exact copies of other rows.", gravity=3)
SELECTIVE_OUTCOMES = warning(
    "selective-outcomes", "Who has an outcome depends on their results or tests.", gravity=2
)


def value_notes(name: str, values: Floats, rows: Rows, *, capped: bool = True) -> list[Note]:
    """Likely codes for blank, and values far from all others. Models cap all but an outcome."""
    codes = _likely_codes(values[~np.isnan(values)])
    notes = [_code_note(name, code, values == code, rows) for code in codes]
    values = np.where(np.isin(values, codes), np.nan, values)
    if (dates := _serial_dates(values)).any():
        start = f"{quote(name)} has numbers that look like dates, and were read as they stand ("
        notes.append(rows.note(MADE_A_DATE, dates, start, f"). {RESTORE}"))
        values[dates] = np.nan
    if (far := _far_out(values)).any():
        notes.append(_far_note(name, values, far, rows, capped))
    return notes


def could_be_serial_dates(values: Floats) -> Bools:
    whole = values == np.floor(values)
    return np.asarray(whole & (values >= _SERIAL_DATES[0]) & (values <= _SERIAL_DATES[1]))


def _serial_dates(values: Floats) -> Bools:
    """Those that stand far above the rest, however many they are."""
    dates = could_be_serial_dates(values)
    if dates.any() and len(rest := values[~dates & ~np.isnan(values)]):
        dates &= values[dates].min() > 20 * np.quantile(np.abs(rest), 0.99) > 0
        return dates
    return np.zeros(len(values), dtype=bool)


def _code_note(name: str, code: float, coded: Bools, rows: Rows) -> Note:
    number = int(coded.sum())
    apart = f"stands apart from the other values in {count(number, 'row')}"
    mend = (
        "and was read as a number. If it means unknown or not done, list it under "
        "`missing_by_column` in the spec."
    )
    return _LIKELY_CODE(
        f"In {quote(name)}, {number_label(code)} {apart}{rows.where(coded)} {mend}",
        impersonal=f"In {quote(name)}, one value {apart} {mend}",
        rows=number,
    )


def _far_note(name: str, values: Floats, far: Bools, rows: Rows, capped: bool) -> Note:
    furthest = values[far][np.abs(values[far]).argmax()]
    found = f"{quote(name)} has {count(int(far.sum()), 'value')} far from all others"
    mend = "Check for a typing slip or another unit."
    mend += " Meanwhile such values are capped, so they sway no other patient's risk." * capped
    return _FAR_VALUES(
        f"{found}{rows.where(far)}, reaching {furthest:,.6g} where the median is "
        f"{np.nanmedian(values):,.4g}. {mend}",
        impersonal=f"{found}. {mend}",
        rows=int(far.sum()),
    )


def _likely_codes(known: Floats) -> list[float]:
    distinct = np.unique(known)
    rest = distinct[~np.isin(distinct, (*_LOW_CODES, *_HIGH_CODES))]
    if len(rest) < 2:
        return []
    low, high = rest[0], rest[-1]
    codes = [c for c in _LOW_CODES if c < 3 * low - 5 or (c == -1 and low >= 0 and len(rest) > 5)]
    codes_above = [code for code in _HIGH_CODES if code > 2 * high > 0]
    found = [float(code) for code in (*codes, *codes_above) if code in distinct]
    # Zero for "not measured", where no real value comes near it: a cholesterol of 0.
    if low == 0 and len(rest) > 10:
        lowest, lower, upper = np.quantile(known[known > 0], (0.01, 0.25, 0.75))
        if lowest > upper - lower and rest[1] > 3 * np.median(np.diff(rest)):
            found.append(0.0)
    return found


def _far_out(values: Floats) -> Bools:
    known = np.sort(values[~np.isnan(values)])
    if len(known) < 20:
        return np.zeros(len(values), dtype=bool)
    tail = max(2, len(known) // 100)
    low, middle, high = known[tail], known[len(known) // 2], known[-1 - tail]
    if middle in (low, high) and len(np.unique(known)) <= 2:
        return np.zeros(len(values), dtype=bool)
    reach = _FAR * (max(high - middle, middle - low) or np.inf)
    return np.asarray((values > high + reach) | (values < low - reach))


def coverage_notes(
    spec: Spec, columns: Sequence[Column], values: Floats, filled: Bools, has: Bools
) -> list[Note]:
    """Columns that say nothing, partly filled panels, and tests that nobody or everybody had."""
    notes = []
    for column, known in zip(columns, values.T, strict=True):
        known = known[~np.isnan(known)]
        if not len(known) and (column.test is None or has[:, column.test].any()):
            notes.append(
                _EMPTY_COLUMN(f"{quote(column.name)} has no usable value, so it adds nothing.")
            )
        elif len(known) > 1 and known.min() == known.max():
            notes.append(
                _CONSTANT_COLUMN(
                    f"{quote(column.name)} has the same value wherever it is filled in."
                )
            )
    for k, test in enumerate(spec.tests):
        if not has[:, k].any():
            notes.append(
                _NEVER_DONE(f"Nobody had {quote(test.name)}, so a policy cannot order it.")
            )
    return notes + panel_notes(spec, columns, filled, has)


def panel_notes(spec: Spec, columns: Sequence[Column], filled: Bools, has: Bools) -> list[Note]:
    notes = []
    for k, test in enumerate(spec.tests):
        partial = has[:, k] & ~filled[:, [column.test == k for column in columns]].all(axis=1)
        if partial.any():
            notes.append(
                _PARTLY_FILLED(
                    f"{quote(test.name)} is only partly filled in for "
                    f"{count(int(partial.sum()), 'row')}. It counts as done there, with the blank "
                    "results unknown.",
                    rows=int(partial.sum()),
                )
            )
    return notes


def copy_notes(values: Floats, has: Bools, rows: Rows) -> list[Note]:
    """Rows that repeat another far more often than chance would, as after a database join."""
    done = has.sum(axis=1)
    fullest = np.flatnonzero(done == done.max())
    copies = _repeats(values[fullest, k] for k in range(values.shape[1]))
    if copies.sum() < max(5, 0.02 * len(fullest)):
        return []
    shuffle = np.random.default_rng(0).permutation
    by_chance = _repeats(values[shuffle(fullest), k] for k in range(values.shape[1]))
    if copies.sum() < 20 * by_chance.sum():
        return []
    number = int(copies.sum())
    start = f"At least {count(number, 'row')}"
    end = (
        " repeat an earlier row's baseline and results exactly. Copies of a patient make every "
        "figure look better and surer than it is: delete them, or name the patient's `id` in the "
        "spec."
    )
    return [_COPIES(start + rows.where(fullest[copies]) + end, impersonal=start + end, rows=number)]


def _repeats(columns: Iterable[Floats]) -> Bools:
    digest: Any = np.uint64(0)
    for column in columns:
        digest = pd.util.hash_array(digest ^ pd.util.hash_array(np.nan_to_num(column, nan=np.inf)))
    return np.asarray(pd.Series(digest).duplicated())


def separation(values: Floats, flag: Bools) -> tuple[float, float]:
    """The AUC of the values for the flag, and its z score if the two are unrelated."""
    known = ~np.isnan(values)
    ranks, flag = pd.Series(values[known]).rank().to_numpy(), flag[known]
    n, flagged = len(flag), int(flag.sum())
    if flagged in (0, n) or ranks.std() == 0:
        return 0.5, 0.0
    auc = (ranks[flag].mean() - (flagged + 1) / 2) / (n - flagged)
    return float(auc), float(np.corrcoef(ranks, flag)[0, 1] * np.sqrt(n - 1))


def indicators(column: Column, values: Floats) -> list[Floats]:
    """A number as it is, and a category as one 0/1 column for each label."""
    if not column.categories:
        return [values]
    return [np.where(np.isnan(values), np.nan, values == k) for k in range(len(column.categories))]


def selective_outcome_notes(
    spec: Spec, columns: Sequence[Column], values: Floats, has: Bools, verified: int
) -> list[Note]:
    """A warning if who lacks an outcome depends on the results. The `verified` rows come first."""
    lacking = np.arange(len(values)) >= verified

    def related(feature: Floats) -> bool:
        known = ~np.isnan(feature)
        if min((known & lacking).sum(), (known & ~lacking).sum()) < 5:
            return False
        # A rare label gives a large z by chance alone unless several rows are expected to have it.
        rarer = min((feature == 0).sum(), (feature == 1).sum())
        if np.isin(feature[known], (0, 1)).all() and rarer * lacking[known].mean() < 2:
            return False
        auc, z = separation(feature, lacking)
        return abs(z) > 3.5 and abs(auc - 0.5) > 0.03

    causes = [
        quote(column.name)
        for column, own in zip(columns, values.T, strict=True)
        if any(map(related, indicators(column, own)))
    ]
    causes += [
        f"whether {quote(test.name)} was done"
        for test, done in zip(spec.tests, has.T, strict=True)
        if related(done.astype(float))
    ]
    if not causes:
        return []
    done = (
        "Those with an outcome are weighted to stand for like patients without one. That is right "
        "if the choice rested only on what is recorded."
        if spec.correct_for_verification
        else "The spec turns the correction off, so the figures describe only those with an "
        "outcome, and may flatter the tests."
    )
    return [
        SELECTIVE_OUTCOMES(
            f"Who lacks an outcome depends on {listing(causes)}, as when only high-risk patients "
            f"are followed up. {done}",
            rows=int(lacking.sum()),
        )
    ]
