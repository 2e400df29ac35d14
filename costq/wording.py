"""Comparing names as people mean them, and naming things in messages."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_PLAIN_PUNCTUATION = str.maketrans(
    "\u2018\u2019\u201c\u201d\u2010\u2011\u2013\u2014\u2212", "''\"\"-----"
)


def tidy(text: str) -> str:
    """The text without stray spaces, line breaks or invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def fold(text: str) -> str:
    """A key under which spellings that differ in case, spacing or typography are equal."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_PUNCTUATION)
    return tidy(text).casefold()


def loose(name: str) -> str:
    """As `fold`, and `Patient Age` equals `patient_age`. For column names only."""
    return re.sub(r"[ _]+|(?<=\w)[-.](?=[^\W\d])", "", fold(name))


def quote(value: object) -> str:
    """A user's value for a message: short, on one line, with control characters spelled out."""
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return "'" + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + "'"


def listing(items: Iterable[object], *, most: int = 6, total: int | None = None) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    words = [str(item) for item in items]
    hidden = (len(words) if total is None else total) - len(words[:most])
    words = words[:most] + ([f"{hidden:,} more"] if hidden else [])
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(values: Iterable[object], *, most: int = 6) -> str:
    values = list(values)
    return listing(map(quote, values[:most]), most=most, total=len(values))


def count(number: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def closest(word: str, choices: Sequence[str], *, cutoff: float = 0.7) -> str | None:
    by_key = {loose(choice): choice for choice in choices}
    found = difflib.get_close_matches(loose(word)[:200], by_key, n=1, cutoff=cutoff)
    return by_key[found[0]] if found else None


def did_you_mean(word: str, choices: Sequence[str], noun: str) -> str:
    match = closest(word, choices)
    if match is not None:
        return f"Did you mean {quote(match)}?"
    return f"The {noun} are {quoted(choices, most=30)}."
