"""What a sample of its rows shows of each column."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats
from ...wording import fold
from .. import limits
from ..files.table import Table
from ..roles.done import UNTICKED, is_box, unopened_forms
from ..values.blanks import is_labelled_scale, without_blanks
from ..values.cells import Cells

_SAMPLE_ROWS = 5000
_STATUSES = {"0", "1", "2", "incomplete", "unverified", "complete"}
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[ -]?[a-z]{3,9}[ -]?\d{2,4}"


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    cells: Cells
    done_if: dict[str, list[str]] = field(default_factory=dict)  # for a box on a form

    @cached_property
    def filled(self) -> Bools:
        return self.cells.filled

    @property
    def keys(self) -> list[str]:
        """Its distinct labels, commonest first."""
        return self.cells.labels.keys

    @property
    def words(self) -> str:
        """The name's words: `length of stay` for LengthOfStay_2."""
        return fold(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", self.name))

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


def profiles_of(table: Table) -> list[Profile]:
    """In REDCap, a form's columns come before the one that says whether it is complete."""
    profiles: list[Profile] = []
    form_start = 0
    for name in (name for name in table.columns if table.names.count(name) == 1):
        profile = profile_of(table, name)
        if profile.named(r"(^|_)complete\??$") and set(profile.keys) <= _STATUSES:
            profiles[form_start:] = [_on_form(own, profile) for own in profiles[form_start:]]
            form_start = len(profiles)
        else:
            profiles.append(profile)
    return profiles


def _on_form(profile: Profile, status: Profile) -> Profile:
    """A box is blank, rather than unticked, where its form was never opened."""
    unopened = unopened_forms(status.cells)
    if not is_box(profile.cells) or unopened.all() or unopened.mean() < 0.04:
        return profile
    if not profile.cells.rows_saying(UNTICKED)[unopened].all():
        return profile
    opened = sorted(status.cells.take(~unopened).labels.spellings)
    return Profile(profile.name, profile.cells.blank_out(unopened), {status.name: opened})


def profile_of(table: Table, name: str) -> Profile:
    rows = np.unique(np.linspace(0, len(table) - 1, min(len(table), _SAMPLE_ROWS)).astype(int))
    cells = without_blanks(table.cells[table.names.index(name)].take(rows))
    return Profile(name, replace(cells, value_labels={}) if is_labelled_scale(cells) else cells)
