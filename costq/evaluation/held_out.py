"""Judging ways of learning a policy, on outer folds that took no part in the learning."""

from collections.abc import Callable
from copy import copy
from functools import cache

import numpy as np

from ..arrays import Floats, Ints
from ..engine.graph import STOP, State, test_names
from ..engine.memo import Memo
from ..engine.propensity import PropensityModel
from ..engine.risks import View
from ..engine.sample import Sample
from ..engine.solving.action import ActionRule, Endings
from ..engine.solving.planner import Planner
from ..engine.solving.rules import Decide
from .aipw import AipwEstimator, Observed, history_design
from .estimate import Estimate, Population
from .trajectories import FoldPolicy, Terms, Trajectories

_ANSWERS_KEPT = 32  # about one policy; each may hold two numbers for every patient


class EvaluationSet:
    """A cohort made ready to estimate means over everyone."""

    def __init__(
        self,
        sample: Sample,
        propensity: PropensityModel,
        fold: Ints,
        views: list[tuple[Ints, View]],
    ) -> None:
        """`views` see each row through risk models that never met it."""
        self.sample, self.population, self._views = sample, Population.of(sample, fold), views
        self.aipw = AipwEstimator(propensity, self.population, self._design)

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


class PolicyEvaluation:
    """Policies followed through the records. Every measure comes from here; none needs a price."""

    def __init__(
        self,
        cohort: EvaluationSet,
        trajectories: Trajectories,
        final: Trajectories | None = None,
        cases: Callable[[], list[list[Endings]]] | None = None,
    ) -> None:
        """In `trajectories` each row follows a policy learned without it, and in `final` the one
        learned from all. `cases` are to choose thresholds on: for each fold, then for the whole.
        A finished policy has neither of the last two.
        """
        self.cohort, self.trajectories, self.final = cohort, trajectories, final
        self.in_use = final or trajectories  # as new patients would be tested
        self.population, self.outcome = cohort.population, cohort.sample.outcome
        self.tests = test_names(cohort.sample.schema.spec)
        self.cases = cache(cases or self._cases_in_other_folds)
        self.once = Memo(_ANSWERS_KEPT)

    def estimate(self, scores_of: Callable[[Trajectories], Floats]) -> Estimate:
        """From any measure that is the mean of a score per row."""
        scores = scores_of(self.trajectories)
        drift = np.zeros_like(scores) if self.final is None else scores - scores_of(self.final)
        return Estimate(scores, drift, self.population)

    def mean(self, terms_of: Callable[[Trajectories], Terms]) -> Estimate:
        return self.estimate(lambda own: self.cohort.scores(own, terms_of(own)))

    def mean_at_end(self, value: Callable[[Floats, Floats], Floats]) -> Estimate:
        """Of a `value` of the outcome and the final risk."""
        outcome = self.outcome[:, None]
        found = self.mean(lambda own: own.at_end(lambda rows, risk: value(outcome[rows], risk)))
        return found.with_drift_limited()

    def endings(self) -> tuple[Floats, Floats]:
        """Rows x policies: the held-out final risk, and the inverse chance that it is known."""
        return self.once("endings", lambda: self.trajectories.endings(self.cohort.aipw.weight))

    def thresholds(self, rule: ActionRule) -> Floats:
        """Columns are policies. A row is chosen without each fold; the last is for new patients."""
        if rule.recall is None:
            return np.full((self.population.fold.max() + 2, 1), rule.threshold, dtype=float)
        return self.once(
            rule, lambda: np.array([[own.threshold(rule) for own in by] for by in self.cases()])
        )

    def estimated_by(self, cohort: EvaluationSet) -> "PolicyEvaluation":
        """The same policies and thresholds, with other weights for the same rows."""
        return PolicyEvaluation(cohort, self.trajectories, self.final, self.cases)

    def column(self, k: int) -> "PolicyEvaluation":
        """One policy of several."""
        return PolicyEvaluation(
            self.cohort,
            self.trajectories.column(k),
            self.final and self.final.column(k),
            lambda: [[cases[k]] for cases in self.cases()],
        )

    def _cases_in_other_folds(self) -> list[list[Endings]]:
        risks, weights, fold = *self.endings(), self.population.fold
        risk, weight = risks[:, 0], weights[:, 0] * self.population.weight
        repeats = self.cohort.sample.rows_per_patient
        others = ((weight > 0) & (fold != k) for k in range(fold.max() + 2))
        return [
            [Endings(risk[rows], weight[rows], self.outcome[rows], risk[rows], repeats)]
            for rows in others
        ]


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
        self.cohort = EvaluationSet(sample, whole.training.propensity, fold, self.views)

    def evaluate(self, learn: Callable[[Planner], Decide], policies: int = 1) -> PolicyEvaluation:
        """`learn` makes rules from one fit. It is called for each outer fold, and for the whole."""
        learned = [(own.training, learn(own)) for own in (*self.planners, self.whole)]
        return PolicyEvaluation(
            self.cohort,
            *self._followed([decide for _, decide in learned], policies),
            lambda: [
                Endings.in_training(training, decide, policies) for training, decide in learned
            ],
        )

    def current_practice(self) -> PolicyEvaluation:
        """Each patient with the tests that they really had, which needs no propensity."""
        order, cohort = self.cohort.sample.order, copy(self.cohort)
        cohort.aipw = Observed(len(order))
        orders = [*(order[rows] for rows, _ in self.views), order]
        trainings = [planner.training for planner in (*self.planners, self.whole)]
        return PolicyEvaluation(
            cohort,
            *self._followed([_as_recorded(own) for own in orders], 1),
            lambda: [
                Endings.in_training(own, _as_recorded(own.sample.order), weighted=False)
                for own in trainings
            ],
        )

    def _followed(self, rules: list[Decide], policies: int) -> tuple[Trajectories, Trajectories]:
        """`rules` has those of each fold, and last the final ones."""
        layout = self.whole.training.view
        held = [FoldPolicy(*own, decide) for own, decide in zip(self.views, rules, strict=False)]
        final = [FoldPolicy(np.arange(len(layout)), layout, rules[-1])]
        return Trajectories(layout, held, policies), Trajectories(layout, final, policies)


def _as_recorded(order: Ints) -> Decide:
    padded = np.column_stack([order, np.full(len(order), STOP)])

    def decide(view: View, state: State) -> Ints:
        return padded[view.rows(state), state.bit_count(), None]

    return decide
