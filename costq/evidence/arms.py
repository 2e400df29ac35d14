"""One policy in a comparison, followed through the held-out records."""

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from ..engine.graph import STOP, State, test_names
from ..engine.plan import Plan
from ..engine.policy import Policy
from ..engine.risks import View
from ..engine.rules import Decide
from .acting import Acting, Cases
from .augmented import Augmenter
from .contenders import PRACTICE, Contender
from .course import Course, Leg, Terms
from .estimate import Estimate
from .held_out import HeldOut, Trial
from .measures import auc, auc_figures
from .rule import Rule
from .validation import validation_trial

ScoresOf = Callable[[Course], Floats]
_ESTIMATES_KEPT = 24


@dataclass(frozen=True, eq=False)
class Arm:
    """A copy with other prices shares what has been worked out, none of which depends on them."""

    name: str
    kind: str  # a contender's, or "practice", or "saved"
    trial: Trial
    prices: Floats
    cases: Callable[[], list[Cases]]  # to choose thresholds on: for each fold, then for the whole
    notes: tuple[str, ...] = ()
    source: Policy | Rule | None = None  # what the user gave, if it is theirs
    _estimates: dict[Hashable, Estimate] = field(default_factory=dict)
    _figures: dict[str, Floats] = field(default_factory=dict)

    @property
    def tests(self) -> list[str]:
        return test_names(self.trial.records.sample.schema.spec)

    @property
    def outcome(self) -> Floats:
        return self.trial.records.sample.outcome

    def estimate(self, key: Hashable, scores_of: ScoresOf, members: Floats | None) -> Estimate:
        """Of a mean over everyone, or in each group of `members` (rows x groups, 0 or 1)."""
        if members is not None:
            total = self.trial.estimate(lambda course: scores_of(course) * members)
            return total / self.constant(members)
        known = self._estimates.pop(key, None) or self.trial.estimate(scores_of)
        self._estimates[key] = known
        for stale in list(self._estimates)[:-_ESTIMATES_KEPT]:
            self._estimates.pop(stale, None)
        return known

    def auc(self) -> Estimate:
        self._estimates["auc"] = known = self._estimates.get("auc") or auc(self.trial)
        return known

    def auc_figures(self) -> Floats:
        if "auc" not in self._figures:
            self._figures["auc"] = auc_figures(self.trial, self.auc()).to_numpy()
        return self._figures["auc"]

    def constant(self, scores: Floats) -> Estimate:
        """Of a mean that no policy affects."""
        records = self.trial.records
        return Estimate.steady(scores, records.sample.patient, records.fold)

    def mean(
        self, key: Hashable, terms_of: Callable[[Course], Terms], members: Floats | None = None
    ) -> Estimate:
        records = self.trial.records
        return self.estimate(key, lambda course: records.scores(course, terms_of(course)), members)

    def thresholds(self, acting: Acting, course: Course) -> Floats:
        """Each row's risk threshold. For a recall, it was chosen without that row's fold."""
        fold = self.trial.records.fold
        if acting.recall is None:
            return np.full(len(fold), acting.threshold)
        chosen = np.array([cases.threshold(acting.recall) for cases in self.cases()])
        return np.full(len(fold), chosen[-1]) if course is self.trial.final else chosen[fold]

    def threshold_in_use(self, acting: Acting) -> float:
        """The one to use on new patients."""
        if acting.recall is None:
            return acting.threshold or np.nan
        return self.cases()[-1].threshold(acting.recall)

    def endings(self) -> tuple[Floats, Floats]:
        """Each row's held-out final risk, and its weight: 0 if its records end too early."""
        risks, weights = self.trial.course.endings(self.trial.records.augmenter.weight)
        return risks[:, 0], weights[:, 0]


def learned_arm(held_out: HeldOut, contender: Contender, prices: Floats) -> Arm:
    planners, learn = [*held_out.planners, held_out.whole], cache(contender.learn)

    def cases() -> list[Cases]:
        return [Cases.in_training(planner.training, learn(planner)) for planner in planners]

    return Arm(contender.name, contender.kind, held_out.trial(learn), prices, cache(cases))


def practice_arm(held_out: HeldOut, prices: Floats) -> Arm:
    """Each patient with the tests that they really had, which needs no weighting."""
    order, layout = held_out.records.sample.order, held_out.whole.training.view
    records = copy(held_out.records)
    records.augmenter = _Unweighted(len(order))
    legs = [Leg(rows, view, _as_recorded(order[rows])) for rows, view in held_out.views]
    final = [Leg(np.arange(len(order)), layout, _as_recorded(order))]
    trainings = [planner.training for planner in (*held_out.planners, held_out.whole)]

    def cases() -> list[Cases]:
        return [
            Cases.in_training(own, _as_recorded(own.sample.order), weighted=False)
            for own in trainings
        ]

    trial = Trial(records, Course(layout, legs, 1), Course(layout, final, 1))
    return Arm(PRACTICE, "practice", trial, prices, cache(cases))


def saved_arm(name: str, plan: Plan, cohort: Cohort, fold: Ints) -> Arm:
    """A finished policy with its own risk models and prices. Only its threshold is chosen here."""
    trial, notes = validation_trial(plan, cohort)
    records = copy(trial.records)
    records.fold = fold

    def cases() -> list[Cases]:
        risks, weights = arm.endings()
        others = [fold != k for k in range(fold.max() + 2)]  # the last leaves nobody out
        return [Cases.of(risks, weights * arm.outcome * rows) for rows in others]

    own = tuple(f"{name}: {note}" for note in notes if note not in cohort.notes)
    trial = Trial(records, trial.course, None)
    arm = Arm(name, "saved", trial, plan.recipe.prices, cache(cases), own)
    return arm


def _as_recorded(order: Ints) -> Decide:
    padded = np.column_stack([order, np.full(len(order), STOP)])

    def decide(view: View, state: State) -> Ints:
        return padded[view.rows(state), state.bit_count(), None]

    return decide


class _Unweighted(Augmenter):
    """For quantities that are known for everyone."""

    def __init__(self, count: int) -> None:
        self._count = count

    def weight(self, state: State) -> Floats:
        return np.ones(self._count)

    def scores(self, state: State, rows: Ints, known: Floats) -> Floats:
        scores = np.zeros((self._count, known.shape[1]))
        scores[rows] = known
        return scores
