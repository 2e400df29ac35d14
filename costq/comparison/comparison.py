"""Several policies on the same held-out patients, as tidy tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..engine.blas import on_one_blas_thread
from ..engine.propensity import effective_size
from ..engine.solving.goal import amount, find_test
from ..errors import InputError
from ..evaluation.action_rule import read_share
from ..notes import Note, gravest_first, warning
from ..policy.fitted import FittedPolicy
from ..policy.policy import Policy, fitted_policy
from ..wording import did_you_mean, listing, quote
from . import breakdowns, economics
from .bench import Bench, thousand_metrics
from .candidates import Candidate
from .comparators.catalogue import ALWAYS_ALL, ALWAYS_STOP
from .internal_value import internal_value
from .scorecard import PATH, Criteria, paths_of, scorecard, usual_metrics

_LEAST_COVERAGE = 0.8
_PARTLY_FOLLOWED = warning(
    "partly-followed", "The records stand for only part of a policy's patients."
)
_FEW_CASES = warning("few-cases", "A policy's recall rests on a handful of patients.")
_FEWEST_CASES = 30  # effective; with fewer, a 90% recall turns on two or three patients


@dataclass(frozen=True)
class Lineup:
    """A comparison's insides, for the project's own code. The first arm is `policy`'s."""

    bench: Bench
    policy: Policy
    candidates: tuple[Candidate, ...]
    criteria: Criteria

    def __post_init__(self) -> None:
        for position, name in enumerate(self.names):
            if name in self.names[:position]:
                raise InputError(f"Two policies are named {quote(name)}. Give yours another name.")

    @property
    def fitted(self) -> FittedPolicy:
        return fitted_policy(self.policy)

    @property
    def names(self) -> list[str]:
        return [candidate.name for candidate in self.candidates]

    @property
    def binary(self) -> bool:
        return self.fitted.schema.binary

    @property
    def effects(self) -> list[str]:
        """What spending can be weighed against, the most telling first."""
        if not self.binary:
            return ["error_avoided"]
        if self.criteria.action_rule.recall is not None:
            return ["procedures_avoided", "cases_found"]
        return ["net_cases", "cases_found", "procedures_avoided"]

    def candidate(self, name: str) -> Candidate:
        if name not in self.names:
            hint = did_you_mean(str(name), self.names, "policies")
            raise InputError(f"This comparison has no policy {quote(name)}. {hint}")
        return self.candidates[self.names.index(name)]

    def table(self, metrics: Sequence[str], reference: str | None = None) -> pd.DataFrame:
        base = None if reference is None else self.candidate(reference)
        return scorecard(self.candidates, metrics, self.criteria, base)

    def only(self, names: Iterable[str]) -> "Lineup":
        kept = {self.candidates[0].name, *names}
        return replace(
            self,
            candidates=tuple(candidate for candidate in self.candidates if candidate.name in kept),
        )

    def leading(self, panels: int = 4, *, keep: str = "") -> "Lineup":
        """Of many fixed panels only no test, all tests, `keep`, and the best by total loss."""
        always = ALWAYS_STOP, ALWAYS_ALL, keep
        rest = [
            candidate
            for candidate in self.candidates
            if candidate.kind == "panel" and candidate.name not in always
        ]
        if len(rest) <= panels + 2:
            return self
        totals = scorecard(rest, ["total_loss"], self.criteria)["estimate"].droplevel("metric")
        return self.only(set(self.names) - set(totals.sort_values().index[panels:]))


@on_one_blas_thread
class Comparison:
    """Made by `CostQ.compare`. Intervals are 95%.

    Where a method takes `reference`, naming a policy gives each other policy's paired difference
    from it, with a `verdict`: "higher", "lower", "same" or "cannot tell".
    """

    def __init__(self, lineup: Lineup) -> None:
        self._lineup = lineup

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.policies)}>"

    @property
    def policies(self) -> list[str]:
        return self._lineup.names

    @property
    def cost_weight(self) -> float:
        """The one weight in every policy's `total_loss`."""
        return self._lineup.criteria.cost_weight

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What to know before relying on these figures."""
        lineup = self._lineup
        own = [note for candidate in lineup.candidates for note in candidate.notes]
        return gravest_first([*lineup.policy.notes, *own, *_thin_ice(lineup)])

    def measures(self, *, reference: str | None = None) -> pd.DataFrame:
        """Losses, cost, tests and accuracy, indexed by policy and metric."""
        return self._lineup.table(usual_metrics(self._lineup.binary), reference)

    def per_thousand(self, *, reference: str | None = None) -> pd.DataFrame:
        """Tests, spending, procedures and cases for 1,000 patients, by policy and metric."""
        return self._lineup.table(thousand_metrics(self._lineup.candidates), reference)

    def paths(self, *, reference: str | None = None) -> pd.DataFrame:
        """The share of patients who end on each path, indexed by policy and metric."""
        paths = {
            path: trail
            for candidate in self._lineup.candidates
            for path, trail in paths_of(candidate).items()
        }
        metrics = [PATH + path for path in sorted(paths, key=paths.__getitem__)]
        return self._lineup.table(metrics, reference)

    def thresholds(self) -> pd.Series:
        """The final risk from which each policy would do the procedure on new patients."""
        lineup = self._binary("A risk threshold")
        values = [
            candidate.threshold_in_use(lineup.criteria.action_rule)
            for candidate in lineup.candidates
        ]
        return pd.Series(values, index=pd.Index(lineup.names, name="policy"), name="threshold")

    def calibration(self) -> pd.DataFrame:
        """For each policy, the mean `predicted` and `observed` outcome in up to ten bins."""
        return _by_policy(
            {
                candidate.name: breakdowns.calibration(candidate)
                for candidate in self._lineup.candidates
            }
        )

    def decision_curves(self, *, thresholds: Iterable[float] | None = None) -> pd.DataFrame:
        """Net benefit by risk threshold, beside the procedure for everyone and for no one."""
        candidates = self._binary("A decision curve").candidates
        grid = breakdowns.usual_thresholds(candidates[0].outcome.mean())
        if thresholds is not None:
            grid = np.array([read_share(t, "A threshold") for t in _some(thresholds, "thresholds")])
        return breakdowns.decision_curves(candidates, grid)

    def by_group(self, column: str | None = None) -> pd.DataFrame:
        """Results within a `subgroups` column, or by default within fifths of the risk score."""
        lineup, cohort = self._lineup, self._lineup.bench.cohort
        if column is None:
            grouping = breakdowns.by_quintile(cohort, lineup.bench.training.view)
        elif column in cohort.subgroups:
            grouping = breakdowns.by_subgroup(cohort.subgroups[column])
        else:
            raise InputError(
                f"{quote(column)} is not among the spec's subgroups, which are "
                f"{list(cohort.subgroups)}. Add it there, or leave it out for risk quintiles."
            )
        results = [
            breakdowns.group_results(a, grouping, lineup.criteria) for a in lineup.candidates
        ]
        return _by_policy(dict(zip(lineup.names, results, strict=True)))

    def cost_effectiveness(
        self, effect: str | None = None, *, reference: str | None = None
    ) -> pd.DataFrame:
        """Extra test spending per unit of `effect`, or the dominance that stands in its place.

        Each policy is set against the next cheapest worth choosing, or against `reference`.
        """
        plane = self._plane(effect)
        if reference is None:
            return economics.incremental(plane)
        return economics.against(plane, plane.names.index(self._lineup.candidate(reference).name))

    def acceptability(
        self, effect: str | None = None, *, willingness: Iterable[float] | None = None
    ) -> pd.DataFrame:
        """The `chance` that each policy is best, by `willingness` to pay for a unit of `effect`."""
        plane = self._plane(effect)
        if willingness is None:
            return economics.acceptability(plane, economics.usual_willingness(plane))
        amounts = [amount(own, "A willingness to pay") for own in _some(willingness, "willingness")]
        return economics.acceptability(plane, np.array(amounts))

    def price_map(self, first: str, second: str) -> pd.DataFrame:
        """COST-Q's commonest first test as two tests' prices vary, at its budget or cost weight."""
        fitted = self._lineup.fitted
        one, other = (find_test(fitted.schema, name, "The price map") for name in (first, second))
        if one == other:
            raise InputError(f"The price map has {quote(first)} twice. Name two different tests.")
        return economics.price_map(self._lineup.bench.held_out.whole, fitted.goal, (one, other))

    def internal_value(self) -> pd.Series:
        """The paper's own estimate of total loss at this cost weight. It tends to be too low."""
        lineup = self._lineup
        charges = self.cost_weight * lineup.fitted.goal.prices
        return internal_value(lineup.bench.training, lineup.criteria.loss, charges)

    def _plane(self, effect: str | None) -> economics.Plane:
        lineup = self._lineup
        if effect is not None and effect not in lineup.effects:
            raise InputError(
                f"The effect is {quote(effect)}. This comparison has {', '.join(lineup.effects)}."
            )
        return economics.Plane.of(lineup.candidates, effect or lineup.effects[0], lineup.criteria)

    def _binary(self, what: str) -> Lineup:
        if not self._lineup.binary:
            raise InputError(
                f"{what} needs a yes-or-no outcome, and "
                f"{quote(self._lineup.fitted.schema.spec.outcome)} is continuous. See `measures`."
            )
        return self._lineup


def lineup_of(comparison: Comparison) -> Lineup:
    if not isinstance(comparison, Comparison):
        raise InputError(
            f"Expected a comparison and got {type(comparison).__name__}. Make one with "
            "model.compare(policy)."
        )
    return comparison._lineup


def _some(values: Iterable[float], keyword: str) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"{keyword} is empty. Give some numbers, or leave it out.")
    return listed


def _by_policy(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["policy"]).reset_index("policy").reset_index(drop=True)


def _thin_ice(lineup: Lineup) -> list[Note]:
    """Names the policies that the records follow to their end for too few patients."""
    partial, few = [], []
    for candidate in lineup.candidates:
        weights, sample = candidate.endings()[1], candidate.evaluation.records.sample
        cases = effective_size(weights * candidate.outcome) / sample.rows_per_patient
        if weights.mean() < _LEAST_COVERAGE:
            partial.append(f"{candidate.name} ({weights.mean():.0%})")
        if lineup.binary and cases < _FEWEST_CASES:
            few.append(f"{candidate.name} ({cases:.0f})")
    notes = []
    if partial:
        text = (
            f"The records stand for only part of the patients under {listing(partial)}. For the "
            "rest, the figures are an extrapolation, and the intervals do not allow for that."
        )
        notes.append(_PARTLY_FOLLOWED(text, policies=len(partial)))
    if few:
        text = (
            f"The records count for fewer than {_FEWEST_CASES} cases under {listing(few)}, so "
            "recall and cases missed rest on a handful of patients."
        )
        notes.append(_FEW_CASES(text, policies=len(few)))
    return notes
