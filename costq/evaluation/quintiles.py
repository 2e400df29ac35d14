"""Cutting a cohort into fifths by its risk score."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from .estimate import share_below

_FIFTHS = ("Lowest fifth", "Second fifth", "Middle fifth", "Fourth fifth", "Highest fifth")
_UNEVEN = 0.05  # ties may move a group this far from 20% before it is no longer called a fifth


@dataclass(frozen=True, eq=False)
class RiskGroups:
    title: str
    unit: str
    score: Floats  # of each row, in that unit; NaN if blank
    label: Ints  # each row's position in `names`
    names: tuple[str, ...]
    ranges: tuple[str, ...]  # of the score in each group; "" for the rows without one
    weight: Floats | None = None  # how many of the population each row stands for

    @property
    def sizes(self) -> Ints:
        """In a cohort of this size that is like the population."""
        mass = np.bincount(self.label, self.weight)
        return whole_people(mass / mass.sum(), len(self.label))


def whole_people(shares: Floats, total: int) -> Ints:
    """Rounds shares that sum to 1 into counts that sum to `total`."""
    exact = shares * total
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def risk_groups(cohort: Cohort, baseline_risk: Floats, weight: Floats) -> RiskGroups:
    """By the spec's `risk_score`, or else by `baseline_risk`, the prediction before any test.

    Patients with one score share a group, so a coarse score gives fewer and uneven groups.
    """
    title, unit, score = _risk_score(cohort, baseline_risk)
    known = ~np.isnan(score)
    fifth = np.full(len(score), len(_FIFTHS))
    fifth[known] = len(_FIFTHS) * share_below(score[known], weight[known]).clip(max=0.99) + 1e-9
    label = np.unique(fifth, return_inverse=True)[1]
    sizes = np.bincount(label[known], weight[known])
    even = len(sizes) == len(_FIFTHS) and np.abs(sizes / sizes.sum() - 0.2).max() <= _UNEVEN
    names = list(_FIFTHS) if even else [f"Group {k + 1}" for k in range(len(sizes))]
    ranges = _ranges([score[label == k] for k in range(len(sizes))])
    if not known.all():
        names, ranges = [*names, "No score"], [*ranges, ""]
    return RiskGroups(title, unit, score, label, tuple(names), tuple(ranges), weight)


def _risk_score(cohort: Cohort, baseline_risk: Floats) -> tuple[str, str, Floats]:
    spec = cohort.spec
    if spec.risk_score is not None and cohort.risk_score is not None:
        title = spec.labels.get(spec.risk_score, spec.risk_score)
        return title, spec.units.get(spec.risk_score, ""), cohort.risk_score
    if cohort.schema.binary:
        # Rounding keeps like patients tied, whatever the last bits of their predictions.
        return "Risk before any test", "%", (100 * baseline_risk).round(9)
    return "Prediction before any test", spec.units.get(spec.outcome, ""), baseline_risk


def _ranges(groups: list[Floats]) -> list[str]:
    """With the fewest digits that tell the groups apart."""
    for digits in range(2, 8):
        ends = [[_rounded(end, digits) for end in (g.min(), g.max())] for g in groups]
        wide = [low != high or not np.ptp(g) for (low, high), g in zip(ends, groups, strict=True)]
        if all(wide) and len(set(map(tuple, ends))) == len(ends):
            break
    return [low if low == high else f"{low} to {high}" for low, high in ends]


def _rounded(value: float, digits: int) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
