"""Columns that may have been learned after testing, and so belong in no baseline."""

import re

import numpy as np
import pandas as pd

from ...arrays import Ints
from ..files.table import Table
from ..values.cautions import separation
from .profiles import Profile, profile_of, profiles_of

_LATER_WORD = (
    r"\b(outcome|diagnos|dx\b|final|discharg|treat|therap|manage|surg|operat|severity|stage\b"
    r"|grade\b|gleason|histo[lp]|pathology|complicat|stay\b|los\b|icu\b|readmi|follow ?up"
    r"|post ?(op|\b)|death|died|dead\b|mortal|surviv|recurr|relaps)"
)
EARLIER_WORD = r"\b(prior|previous|past|history|hx|family|baseline|pre|preop\w*)\b"
_TOO_CLOSE = 0.9  # an AUC or rank correlation with the outcome
_FEWEST = 20  # patients, before their values count as evidence
_LUCK = 1e-6


def hindsight(table: Table, outcome: str) -> dict[str, str]:
    """The columns that may have been learned after testing, each with the reason to think so.

    A table cannot prove when a column was known, so this misses some and wrongs others.
    """
    target = profile_of(table, outcome)
    others = (p for p in profiles_of(table) if p.name != outcome and p.is_predictor)
    return {
        p.name: why for p in others if (why := seems_later(p, target) or seems_telling(p, target))
    }


def seems_later(profile: Profile, outcome: Profile | None) -> str:
    """Why a column looks like neither baseline nor test, or ""."""
    if re.search(_LATER_WORD, profile.words) and not re.search(EARLIER_WORD, profile.words):
        return "its name suggests treatment, follow-up or a diagnosis"
    if outcome and _settles(np.where(profile.filled, 0, -1), outcome):
        return "it is filled in for one outcome only"
    return ""


def seems_telling(profile: Profile, outcome: Profile) -> str:
    """Why a column says more about the outcome than a baseline usually does, or ""."""
    if _closeness(profile, outcome) >= _TOO_CLOSE:
        return "it nearly gives the outcome on its own"
    if _settles(profile.cells.labels.codes, outcome):
        return "one of its values all but settles the outcome"
    return ""


def _settles(groups: Ints, outcome: Profile) -> bool:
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


def _closeness(profile: Profile, outcome: Profile) -> float:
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
