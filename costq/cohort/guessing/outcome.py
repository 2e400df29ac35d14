"""Which column is the outcome, and what to ask about its values."""

import re

from ..files.table import Table
from ..values.blanks import without_blanks
from ..values.labels import TRUTH
from .hindsight import EARLIER_WORD
from .profiles import Profile, profile_of, profiles_of

_PLAIN_NAME = r"((final|primary|main|patient) )?outcomes?"
_USUAL_NAME = r"(final )?diagnosis|target|label|class|disease|event|y"
_ENDPOINT = r"outcome|death|died|dead\b|mortal|surviv|readmi|recurr|relaps|progression"
_POSSIBLE_NAME = (
    rf"{_ENDPOINT}|diagnos|\bdx\b|disease|cancer|malignan|high grade|cs ?pca|biopsy|^case\b"
    r"|\b(status|target|label|class\w*|event|result|y)\b"
)
_MOST_GRADES = 10


def sure_outcome(profiles: list[Profile]) -> Profile | None:
    """Only where a name leaves little doubt. All else rests on this choice, so better to ask."""
    possible = _possible(profiles)
    if plain := [p for p in possible if re.fullmatch(_PLAIN_NAME, p.words)]:
        exact = [p for p in plain if p.named("^outcome$")] or plain
        return exact[0] if len(exact) == 1 else None
    usual = [p for p in possible if re.fullmatch(_USUAL_NAME, p.words)]
    endpoints = [p for p in possible if re.search(_ENDPOINT, p.words)]
    if len(usual + endpoints) != 1:
        return None
    (only,) = usual + endpoints
    if re.search("outcome|diagnosis", only.words):
        return only if len(only.keys) <= _MOST_GRADES else None
    # A class or a disease may well be a patient's trait, unless it closes the table.
    closes = only is profiles[-1] and len(only.keys) == 2
    return only if usual and (closes or only.words == "target") else None


def possible_outcomes(table: Table) -> list[str]:
    """The columns whose names suggest an outcome, to help the user choose."""
    return [profile.name for profile in _possible(profiles_of(table))]


def _possible(profiles: list[Profile]) -> list[Profile]:
    return [
        p
        for p in profiles
        if re.search(_POSSIBLE_NAME, p.words) and not re.search(EARLIER_WORD, p.words)
        if len(p.keys) > 1 and p.is_predictor
    ]


def column_values(table: Table, name: str, *, most: int = 50) -> dict[str, int]:
    """A column's commonest values with their counts: the choices for an outcome's event."""
    labels = without_blanks(table.cells[table.names.index(name)]).labels
    pairs = zip(labels.spellings, labels.counts.tolist(), strict=True)
    return dict(sorted(pairs, key=lambda pair: -pair[1])[:most])


def needs_event(table: Table, outcome: str) -> bool:
    """Whether the user must say which value of this outcome is the event."""
    profile = profile_of(table, outcome)
    is_measured = profile.is_numeric and len(profile.keys) > _MOST_GRADES
    return not (is_measured or set(profile.keys) <= TRUTH.keys())
