"""Judging ways of learning a policy, on outer folds that took no part in the learning."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..engine.graph import State
from ..engine.propensity import PropensityModel
from ..engine.risks import View
from ..engine.sample import Sample
from ..engine.solving.planner import Planner
from ..engine.solving.rules import Decide
from .aipw import AipwEstimator, history_design
from .estimate import Estimate
from .trajectories import AtEnd, FoldPolicy, Terms, Trajectories


class Records:
    """A cohort made ready to estimate means over everyone."""

    def __init__(
        self,
        sample: Sample,
        propensity: PropensityModel,
        fold: Ints,
        views: list[tuple[Ints, View]],
    ) -> None:
        """`views` see each row through risk models that never met it."""
        self.sample, self.fold, self._views = sample, fold, views
        self.aipw = AipwEstimator(propensity, fold, self._design)

    def scores(self, trajectories: Trajectories, terms: Terms) -> Floats:
        """Rows x policies, with the terms' mean over everyone as their mean."""
        total = np.zeros((len(self.sample), trajectories.policies))
        for state, known in terms.items():
            if known.any():
                total = total + self.aipw.scores(state, trajectories.layout.rows(state), known)
        return total

    def _design(self, state: State, rows: Ints) -> Floats:
        score = np.zeros(len(self.sample))
        for own, view in self._views:
            score[own[view.rows(state)]] = view.score(state)
        features = self.aipw.propensity.features(state, rows)
        return history_design(features, score[rows], self.sample.outcome[rows])


@dataclass(frozen=True)
class PolicyEvaluation:
    """Policies followed through the records. Every measure of them comes from here."""

    records: Records
    trajectories: Trajectories  # each row under a policy learned without it
    final: Trajectories | None  # every row under the policy learned from all; None if it is fixed

    def estimate(self, scores_of: Callable[[Trajectories], Floats]) -> Estimate:
        """From any measure that is the mean of a score per row."""
        scores, fold = scores_of(self.trajectories), self.records.fold
        drift = np.zeros_like(scores) if self.final is None else scores - scores_of(self.final)
        return Estimate(scores, drift, self.records.sample.patient, fold)

    def mean(self, terms_of: Callable[[Trajectories], Terms]) -> Estimate:
        return self.estimate(
            lambda trajectories: self.records.scores(trajectories, terms_of(trajectories))
        )

    def mean_at_end(self, value: AtEnd) -> Estimate:
        return self.mean(lambda trajectories: trajectories.at_end(value))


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
        self.records = Records(sample, whole.training.propensity, fold, self.views)

    def evaluate(self, learn: Callable[[Planner], Decide], policies: int = 1) -> PolicyEvaluation:
        """`learn` makes rules from one fit. It is called for each outer fold, and for the whole."""
        layout = self.whole.training.view
        fold_policies = [
            FoldPolicy(rows, view, learn(planner))
            for planner, (rows, view) in zip(self.planners, self.views, strict=True)
        ]
        final = [FoldPolicy(np.arange(len(layout)), layout, learn(self.whole))]
        return PolicyEvaluation(
            self.records,
            Trajectories(layout, fold_policies, policies),
            Trajectories(layout, final, policies),
        )
