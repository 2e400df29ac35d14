"""Deciding whether a column holds numbers or categories, and reading cells by that decision."""

import re
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import InputError
from ...notes import Note, info, warning
from ...wording import count, quote, quoted
from .. import limits
from .cells import TRUTH, Labels, label_key
from .quantities import BLANK_AMONG_NUMBERS, Quantities, is_known_unit, read_quantities, unit_key
from .records import Records

OTHER = "(other)"
_FEW_VALUES = 12
_LARGEST = 1e30
# Labels that name nobody, however few patients have them.
_COMMON_WORDS = re.compile(
    r".{1,3}|\++|true|false|none|(fe)?male|positive|negative|(ab)?normal|present|absent|trace"
    r"|low|medium|high|mild|moderate|severe|other"
)
# Labels that may be a result or the lack of one: ND is also "not detected".
_MAYBE_NOT_DONE = re.compile(
    r"n[./]?[dt]|unk|not[ _-]?(applicable|indicated|needed|required|taken)|pending|awaited"
    r"|declined|refused|cancell?ed|-9+|-?(99|88|77)[789]*"
)

_RARE_LABELS = info("rare-labels", "Labels too rare to learn from count as unknown.")
_MIXED_COLUMN = info("read-as-categories", "A column with some numbers was read as categories.")
_DOUBTFUL_RESULT = warning(
    "doubtful-result", "A label that may mean not done was read as a result."
)
_UNSEEN_LABEL = warning("unseen-label", "A label that the cohort did not have counts as unknown.")
_READ_AS_BLANK = info("read-as-blank", "A dash or a word in place of a result was read as blank.")
_LIMIT = info("read-as-limit", "A value such as <0.1 was read as the limit itself.")
_UNIT = info("unit-dropped", "A number was read without the unit written beside it.")
_GROUPED = info("thousands-separator", "A number was read as having a thousands separator.")
_OTHER_MARK = info("other-decimal-mark", "A number has another decimal mark than its column.")


@dataclass(frozen=True)
class Column:
    """How one column is read, in the cohort and for every later patient."""

    name: str
    categories: tuple[str, ...] = ()  # empty for a number
    test: int | None = None  # position in the spec's tests; None for the baseline
    unit: str = ""  # the unit written in the cohort's cells, if any
    zero_one: bool = False  # a number that is only ever 0 or 1, so yes and no are understood
    empty: bool = False  # the cohort had no value, so its kind is not known


@dataclass(frozen=True, eq=False)
class Values:
    values: Floats  # a category is its position; NaN is blank or unfamiliar
    unfamiliar: Bools
    notes: tuple[Note, ...]

    @property
    def filled(self) -> Bools:
        return np.asarray(~np.isnan(self.values) | self.unfamiliar)


def learn_column(
    records: Records, name: str, patient: Ints, test: int | None = None
) -> tuple[Column, Values]:
    """Decide what a cohort's column is, and read it."""
    quantities = None if name in records.spec.categorical else read_quantities(records, name)
    if quantities is not None and is_numeric(records, name, quantities):
        column = Column(name, (), test, _usual_unit(quantities))
        read = check_numbers(records, column, quantities)
        known = read.values[~np.isnan(read.values)]
        zero_one = len(known) > 0 and bool(np.isin(known, (0, 1)).all())
        return Column(name, (), test, column.unit, zero_one, not len(known)), read
    column = Column(name, learn_categories(records, name, patient), test)
    values, rare = _category_codes(records.cells[name].labels, column)
    notes = []
    if rare.any():
        start = f"In {quote(name)}, labels too rare to learn from count as unknown in "
        end = ". Check them for typing slips."
        notes.append(records.rows.holding(name).note(_RARE_LABELS, rare, start, end))
    if quantities is not None and not np.isnan(quantities.values).all():
        notes.append(
            _MIXED_COLUMN(
                f"{quote(name)} is not all plain numbers and was read as the categories "
                f"{quoted(column.categories, most=12)}. List any that mean blank under `missing`."
            )
        )
    if test is not None:
        notes += [
            _DOUBTFUL_RESULT(
                f"In {quote(name)}, {quote(label)} was read as a result, so the test counts as "
                "done there. If it means not done, list it under `missing` in the spec."
            )
            for label in _doubtful_results(column.categories)
        ]
    return column, Values(values, rare, tuple(notes))


def _doubtful_results(labels: tuple[str, ...]) -> list[str]:
    dashes = () if "+" in "".join(labels) else ("-", "--", "---")
    return [text for text in labels if text in dashes or _MAYBE_NOT_DONE.fullmatch(label_key(text))]


def read_column(records: Records, column: Column) -> Values:
    """Read other patients' cells by a cohort's decision."""
    if column.empty:
        return Values(np.full(len(records), np.nan), records.cells[column.name].filled, ())
    if not column.categories:
        return check_numbers(records, column, read_quantities(records, column.name))
    values, unseen = _category_codes(records.cells[column.name].labels, column)
    if not unseen.any():
        return Values(values, unseen, ())
    known = quoted(column.categories, most=12)
    fate = f"is not among the cohort's categories ({known}) and counts as unknown."
    note = records.note(_UNSEEN_LABEL, column.name, unseen, fate)
    return Values(values, unseen, (note,))


def read_column_leniently(records: Records, column: Column) -> Floats:
    """As `read_column`, for rows that are only compared: what cannot be read is blank."""
    if column.categories:
        return _category_codes(records.cells[column.name].labels, column)[0]
    try:
        return read_quantities(records, column.name).values
    except InputError:
        return np.full(len(records), np.nan)


def is_numeric(records: Records, name: str, quantities: Quantities) -> bool:
    """Whether the column is meant as numbers, even if some cells are not."""
    cells, read = records.cells[name], ~np.isnan(quantities.values)
    if name in records.spec.numeric or not len(cells.texts):
        return True
    if not read.any():
        return not quantities.unread.any()
    if len(np.unique(quantities.values[read])) > _FEW_VALUES:
        return True
    # Few values: a short scale, or grades such as 0/+/++, 3/4a/4b, or bands such as <50/>=50.
    odd = quantities.unread | _with_strange_unit(quantities, "")
    if (quantities.bounded | odd)[cells.filled].all():
        return False
    odd &= ~cells.rows_saying(BLANK_AMONG_NUMBERS)
    words = cells.take(odd).labels
    grades = [
        number >= limits.MIN_PER_CATEGORY and not re.fullmatch(r"[0-9.,]+", key)
        for key, number in zip(words.keys, words.counts, strict=True)
    ]
    return not any(grades) and bool((read & ~odd).sum() >= odd.sum())


def _usual_unit(quantities: Quantities) -> str:
    """The unit in the cells, if it is a known one or stands beside nearly every number."""
    read = (~np.isnan(quantities.values)).sum()
    for unit, rows in sorted(quantities.units.items(), key=lambda item: -item[1].sum()):
        if is_known_unit(unit) or rows.sum() >= max(0.9 * read, limits.MIN_PER_CATEGORY):
            return unit
    return ""


def _with_strange_unit(quantities: Quantities, *expected: str) -> Bools:
    """Numbers followed by something that may be no unit at all, as in `12O` or `3 months`."""
    accepted = {*expected, _usual_unit(quantities)}
    strange = np.zeros(len(quantities.values), dtype=bool)
    for unit, rows in quantities.units.items():
        if unit not in accepted and not is_known_unit(unit):
            strange |= rows
    return strange


def check_numbers(records: Records, column: Column, quantities: Quantities) -> Values:
    """The numbers, once nothing in the column is unreadable or in another unit."""
    name, cells, values = column.name, records.cells[column.name], quantities.values
    declared = unit_key(records.spec.units.get(name, ""))
    bad = quantities.unread | _with_strange_unit(quantities, column.unit, declared)
    notes = _how_written(records, name, quantities)
    if bad.any():
        dashes = cells.rows_saying(BLANK_AMONG_NUMBERS)
        if dashes.any():
            notes.append(records.note(_READ_AS_BLANK, name, dashes, "was read as blank."))
        bad &= ~dashes
        for word, truth in TRUTH.items() if column.zero_one else ():
            rows = cells.labels.rows_with([word])
            values, bad = np.where(rows, float(truth), values), bad & ~rows
    bad = bad | (np.abs(values) > _LARGEST)
    if bad.any():
        mend = "Correct it or leave it blank."
        if records.rows.style != "form":
            mend += (
                " A code for blank goes under `missing` in the spec, and a column of categories "
                "under `categorical`."
            )
        raise InputError(
            f"In {quote(name)}, {records.examples(name, bad)} cannot be read as a number. {mend}"
        )
    _check_units(records, column, quantities, declared)
    return Values(values, np.broadcast_to(False, len(values)), tuple(notes))


def _check_units(records: Records, column: Column, quantities: Quantities, declared: str) -> None:
    name = column.name
    expected = declared if is_known_unit(declared) else column.unit or _usual_unit(quantities)
    for unit, rows in quantities.units.items():
        if unit not in (expected, declared) and (expected or len(quantities.units) > 1):
            raise InputError(
                f"In {quote(name)}, {records.examples(name, rows)} is in another unit than the "
                f"rest{expected and f' ({expected})'}. Convert the values to one unit."
            )
    # A spreadsheet stores 12% as 0.12, but leaves `<12%` as text.
    if "%" in quantities.units:
        percent = quantities.units["%"]
        bare = ~percent & ~np.isnan(quantities.values)
        fractions = quantities.values[bare]
        is_share = 0 < fractions.max(initial=0) <= 1 and fractions.min(initial=0) >= 0
        if is_share and (len(fractions) >= 5 or np.median(quantities.values[percent]) > 5):
            raise InputError(
                f"{quote(name)} mixes percentages, such as {records.examples(name, percent)}, "
                f"with what may be fractions, such as {records.examples(name, bare)}. Write "
                "them all in one way."
            )


def _how_written(records: Records, name: str, quantities: Quantities) -> list[Note]:
    with_unit = np.any([np.zeros(len(records), bool), *quantities.units.values()], axis=0)
    ways = (
        (_LIMIT, quantities.bounded, "as the limit itself"),
        (_UNIT, with_unit, "as the number without its unit"),
        (_GROUPED, quantities.grouped, "as having a thousands separator"),
        (_OTHER_MARK, quantities.other_mark, "with the other decimal mark"),
    )
    return [
        records.note(kind, name, rows, f"was read {how}.") for kind, rows, how in ways if rows.any()
    ]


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


def _category_codes(labels: Labels, column: Column) -> tuple[Floats, Bools]:
    positions = {label_key(label): k for k, label in enumerate(column.categories)}
    if positions.keys() <= TRUTH.keys() and (len(positions) > 1 or "f" not in positions):
        by_truth = {TRUTH[key]: k for key, k in positions.items()}
        positions = {word: by_truth[truth] for word, truth in TRUTH.items() if truth in by_truth}
    values = np.array([*(positions.get(key, np.nan) for key in labels.keys), np.nan])[labels.codes]
    return values, np.isnan(values) & (labels.codes >= 0)
