"""A first draft of a spec, from a table alone. The user confirms or corrects it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Floats, Ints
from ..wording import fold
from . import limits
from .files.headers import ID_NAME
from .files.table import Table
from .roles.order import STOP_WORDS
from .values.cautions import separation
from .values.cells import BLANK_WORDS, TRUTH, Cells, label_key

_SAMPLE_ROWS = 5000
_MOST_BASELINE = 20
_OUTCOME_NAMES = (
    r"^(outcome|diagnosis|disease|target|label|event|class|y)$",
    r"outcome|diagnos|disease|cancer|high.?grade|cspca|malignan|death|died|progression|^case",
)
_ORDER_NAME = r"^(s|step|order|test)[ _]?\d$|^(first|second|third|fourth|fifth|sixth)[ _]?test$"
_SITE_NAME = r"(^|[ _])(site|hospital|cent(re|er)|clinic|group)$"
_LATER_WORD = (
    r"\b(outcome|diagnos|dx\b|final|discharg|treat|therap|manage|surg|operat|severity|stage\b"
    r"|grade\b|gleason|histo[lp]|pathology|complicat|stay\b|los\b|icu\b|readmi|follow ?up"
    r"|post ?(op|\b)|death|died|dead\b|mortal|surviv|recurr|relaps)"
)
_EARLIER_WORD = r"\b(prior|previous|past|history|hx|family|baseline|pre|preop\w*)\b"
_TOO_CLOSE = 0.9  # an AUC or rank correlation with the outcome
_FEWEST = 20  # patients, before their values count as evidence
_LUCK = 1e-6
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[ -]?[a-z]{3,9}[ -]?\d{2,4}"


@dataclass(frozen=True, eq=False)
class _Profile:
    name: str
    filled: Bools
    keys: list[str]  # its distinct labels, commonest first
    cells: Cells

    def named(self, pattern: str) -> bool:
        return re.search(pattern, fold(self.name)) is not None

    @property
    def numbers(self) -> Floats:
        """NaN where a cell is blank or no plain number."""
        read = pd.to_numeric([key.replace(",", ".") for key in self.keys], errors="coerce")
        return np.asarray(np.append(read, np.nan)[self.cells.labels.codes], dtype=float)

    @property
    def is_numeric(self) -> bool:
        numbers = sum(bool(re.match(r"[<>=]* ?-?[.,]?\d", key)) for key in self.keys)
        return numbers > 0.8 * len(self.keys) and not self.is_date

    @property
    def is_date(self) -> bool:
        return self.named(r"(^|[ _])date($|[ _])") or all(re.match(_DATE, k) for k in self.keys[:9])

    @property
    def is_predictor(self) -> bool:
        few_labels = len(self.keys) <= min(limits.MAX_CATEGORIES, max(2, self.filled.sum() / 5))
        return bool(self.keys) and not self.is_date and (self.is_numeric or few_labels)


def column_values(table: Table, name: str, *, most: int = 50) -> dict[str, int]:
    """A column's commonest values with their counts: the choices for an outcome's event."""
    cells = table.cells[table.names.index(name)]
    labels = cells.blank_out(cells.rows_saying(BLANK_WORDS)).labels
    pairs = zip(labels.spellings, labels.counts.tolist(), strict=True)
    return dict(sorted(pairs, key=lambda pair: -pair[1])[:most])


def needs_event(table: Table, outcome: str) -> bool:
    """Whether the user must say which value of this outcome is the event."""
    profile = _profile(table, outcome)
    is_measured = profile.is_numeric and len(profile.keys) > 10
    return not (is_measured or set(profile.keys) <= TRUTH.keys())


def hindsight(table: Table, outcome: str) -> dict[str, str]:
    """The columns that may have been learned after testing, each with the reason to think so.

    A table cannot prove when a column was known, so this misses some and wrongs others.
    """
    target = _profile(table, outcome)
    others = (p for p in _profiles(table) if p.name != outcome and p.is_predictor)
    return {p.name: why for p in others if (why := _later(p, target) or _telling(p, target))}


def guess_spec(table: Table) -> dict[str, Any]:
    """Keys for `Spec.from_dict`, every price 1. `event` is never guessed: see `needs_event`.

    `outcome` is None, or `baseline` or `tests` empty, where the table gives no hint. The
    baseline has no column that `hindsight` suspects.
    """
    left = _profiles(table)

    def claim(chosen: list[_Profile]) -> list[str]:
        left[:] = [profile for profile in left if profile not in chosen]
        return [profile.name for profile in chosen]

    targets = _guess_outcome(left)
    outcome = claim(targets)
    ids = claim([p for p in left if p.named(ID_NAME) and len(p.keys) > p.filled.sum() / 10][:1])
    steps = [p for p in left if p.named(_ORDER_NAME) and len(p.keys) <= limits.MAX_TESTS + 1]
    claim(steps)
    sites = claim([p for p in left if p.named(_SITE_NAME) and p.is_predictor and len(p.keys) < 30])
    dates = [p for p in left if p.is_date]
    left[:] = [p for p in left if p.is_predictor and len(p.keys) > 1 and not p.named(ID_NAME)]
    tests, ordered = _tests_by_order(steps, left)
    claim([p for p in left for target in targets if _later(p, target)])
    tests = tests or _tests_by_blanks(left)
    for columns in tests.values():
        claim(columns)
    claim([p for p in left for target in targets if _telling(p, target)])  # a test may be that good
    baseline = [p for p in left if p.filled.mean() >= 0.5][:_MOST_BASELINE]
    used = [*baseline, *(p for columns in tests.values() for p in columns)]
    keys = {
        "id": ids[0] if ids else None,
        "order": [p.name for p in steps] if ordered else [],
        "subgroups": sites,
        "categorical": [p.name for p in used if _is_coded(p)],
        "sheet": table.origin.sheet if len(table.origin.sheets) > 1 else None,
    }
    return {
        "outcome": outcome[0] if outcome else None,
        "baseline": [p.name for p in baseline],
        "tests": [_test_keys(n, columns, [] if ordered else dates) for n, columns in tests.items()],
    } | {key: value for key, value in keys.items() if value}


def _profiles(table: Table) -> list[_Profile]:
    return [_profile(table, name) for name in table.columns if table.names.count(name) == 1]


def _profile(table: Table, name: str) -> _Profile:
    rows = np.unique(np.linspace(0, len(table) - 1, min(len(table), _SAMPLE_ROWS)).astype(int))
    cells = table.cells[table.names.index(name)].take(rows)
    cells = cells.blank_out(cells.rows_saying(BLANK_WORDS))
    return _Profile(name, cells.filled, cells.labels.keys, cells)


def _guess_outcome(profiles: list[_Profile]) -> list[_Profile]:
    usable = [p for p in profiles if len(p.keys) > 1 and p.is_predictor and p.filled.mean() > 0.3]
    for pattern in _OUTCOME_NAMES:
        if named := [p for p in usable if p.named(pattern)]:
            return ([p for p in named if len(p.keys) == 2] or named)[-1:]
    complete = [p for p in usable if p.filled.mean() > 0.9 and not p.named(_ORDER_NAME)]
    return ([p for p in complete if len(p.keys) == 2] or complete)[-1:]


def _later(profile: _Profile, outcome: _Profile) -> str:
    """Why a column looks like neither baseline nor test, or ""."""
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", profile.name))
    if re.search(_LATER_WORD, words) and not re.search(_EARLIER_WORD, words):
        return "its name suggests treatment, follow-up or a diagnosis"
    if _settles(np.where(profile.filled, 0, -1), outcome):
        return "it is filled in for one outcome only"
    return ""


def _telling(profile: _Profile, outcome: _Profile) -> str:
    """Why a column says more about the outcome than a baseline usually does, or ""."""
    if _closeness(profile, outcome) >= _TOO_CLOSE:
        return "it nearly gives the outcome on its own"
    if _settles(profile.cells.labels.codes, outcome):
        return "one of its values all but settles the outcome"
    return ""


def _settles(groups: Ints, outcome: _Profile) -> bool:
    """Whether 99% of some group share one outcome, beyond luck. Group -1 is left out."""
    if not 2 <= len(outcome.keys) <= 10:
        return False
    labels, known = outcome.cells.labels, outcome.filled & (groups >= 0)
    counts = np.zeros((groups.max() + 1, len(outcome.keys)))
    np.add.at(counts, (groups[known], labels.codes[known]), 1)
    usual, sizes = labels.counts / labels.counts.sum(), counts.sum(axis=1, keepdims=True)
    # Where nearly everyone has one outcome, so do many harmless groups.
    alike = (counts >= 0.99 * sizes) & (sizes >= _FEWEST) & (usual < 0.9)
    return bool((alike & (usual**counts < _LUCK)).any())


def _closeness(profile: _Profile, outcome: _Profile) -> float:
    """A column's AUC for an outcome of two values, or its rank correlation with a number."""
    binary = len(outcome.keys) == 2
    truth = pd.Series(outcome.cells.labels.codes if binary else outcome.numbers)
    truth = truth.where(outcome.filled & profile.filled)
    values = pd.Series(profile.numbers)
    if not profile.is_numeric or len(profile.keys) <= 10:
        groups = truth.groupby(profile.cells.labels.codes)
        values = groups.transform("mean").where(groups.transform("count") >= 5)
    known = truth.notna() & values.notna()
    truth, values = truth[known], values[known]
    if len(truth) < _FEWEST or min(truth.nunique(), values.nunique()) < 2:
        return 0.0
    if not binary:
        return abs(float(values.rank().corr(truth.rank())))
    auc, z = separation(values.to_numpy(), truth.to_numpy() == 1)
    return max(auc, 1 - auc) if abs(z) > 4 else 0.0


def _tests_by_order(
    steps: list[_Profile], profiles: list[_Profile]
) -> tuple[dict[str, list[_Profile]], bool]:
    """Tests named in order columns, each with the columns filled exactly where it is named."""
    names = {
        label_key(label): label
        for step in steps
        for label in step.cells.labels.spellings
        if label_key(label) not in STOP_WORDS
    }
    tests: dict[str, list[_Profile]] = {}
    for key, label in sorted(names.items()):
        done = np.any([step.cells.labels.rows_with([key]) for step in steps], axis=0)
        own = [p for p in profiles if label_key(p.name) == key]
        alike = [p for p in profiles if (p.filled == done).all() and not done.all()]
        taken = [p for columns in tests.values() for p in columns]
        free = [p for p in alike if label_key(p.name) not in names and p not in taken]
        columns = own + free
        if not columns:
            return {}, False
        tests[columns[0].name if key.isdigit() else label] = columns
    if all(key.isdigit() for key in names):  # the numbers fix the tests' positions
        complete = sorted(names) == [str(k + 1) for k in range(len(names))]
        return tests, complete and bool(tests)
    return dict(sorted(tests.items(), key=lambda item: profiles.index(item[1][0]))), True


def _tests_by_blanks(profiles: list[_Profile]) -> dict[str, list[_Profile]]:
    """Columns that are blank for the same patients belong to one test."""
    groups: list[list[_Profile]] = []
    for profile in (p for p in profiles if 0.05 < p.filled.mean() < 0.96):
        for group in groups:
            one, other = ~profile.filled, ~group[0].filled
            if (one & other).sum() >= 0.8 * (one | other).sum():
                group.append(profile)
                break
        else:
            groups.append([profile])
    # The commonest first: with no order recorded, the listed order is taken as the real one.
    groups.sort(key=lambda group: -group[0].filled.mean())
    names = (g[0].name + (" panel" if len(g) > 1 else "") for g in groups)
    return dict(zip(names, groups[: limits.MAX_TESTS], strict=False))


def _test_keys(name: str, columns: list[_Profile], dates: list[_Profile]) -> dict[str, Any]:
    keys: dict[str, Any] = {"name": name, "columns": [p.name for p in columns], "cost": 1.0}
    done = np.any([p.filled for p in columns], axis=0)
    named = [date for date in dates if fold(columns[0].name) in re.split("[ _]", fold(date.name))]
    alike = [date for date in dates if (date.filled == done).mean() > 0.98]
    return keys | ({"date": (named or alike)[0].name} if named or alike else {})


def _is_coded(profile: _Profile) -> bool:
    """A few whole numbers with gaps, such as 3, 6 and 7, are codes rather than a scale."""
    if not 3 <= len(profile.keys) <= 6 or not all(re.fullmatch(r"\d\d?", k) for k in profile.keys):
        return False
    codes = sorted(map(int, profile.keys))
    return codes[-1] - codes[0] > len(codes)
