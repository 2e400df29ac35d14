"""Testing that follows a subgroup, such as the site, more than it follows the patient."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from ..arrays import Bools, Floats
from ..cohort.cohort import Cohort
from ..engine.encoding import Features
from ..engine.graph import START
from ..engine.overlap import FEWEST_TO_MODEL, HARDLY_EVER, Overlaps
from ..engine.sample import as_counts
from ..notes import Note, warning
from ..wording import listing, quote

_FOLLOWS_SUBGROUP = warning(
    "testing-follows-subgroup",
    "A subgroup, such as the site, explains more of who was tested than the baseline does.",
    gravity=2,
)
_NOTABLE = 0.05  # a share of the patients, or of the deviance
_LEAST_GAIN = 5.0  # in log likelihood
_FEWEST_TO_NAME = 5  # a smaller group's rate would tell of single patients


@dataclass(frozen=True, eq=False)
class SubgroupTesting:
    cohort: Cohort
    column: str
    rates: pd.DataFrame  # groups x the positions of the tests that follow the column
    groups: pd.DataFrame  # each one's `share` of the population, and mean `outcome`

    def shut_out(self) -> dict[int, str]:
        """The tests that whole groups hardly ever had, each with the words for it."""
        shares = {k: self.groups["share"][self.rates[k] < HARDLY_EVER].sum() for k in self.rates}
        return {
            k: f"{share:.0%} of patients are in groups of {quote(self.column)} that hardly ever "
            f"had {self.cohort.spec.tests[k].name}"
            for k, share in shares.items()
            if share >= _NOTABLE
        }

    def note(self) -> Note:
        spec, name, rates = self.cohort.spec, quote(self.column), self.rates
        spreads = [
            f"{rates[k].min():.0%} ({rates[k].idxmin()}) to {rates[k].max():.0%} "
            f"({rates[k].idxmax()}) had {spec.tests[k].name}"
            for k in rates
        ]
        text = f"Testing follows {name} more than the patient: {listing(spreads)}."
        complete = self.cohort.subgroups[self.column][self.cohort.has.all(axis=1)].value_counts()
        if complete.max() >= max(0.8 * complete.sum(), _FEWEST_TO_NAME):
            text += (
                f" Of the {complete.sum():,} who had every test, {complete.max():,} are from "
                f"{quote(complete.idxmax())}."
            )
        text += f" {self._what_was_done()}"
        if shut_out := [spec.tests[k].name for k in self.shut_out()]:
            text += (
                f" The records cannot show what {listing(shut_out)} would be worth in a group that "
                "hardly ever tested, so no decision that involves it counts as well supported."
            )
        return _FOLLOWS_SUBGROUP(text, tests=len(spreads))

    def _what_was_done(self) -> str:
        cohort, limit = self.cohort, "where each group has some tested patients"
        if self.column in cohort.spec.adjust_for:
            return f"The figures are corrected for this, {limit}."
        mend = (
            "The figures are not corrected for this: listing "
            f"{quote(self.column)} under `adjust_for` does that, {limit}."
        )
        if not cohort.schema.binary:
            return mend
        ill = self.groups["outcome"]
        return (
            f"From {ill.min():.0%} to {ill.max():.0%} of a group were ill, and the tested may not "
            f"stand for the rest. {mend}"
        )


def subgroup_testing(cohort: Cohort, weight: Floats, overlaps: Overlaps) -> list[SubgroupTesting]:
    """For each subgroup column that some test follows, its groups' rates of those tests."""
    followed: dict[str, list[int]] = {name: [] for name in cohort.subgroups}
    for test in range(len(cohort.spec.tests)):
        for name in _columns_followed(cohort, weight, overlaps, test):
            followed[name].append(test)
    found, facts = [], pd.DataFrame(cohort.has).assign(outcome=cohort.outcome, share=1)
    weighted = facts.mul(weight / weight.sum(), axis=0)
    for name, tests in followed.items():
        if tests:
            groups = weighted.groupby(cohort.subgroups[name], observed=True)
            sums = groups.sum().loc[groups.size() >= _FEWEST_TO_NAME]
            means = sums.div(sums["share"], axis=0).assign(share=sums["share"])
            found.append(SubgroupTesting(cohort, name, means[tests], means[["share", "outcome"]]))
    return found


def _columns_followed(cohort: Cohort, weight: Floats, overlaps: Overlaps, test: int) -> list[str]:
    rows = overlaps.covering(START)
    tested, weight = cohort.has[rows, test], as_counts(weight[rows])
    if not cohort.subgroups or min(tested.sum(), (~tested).sum()) < FEWEST_TO_MODEL:
        return []

    def left_by(features: Features) -> float:
        return _surprise(tested, expit(overlaps.regress(features, rows, tested)[1]), weight)

    patient = overlaps.features(START, rows)
    at_first, left = _surprise(tested, np.average(tested, weights=weight), weight), left_by(patient)
    bar = max(at_first - left, _NOTABLE * at_first, _LEAST_GAIN)
    return [
        name
        for name, groups in cohort.subgroups.items()
        if left - left_by(patient.beside(_membership(groups[rows]))) > bar
    ]


def _membership(groups: pd.Categorical) -> Features:
    width = len(groups.categories)
    member = np.eye(width)[groups.codes]
    return Features.plain(member - member.mean(axis=0))


def _surprise(tested: Bools, chance: Floats | float, weight: Floats) -> float:
    return float(-np.log(np.where(tested, chance, 1 - chance).clip(1e-6)) @ weight)
