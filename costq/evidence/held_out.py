"""Judging ways of learning a policy, on outer folds that took no part in the learning."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine.graph import State
from ..engine.planner import Planner
from ..engine.practice import Practice
from ..engine.risks import View
from ..engine.rules import Decide
from ..engine.sample import Sample
from .augmented import Augmenter, history_design
from .course import AtEnd, Course, Leg, Terms
from .estimate import Estimate


class Records:
    """A cohort made ready to estimate means over everyone."""

    def __init__(
        self, sample: Sample, practice: Practice, fold: Ints, views: list[tuple[Ints, View]]
    ) -> None:
        """`views` see each row through risk models that never met it."""
        self.sample, self.fold, self._views = sample, fold, views
        self.augmenter = Augmenter(practice, fold, self._design)

    def scores(self, course: Course, terms: Terms) -> Floats:
        """Rows x policies, with the terms' mean over everyone as their mean."""
        total = np.zeros((len(self.sample), course.policies))
        for state, known in terms.items():
            if known.any():
                total = total + self.augmenter.scores(state, course.layout.rows(state), known)
        return total

    def _design(self, state: State, rows: Ints) -> Floats:
        score = np.zeros(len(self.sample))
        for own, view in self._views:
            score[own[view.rows(state)]] = view.score(state)
        features = self.augmenter.practice.features(state, rows)
        return history_design(features, score[rows], self.sample.outcome[rows])


@dataclass(frozen=True)
class Trial:
    """Policies followed through the records. Every measure of them comes from here."""

    records: Records
    course: Course  # each row under a policy learned without it
    final: Course | None  # every row under the policy learned from all; None if it is fixed

    def estimate(self, scores_of: Callable[[Course], Floats]) -> Estimate:
        """From any measure that is the mean of a score per row."""
        scores, fold = scores_of(self.course), self.records.fold
        drift = np.zeros_like(scores) if self.final is None else scores - scores_of(self.final)
        return Estimate(scores, drift, self.records.sample.patient, fold)

    def mean(self, terms_of: Callable[[Course], Terms]) -> Estimate:
        return self.estimate(lambda course: self.records.scores(course, terms_of(course)))

    def mean_at_end(self, value: AtEnd) -> Estimate:
        return self.mean(lambda course: course.at_end(value))


class HeldOut:
    def __init__(self, whole: Planner, fold: Ints, planners: list[Planner]) -> None:
        """`planners[k]` learned from the rows whose `fold` is not k."""
        self.whole, self.planners = whole, planners
        sample = whole.training.sample
        self.views: list[tuple[Ints, View]] = []
        for k, planner in enumerate(planners):
            rows = np.flatnonzero(fold == k)
            view = View(planner.training.risks, sample.values[rows], sample.state[rows])
            self.views.append((rows, view))
        self.records = Records(sample, whole.training.practice, fold, self.views)

    def trial(self, learn: Callable[[Planner], Decide], policies: int = 1) -> Trial:
        """`learn` makes rules from one fit. It is called for each outer fold, and for the whole."""
        layout = self.whole.training.view
        legs = [
            Leg(rows, view, learn(planner))
            for planner, (rows, view) in zip(self.planners, self.views, strict=True)
        ]
        final = [Leg(np.arange(len(layout)), layout, learn(self.whole))]
        return Trial(self.records, Course(layout, legs, policies), Course(layout, final, policies))
