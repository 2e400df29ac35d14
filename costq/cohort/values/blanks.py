"""Cells that hold no result: words and codes for blank, and reasons why there is no result."""

import re
from enum import IntEnum

import numpy as np

from ...arrays import Bools
from ..spec import Spec
from .cells import Cells
from .labels import BLANK_WORDS, TRUTH, label_key
from .learned import Column
from .notation import TITRE
from .texts import matches


class _Means(IntEnum):
    """Where a word means that there is no result. Elsewhere it may be a true answer."""

    ANYWHERE = 0
    UNLESS_ANSWERED = 1  # but not beside its opposite: `clotted` and `not clotted`
    IN_A_TEST = 2  # the same, and never in the baseline, where a graft may be `rejected`
    AMONG_NUMBERS = 3  # a medicine is `not taken`
    AMONG_MEASUREMENTS = 4  # `TRC` is a grade on a dipstick


# HL7's null flavours, which REDCap offers as its codes for missing data.
_NULL_FLAVOURS = {
    **dict.fromkeys(("nask", "asku", "nav", "navu", "unk"), _Means.ANYWHERE),
    **dict.fromkeys(("not asked", "asked but unknown", "no information"), _Means.ANYWHERE),
    **dict.fromkeys(("temporarily unavailable", "unavailable"), _Means.ANYWHERE),
    "ni": _Means.UNLESS_ANSWERED,
    **dict.fromkeys(("msk", "inv", "np", "der", "unc", "qs", "qi"), _Means.IN_A_TEST),
    **dict.fromkeys(("ninf", "pinf"), _Means.IN_A_TEST),
    **dict.fromkeys(
        ("oth", "masked", "not applicable", "don t know", "unencoded"), _Means.AMONG_NUMBERS
    ),
    "trc": _Means.AMONG_MEASUREMENTS,
}
OFF_THE_SCALE = ("trc", "ninf", "pinf")  # a trace, and beyond either end: measured, with no number

_SPECIMEN = (
    r"(sample|specimen|spec|tube|swab|quantity|qty|volume|material|request|patient|pt|test)s?"
)
_REASONS = {
    _Means.ANYWHERE: r"qns|q n s|nsq|tnp"
    r"|(no|short|old|wrong|incorrect) (sample|specimen|tube|container)",
    _Means.UNLESS_ANSWERED: r"h(ae?|\xe4|e|\xe9)moly[sz](ed|iert|\xe9)|clotted|lipa?emic"
    r"|(mis|un|not )labell?ed|(under|over) ?filled",
    _Means.IN_A_TEST: r"insuff?(icient)?|inadequate|unsat(isfactory)?|unsuitable|rejected|invalid"
    r"|canc(ell?ed)?|not (sufficient|enough|suitable|received|rec ?d|processed|analy[sz]ed|resulted"
    r"|sent|reportable|completed|yet (done|performed|taken))"
    r"|ha?emolysis|lipa?emia|(unable to|could not|cannot) (be )?(obtain|perform|calculat|analy[sz]"
    r"|report|process|bleed|collect|measur|test|run|result)[a-z]*",
    _Means.AMONG_NUMBERS: r"declined|refused|failed|lost|leak(ed|ing)|broken|expired|too old"
    r"|icteric|contaminat(ed|ion)|clots?|error|deleted|discarded"
    r"|not (taken|indicated|needed|required|reported|calculated|drawn|done|performed|tested)",
}
_ASIDES = (
    r"a|the|was|is|in|on|of|for|to|due|by|and|too|please|pls|repeat|re ?(collect|draw|send)(ed)?"
    r"|required|requested|received|lab|laboratory|analysis|evaluation|testing|transit|result"
    r"|blood|serum|plasma|urine|edta|gross(ly)?|(severe|moderate|slight|marked|mild)(ly)?|see|comment|note"
)
_ANY_REASON = "|".join(_REASONS.values())
_ONLY_REASONS = re.compile(rf"(?:(?:{_ANY_REASON}|{_SPECIMEN}|{_ASIDES}) )+")
_CODE_AND_LABEL = re.compile(r"([^(,]{1,40}?) ?(?:\((.{1,40})\)|, (.{1,40}))")  # Not asked (NASK)
_OPPOSITES = r"sufficient|deficient|adequate|satisfactory|valid|accepted|clear"
_USUAL_CAPITALS = {*TRUTH, "pos", "neg", "abn", "norm", "low", "high", "none", "male", "mild", "nd"}
_AMOUNT = r"^[<>=\x{2264}\x{2265} ]*[-+\x{2212}]?[0-9]*[.,]?[0-9][^+]*$"
_FEW_VALUES = 12


def blank_codes(spec: Spec, name: str) -> set[str]:
    shared = set(map(label_key, spec.missing))
    if name == spec.id:  # 999 may mean unknown elsewhere, and still be a patient
        shared = {code for code in shared if not code.isdigit() or not int(code)}
    return shared | set(map(label_key, spec.missing_by_column.get(name, ())))


def named_events(spec: Spec) -> set[str]:
    return set(map(label_key, [spec.event] if isinstance(spec.event, str) else spec.event or ()))


def given_values(cells: Cells, name: str, spec: Spec) -> list[tuple[Bools, float]]:
    """The cells that the spec's `values` turn into each number. `< LOD` is `<LOD`."""
    given = []
    for word, number in spec.values.get(name, {}).items():
        keys = {re.sub(r"^([<>]=?) ?", rf"\1{gap}", label_key(word)) for gap in ("", " ")}
        given.append((cells.rows_saying(keys), number))
    return given


def coded_and_explained(
    cells: Cells, name: str, spec: Spec, learned: Column | None
) -> tuple[Bools, Bools]:
    """The cells with a word or code for blank, and those with a reason for having no result."""
    given = np.zeros(len(cells), dtype=bool)
    for rows, _ in given_values(cells, name, spec):
        given |= rows
    coded = cells.rows_saying(BLANK_WORDS | blank_codes(spec, name)) & ~given
    means = {} if name == spec.id else _possible_reasons(cells)
    if name == spec.outcome:
        means = {w: where for w, where in means.items() if label_key(w) not in named_events(spec)}
    if not means:
        return coded, np.zeros(len(cells), dtype=bool)
    rest = cells.blank_out(coded | given)
    if learned is None:
        reasons = [word for word, where in means.items() if where == _Means.ANYWHERE]
        if name not in spec.categorical:
            in_test = any(name in test.columns for test in spec.tests)
            reasons = _reasons(rest, means, in_test, name in spec.numeric or name in spec.values)
    else:
        reasons = _reasons_for_new_patients(learned, means)
    return coded, rest.rows_saying(map(label_key, reasons))


def without_blanks(cells: Cells) -> Cells:
    """As far as can be told with no spec."""
    cells = cells.blank_out(cells.rows_saying(BLANK_WORDS))
    if not (means := _possible_reasons(cells)):
        return cells
    reasons = _reasons(cells, means, in_test=False, is_numeric=False)
    return cells.blank_out(cells.rows_saying(map(label_key, reasons)))


def may_be_a_reason(label: str) -> bool:
    where = _means(label)
    return where is not None and where <= _Means.AMONG_NUMBERS and _plain(label) != "failed"


def is_labelled_scale(cells: Cells) -> bool:
    """Whether value labels only annotate some numbers, as on the two ends of a pain score."""
    if not cells.value_labels or len(cells.texts):
        return False
    bare = cells.numbers[cells.filled & ~cells.rows_saying(map(label_key, cells.words()))]
    return len(bare) > 0.05 * cells.filled.sum() or len(np.unique(bare)) > len(cells.value_labels)


def _possible_reasons(cells: Cells) -> dict[str, _Means]:
    return {word: where for word in cells.words() if (where := _means(word)) is not None}


def _plain(word: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", word.casefold()))


def _means(word: str) -> _Means | None:
    text = _plain(word)
    if text in _NULL_FLAVOURS:
        return _NULL_FLAVOURS[text]
    if pair := _CODE_AND_LABEL.fullmatch(word):
        parts = (part for part in pair.groups() if part)
        both = [_Means.ANYWHERE if label_key(p) in BLANK_WORDS else _means(p) for p in parts]
        if None not in both:
            return min(where for where in both if where is not None)
    if len(text) > 100 or re.search(r"[\d+]", word) or not _ONLY_REASONS.fullmatch(text + " "):
        return None
    found = [where for where, reason in _REASONS.items() if re.search(rf"\b({reason})\b", text)]
    if found and re.search(rf"\b{_SPECIMEN}\b", text):
        # What befell a patient, or a test that was failed, can be an answer.
        is_plain = not re.search(r"expired|lost|failed", text) or re.search("sample|specimen", text)
        return _Means.ANYWHERE if is_plain else min(found)
    return min(found, default=None)


def _reasons_for_new_patients(learned: Column, means: dict[str, _Means]) -> list[str]:
    if not learned.categories:
        return list(means)
    if learned.rules == 1:
        return []
    reach = _Means.UNLESS_ANSWERED if learned.test is None else _Means.IN_A_TEST
    answers = set(map(label_key, learned.categories))
    return [w for w, where in means.items() if where <= reach and label_key(w) not in answers]


def _reasons(cells: Cells, means: dict[str, _Means], in_test: bool, is_numeric: bool) -> list[str]:
    """Those of the words that are reasons in this column of a cohort."""
    results = cells.blank_out(cells.rows_saying(map(label_key, means)))
    certain = [word for word, where in means.items() if where == _Means.ANYWHERE]
    if is_numeric or _holds_numbers(results):
        is_measured = len(results.labels.keys) > _FEW_VALUES
        return [w for w, where in means.items() if is_measured or where <= _Means.AMONG_NUMBERS]
    uses_flavours = any(_plain(word) in _NULL_FLAVOURS for word in certain)
    answers = results.labels.spellings
    return certain + [
        word
        for word, where in means.items()
        if _Means.ANYWHERE < where <= _Means.IN_A_TEST
        and (where < _Means.IN_A_TEST or in_test or (uses_flavours and word.isupper()))
        and not _is_an_answer(word, answers)
    ]


def _holds_numbers(cells: Cells) -> bool:
    if cells.value_labels:
        return is_labelled_scale(cells)
    if matches(cells.texts, TITRE).sum() > 1:  # beside many a `negative`
        return True
    amounts = cells.spread(matches(cells.texts, _AMOUNT), False) | ~np.isnan(cells.numbers)
    return bool(amounts.sum() > 0.9 * cells.filled.sum())


def _is_an_answer(word: str, answers: list[str]) -> bool:
    """Whether the column's other labels show that this is one of its answers too."""
    text, others = _plain(word), list(map(_plain, answers))
    if len(answers) == 1:
        return True
    if text in _NULL_FLAVOURS:  # among abbreviations, MSK is musculoskeletal
        codes = (label for label in answers if re.fullmatch("[A-Z]{2,4}", label))
        return any(code.lower() not in _USUAL_CAPITALS for code in codes)
    stem = text.removeprefix("not ")
    opposite = rf"(not|non|no|un) ?{re.escape(stem[:6])}.*|{re.escape(stem)}|{_OPPOSITES}"
    return any(re.fullmatch(opposite, other) for other in others)
