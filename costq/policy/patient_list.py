"""Advice for a list of patients, tied to the rows of their file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..cohort.files.load import TableSource
from ..notes import Note, info
from ..wording import count
from .policy import Policy, fitted_policy

_SPARE = info("results-not-asked-for", "A list holds results that the policy did not ask for.")


@dataclass(frozen=True, eq=False)
class ListAdvice:
    advice: pd.DataFrame  # as `Policy.apply` gives it
    labels: pd.DataFrame  # each patient's row in the file and, if the file has one, id
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat([self.labels, self.advice], axis=1)

    @property
    def unread(self) -> pd.Series:
        return self.advice["risk"].isna()

    @property
    def finished(self) -> pd.Series:
        return self.advice["next_test"] == ""

    def orders(self, policy: Policy) -> pd.DataFrame:
        """For each test that is wanted next: how many patients, and what that would cost."""
        patients = self.advice["next_test"][~self.finished & ~self.unread].value_counts()
        prices = [policy.costs[name] for name in patients.index]
        return pd.DataFrame({"patients": patients, "cost": patients * prices})

    def reach(self, threshold: float) -> pd.Series:
        """Who has finished testing at or above the threshold."""
        return self.finished & (self.advice["risk"] >= threshold)


def advise_list(
    policy: Policy, source: TableSource, results: TableSource | None = None
) -> ListAdvice:
    patients = fitted_policy(policy).schema.read_patients(source, results)
    advice = policy.apply(patients).reset_index(drop=True)
    labels = pd.DataFrame({"row": patients.rows})
    if patients.ids is not None:
        labels.insert(1, policy.spec.id, patients.ids, allow_duplicates=True)
    used = np.where(advice["path"] == "", 0, advice["path"].str.count(" > ") + 1)
    notes = patients.notes
    if spare := int(((patients.has.sum(axis=1) > used) & advice["risk"].notna()).sum()):
        text = (
            f"Results that the policy did not ask for are left out, in {count(spare, 'row')}. "
            "Advice for a single patient uses every result given."
        )
        notes += (_SPARE(text, rows=spare),)
    return ListAdvice(advice, labels, notes)
