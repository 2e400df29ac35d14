"""Columns of categories: which labels to keep, and each cell's place among them."""

import re
from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...notes import Note, info, warning
from ...wording import count, quote, quoted
from .. import limits
from .blanks import may_be_a_reason
from .cautions import MADE_A_DATE, RESTORE, could_be_serial_dates
from .cells import Cells
from .labels import TRUTH, label_key
from .learned import Column, Fault, Values
from .notation import DATE_OR_TIME
from .records import Records
from .texts import matches

OTHER = "(other)"
_FEW_VALUES = 12
# Labels that name nobody, however few patients have them.
_COMMON_WORDS = re.compile(
    r".{1,3}|\++|true|false|none|(fe)?male|positive|negative|(ab)?normal|present|absent|trace"
    r"|low|medium|high|mild|moderate|severe|other"
)
# Labels that may be a result or the lack of one: ND is also "not detected".
_MAYBE_NOT_DONE = re.compile(
    r"n[./]?[dt]|unk|not[ _-]?(applicable|indicated|needed|required|taken)|pending|awaited"
    r"|to follow|see (note|comment|report)s?|trc|-9+|-?(99|88|77)[789]*"
)
_AWAITED = ("pending", "awaited", "awaiting", "to follow", "in progress", "result pending")

_RARE_LABELS = info("rare-labels", "Labels too rare to learn from count as unknown.")
_DOUBTFUL_RESULT = warning(
    "doubtful-result", "A label that may mean not done was read as a result."
)
_UNSEEN_LABEL = warning("unseen-label", "A label that the cohort did not have counts as unknown.")


def learn_categories(records: Records, name: str, patient: Ints) -> tuple[str, ...]:
    """The labels worth keeping. Rare ones teach nothing, and could name a patient."""
    labels = records.cells[name].labels
    filled = labels.codes >= 0
    pairs = np.unique(patient[filled].astype(np.int64) * len(labels.keys) + labels.codes[filled])
    patients = np.bincount(pairs % max(len(labels.keys), 1), minlength=len(labels.keys))
    is_short_list = len(labels.keys) <= limits.MAX_CATEGORIES
    kept = [
        k
        for k in sorted(range(len(patients)), key=lambda k: (-patients[k], labels.keys[k]))
        if len(labels.spellings[k]) <= limits.MAX_LABEL_LENGTH
        and (
            patients[k] >= limits.MIN_PER_CATEGORY
            or (is_short_list and _COMMON_WORDS.fullmatch(labels.keys[k]))
        )
    ][: limits.MAX_CATEGORIES]
    if len(labels.keys) > _FEW_VALUES and labels.counts[kept].sum() < filled.sum() / 2:
        raise InputError(
            f"{quote(name)} has {len(labels.keys):,} different labels in "
            f"{count(int(filled.sum()), 'row')}, like an id, a date or free text. Leave it out of "
            f"the spec, name it as `id`, or group it into at most {limits.MAX_CATEGORIES} labels."
        )
    if set(labels.keys) <= TRUTH.keys():  # yes, Y and 1 are one answer
        by_truth = {TRUTH[labels.keys[k]]: labels.spellings[k] for k in reversed(kept)}
        return tuple(by_truth[truth] for truth in sorted(by_truth)) or (OTHER,)
    kept.sort(key=lambda k: _natural_order(labels.keys[k]))
    return tuple(labels.spellings[k] for k in kept) or (OTHER,)


def _natural_order(key: str) -> tuple[float, str]:
    number = re.match(r"-?[0-9]+(\.[0-9]+)?", key)
    return (float(number[0]) if number else np.inf, key)


def category_codes(cells: Cells, column: Column) -> tuple[Floats, Bools]:
    """Each cell's position among the categories, and the cells that have none."""
    if cells.value_labels and column.has_codes:
        cells = replace(cells, value_labels={})  # the cohort had the codes alone
    labels = cells.labels
    positions = {label_key(label): k for k, label in enumerate(column.categories)}
    if positions.keys() <= TRUTH.keys() and (len(positions) > 1 or "f" not in positions):
        by_truth = {TRUTH[key]: k for key, k in positions.items()}
        positions = {word: by_truth[truth] for word, truth in TRUTH.items() if truth in by_truth}
    values = np.array([*(positions.get(key, np.nan) for key in labels.keys), np.nan])[labels.codes]
    return values, np.isnan(values) & (labels.codes >= 0)


def read_own_categories(records: Records, column: Column) -> Values:
    """The cohort's own column."""
    name, cells = column.name, records.cells[column.name]
    values, rare = category_codes(cells, column)
    notes = _date_notes(records, column)
    if rare.any():
        start = f"In {quote(name)}, labels too rare to learn from count as unknown in "
        notes.append(
            records.rows.holding(name).note(
                _RARE_LABELS, rare, start, ". Check them for typing slips."
            )
        )
    if column.test is not None:
        notes += [
            _DOUBTFUL_RESULT(
                f"In {quote(name)}, {quote(label)} was read as a result, so the test counts as "
                "done there. If it means not done, list it under `missing` in the spec."
            )
            for label in _doubtful_results(column.categories)
        ]
    return Values(values, rare, tuple(notes))


def _doubtful_results(labels: tuple[str, ...]) -> list[str]:
    dashes = () if "+" in "".join(labels) else ("-", "--", "---")
    return [
        text
        for text in labels
        if label_key(text) in dashes
        or _MAYBE_NOT_DONE.fullmatch(label_key(text))
        or may_be_a_reason(text)
    ]


def _date_notes(records: Records, column: Column) -> list[Note]:
    """A spreadsheet makes a date of the band 3-5, and a time of the titre 1:40."""
    name, cells = column.name, records.cells[column.name]
    dates = cells.spread(matches(cells.texts, DATE_OR_TIME), False)
    if matches(cells.texts, "^[0-9]+[-/:][0-9]+$").any():
        dates |= could_be_serial_dates(cells.rough_numbers())
    if not dates.any() or (column.test is None and dates[cells.filled].all()):
        return []
    return [records.note(MADE_A_DATE, name, dates, f"was read as a label. {RESTORE}")]


def read_categories(records: Records, column: Column) -> Values:
    """Other patients' cells."""
    values, unseen = category_codes(records.cells[column.name], column)
    faults: tuple[Fault, ...] = ()
    if (
        column.rules > 1
        and (awaited := unseen & records.cells[column.name].rows_saying(_AWAITED)).any()
    ):
        faults = (
            Fault(column.name, awaited, "is not a result yet", "Wait for it, or leave it blank."),
        )
        unseen = unseen & ~awaited
    if not unseen.any():
        return Values(values, unseen, (), faults)
    known = quoted(column.categories, most=12)
    fate = f"is not among the cohort's categories ({known}) and counts as unknown."
    note = records.note(_UNSEEN_LABEL, column.name, unseen, fate)
    return Values(values, unseen, (note,), faults)
