"""Words as labels: which spellings are one, and which words mean blank, yes or no."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Ints
from ...wording import fold, tidy

SPREADSHEET_ERRORS = frozenset(
    {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#spill!", "#calc!"}
)
_NOT_DONE = (
    *("done", "tested", "performed", "measured", "available", "recorded", "known", "ordered"),
    *("requested", "collected", "obtained", "assessed", "examined", "run"),
)
BLANK_WORDS = SPREADSHEET_ERRORS | {
    *("", ".", "?", "na", "n/a", "n.a", "#n/a", "<na>", "nan", "nat", "null", "#null!", "\\n"),
    *("missing", "unknown", "untested", "no result", "no data"),
    *(f"not{gap}{word}" for word in _NOT_DONE for gap in (" ", "_", "-", "")),
}
TRUTH = {
    **dict.fromkeys(("yes", "y", "true", "t", "1"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0"), False),
}
CODE_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})([.,][0-9]+)?([eE][+-]?[0-9]{1,2})?")


def number_label(value: float) -> str:
    return f"{value + 0.0:.0f}" if abs(value) < 1e16 and value % 1 == 0 else f"{value:.15g}"


def spelling(text: str) -> str:
    """The label as shown: a code is `2` whether it was saved as 2, 2.0 or 2,0."""
    text = tidy(text)
    return number_label(float(text.replace(",", "."))) if CODE_NUMBER.fullmatch(text) else text


def label_key(text: str) -> str:
    """Equal for labels that mean the same, such as `Yes`, `yes ` and `yes.`."""
    if text.isascii() and text.isidentifier():  # most ids and words: nothing to tidy
        return text.lower()
    key = fold(text)
    return spelling(key[:-1] if key.endswith(".") and key[-2:-1].isalpha() else key)


@dataclass(frozen=True, eq=False)
class Labels:
    """A column read as labels, with the spellings of one label merged."""

    codes: Ints  # (n,) position in keys; -1 is blank
    keys: list[str]
    spellings: list[str]  # the commonest spelling of each

    @property
    def counts(self) -> Ints:
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.keys))

    def rows_with(self, keys: Iterable[str]) -> Bools:
        wanted = set(keys)
        return np.array([*(key in wanted for key in self.keys), False])[self.codes]


def merged_labels(
    texts: list[str], codes: Ints, key_of: Callable[[str], str], spelt: Callable[[str], str]
) -> Labels:
    counts = np.bincount(codes + 1, minlength=len(texts) + 1)[1:]
    positions: dict[str, int] = {}
    spellings, merged = [], np.full(len(texts) + 1, -1)
    for k in np.argsort(-counts, kind="stable").tolist():
        key = key_of(texts[k])
        if key not in positions:
            positions[key] = len(positions)
            spellings.append(spelt(texts[k]))
        merged[k] = positions[key]
    return Labels(merged[codes], list(positions), spellings)
