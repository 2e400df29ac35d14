"""One policy in a comparison, followed through the held-out records."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from ..engine.graph import STOP, State, test_names
from ..engine.risks import View
from ..engine.solving.rules import Decide
from ..evaluation.action_rule import ActionRule, Cases
from ..evaluation.aipw import AipwEstimator
from ..evaluation.estimate import Estimate
from ..evaluation.held_out import HeldOut, PolicyEvaluation
from ..evaluation.measures import auc, auc_figures
from ..evaluation.trajectories import FoldPolicy, Terms, Trajectories
from ..evaluation.validation import ABOUT_POLICY, evaluate_elsewhere
from ..notes import Note
from ..policy.fitted import FittedPolicy
from ..policy.policy import Policy
from .comparators.catalogue import PRACTICE, Comparator
from .comparators.rule import Rule

ScoresOf = Callable[[Trajectories], Floats]
_ESTIMATES_KEPT = 24


@dataclass(frozen=True, eq=False)
class Candidate:
    """A copy with other prices shares what has been worked out, none of which depends on them."""

    name: str
    kind: str  # a contender's, or "practice", or "saved"
    evaluation: PolicyEvaluation
    prices: Floats
    cases: Callable[[], list[Cases]]  # to choose thresholds on: for each fold, then for the whole
    notes: tuple[Note, ...] = ()
    source: Policy | Rule | None = None  # what the user gave, if it is theirs
    _estimates: dict[Hashable, Estimate] = field(default_factory=dict)
    _figures: dict[str, Floats] = field(default_factory=dict)

    @property
    def tests(self) -> list[str]:
        return test_names(self.evaluation.records.sample.schema.spec)

    @property
    def outcome(self) -> Floats:
        return self.evaluation.records.sample.outcome

    def estimate(self, key: Hashable, scores_of: ScoresOf, members: Floats | None) -> Estimate:
        """Of a mean over everyone, or in each group of `members` (rows x groups, 0 or 1)."""
        if members is not None:
            total = self.evaluation.estimate(lambda trajectories: scores_of(trajectories) * members)
            return total / self.constant(members)
        known = self._estimates.pop(key, None) or self.evaluation.estimate(scores_of)
        self._estimates[key] = known
        for stale in list(self._estimates)[:-_ESTIMATES_KEPT]:
            self._estimates.pop(stale, None)
        return known

    def auc(self) -> Estimate:
        self._estimates["auc"] = known = self._estimates.get("auc") or auc(self.evaluation)
        return known

    def auc_figures(self) -> Floats:
        if "auc" not in self._figures:
            self._figures["auc"] = auc_figures(self.evaluation, self.auc()).to_numpy()
        return self._figures["auc"]

    def constant(self, scores: Floats) -> Estimate:
        """Of a mean that no policy affects."""
        records = self.evaluation.records
        return Estimate.steady(scores, records.sample.patient, records.fold)

    def mean(
        self,
        key: Hashable,
        terms_of: Callable[[Trajectories], Terms],
        members: Floats | None = None,
    ) -> Estimate:
        records = self.evaluation.records
        return self.estimate(
            key, lambda trajectories: records.scores(trajectories, terms_of(trajectories)), members
        )

    def thresholds(self, action_rule: ActionRule, trajectories: Trajectories) -> Floats:
        """Each row's risk threshold. For a recall, it was chosen without that row's fold."""
        fold = self.evaluation.records.fold
        if action_rule.recall is None:
            return np.full(len(fold), action_rule.threshold)
        chosen = np.array([cases.threshold(action_rule.recall) for cases in self.cases()])
        return (
            np.full(len(fold), chosen[-1])
            if trajectories is self.evaluation.final
            else chosen[fold]
        )

    def threshold_in_use(self, action_rule: ActionRule) -> float:
        """The one to use on new patients."""
        if action_rule.recall is None:
            return action_rule.threshold or np.nan
        return self.cases()[-1].threshold(action_rule.recall)

    def endings(self) -> tuple[Floats, Floats]:
        """Each row's held-out final risk, and its weight: 0 if its records end too early."""
        risks, weights = self.evaluation.trajectories.endings(self.evaluation.records.aipw.weight)
        return risks[:, 0], weights[:, 0]


def learned_candidate(held_out: HeldOut, comparator: Comparator, prices: Floats) -> Candidate:
    planners, learn = [*held_out.planners, held_out.whole], cache(comparator.learn)

    def cases() -> list[Cases]:
        return [Cases.in_training(planner.training, learn(planner)) for planner in planners]

    return Candidate(
        comparator.name, comparator.kind, held_out.evaluate(learn), prices, cache(cases)
    )


def practice_candidate(held_out: HeldOut, prices: Floats) -> Candidate:
    """Each patient with the tests that they really had, which needs no weighting."""
    order, layout = held_out.records.sample.order, held_out.whole.training.view
    records = copy(held_out.records)
    records.aipw = _Unweighted(len(order))
    fold_policies = [
        FoldPolicy(rows, view, _as_recorded(order[rows])) for rows, view in held_out.views
    ]
    final = [FoldPolicy(np.arange(len(order)), layout, _as_recorded(order))]
    trainings = [planner.training for planner in (*held_out.planners, held_out.whole)]

    def cases() -> list[Cases]:
        return [
            Cases.in_training(own, _as_recorded(own.sample.order), weighted=False)
            for own in trainings
        ]

    evaluation = PolicyEvaluation(
        records, Trajectories(layout, fold_policies, 1), Trajectories(layout, final, 1)
    )
    return Candidate(PRACTICE, "practice", evaluation, prices, cache(cases))


def saved_candidate(name: str, fitted: FittedPolicy, cohort: Cohort, fold: Ints) -> Candidate:
    """A finished policy with its own risk models and prices. Only its threshold is chosen here."""
    evaluation, notes = evaluate_elsewhere(fitted, cohort)
    records = copy(evaluation.records)
    records.fold = fold

    def cases() -> list[Cases]:
        risks, weights = candidate.endings()
        others = [fold != k for k in range(fold.max() + 2)]  # the last leaves nobody out
        return [Cases.of(risks, weights * candidate.outcome * rows) for rows in others]

    own = tuple(n.reworded(f"{name}: {n}") for n in notes if n.code in ABOUT_POLICY)
    evaluation = PolicyEvaluation(records, evaluation.trajectories, None)
    candidate = Candidate(name, "saved", evaluation, fitted.goal.prices, cache(cases), own)
    return candidate


def _as_recorded(order: Ints) -> Decide:
    padded = np.column_stack([order, np.full(len(order), STOP)])

    def decide(view: View, state: State) -> Ints:
        return padded[view.rows(state), state.bit_count(), None]

    return decide


class _Unweighted(AipwEstimator):
    """For quantities that are known for everyone."""

    def __init__(self, count: int) -> None:
        self._count = count

    def weight(self, state: State) -> Floats:
        return np.ones(self._count)

    def scores(self, state: State, rows: Ints, known: Floats) -> Floats:
        scores = np.zeros((self._count, known.shape[1]))
        scores[rows] = known
        return scores
