"""CostQ, the front door: fit once, then price, evaluate and compare at once."""

import hashlib
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import joblib
import numpy as np
import pandas as pd

from . import __version__
from .audit.findings import fit_notes
from .audit.ordering import Ordering
from .audit.screening import screen
from .cohort.cohort import Cohort
from .comparison.comparators.rule import Rule
from .comparison.comparison import Comparison
from .comparison.evaluator import Evaluator
from .engine.blas import on_one_blas_thread
from .engine.graph import Edge
from .engine.jobs import run_jobs
from .engine.learners.estimators import Estimator
from .engine.parameters import Parameters, fresh, whole_number
from .engine.sample import Folds
from .engine.settings import LEARNERS, Settings, Tick
from .engine.solving.action import read_action_rule, usual_rule
from .engine.solving.goal import read_aim, read_goal, read_loss
from .engine.solving.planner import Planner
from .engine.support import check_size
from .engine.training import Training
from .errors import InputError
from .evaluation.held_out import HeldOut
from .evaluation.score import Criteria, Score
from .evaluation.scorecard import evaluation_table, frontier_table
from .notes import Note
from .policy.edge_summary import EdgeSummary, summarise_edges
from .policy.fitted import FittedPolicy, Origin, fit_policy
from .policy.policy import Policy, fitted_policy
from .progress import Progress


@dataclass(frozen=True)
class ModelFit:
    """A model's insides, for the project's own code."""

    cohort: Cohort
    ordering: Ordering
    planner: Planner
    summaries: dict[Edge, EdgeSummary]
    origin: Origin
    outer_folds: Evaluator | None

    @property
    def held_out(self) -> HeldOut:
        return self.evaluator.held_out

    @property
    def evaluator(self) -> Evaluator:
        if self.outer_folds is None:
            raise InputError(
                "This model was fitted with evaluation_folds=0, so it has no held-out patients. "
                "Fit it with 2 or more, or use costq.validate on another cohort."
            )
        return self.outer_folds

    def own_policy(self, policy: Policy) -> FittedPolicy:
        fitted = fitted_policy(policy)
        if fitted.origin.model_digest != self.origin.model_digest:
            raise InputError(
                "This policy comes from another model, so this one cannot learn it anew in each "
                "fold. Use costq.validate(policy, cohort) to judge it on other records."
            )
        return fitted


@on_one_blas_thread
class CostQ(Parameters):
    """Learns which test to order next, by doubly robust Q-learning.

    method: "default", or "paper" for the published estimator to the letter.
    risk, propensity, auxiliary, final: scikit-learn estimators to use in place of ours. `risk` may
        also map tuples of test names to ready-made models.
    folds: for cross-fitting.
    evaluation_folds: outer folds for `evaluate` and `frontier`; 0 skips them and their time.
    n_jobs: threads; all cores by default. Results do not depend on it.
    """

    def __init__(
        self,
        *,
        method: str = "default",
        risk: Estimator | Mapping[Any, Any] | None = None,
        propensity: Estimator | None = None,
        auxiliary: Estimator | None = None,
        final: Estimator | None = None,
        folds: int = 5,
        evaluation_folds: int = 5,
        n_jobs: int | None = None,
        random_state: int = 0,
    ) -> None:
        self.method, self.folds, self.evaluation_folds = method, folds, evaluation_folds
        self.risk, self.propensity, self.auxiliary, self.final = risk, propensity, auxiliary, final
        self.n_jobs, self.random_state = n_jobs, random_state
        self._checked()
        self._fitted: ModelFit | None = None

    def _checked(self) -> tuple[Settings, int, int]:
        """The settings, with learners of their own; the outer folds; and the threads."""
        seed = whole_number("random_state", self.random_state, 0, 2**32 - 1)
        folds = whole_number("folds", self.folds, 2, 20)
        learners = {role: getattr(self, role) for role in LEARNERS}
        settings = Settings(self.method, folds=folds, seed=seed, **learners)
        outer, jobs = self.evaluation_folds or 0, self.n_jobs
        return (
            replace(settings, **{role: fresh(learner) for role, learner in learners.items()}),
            outer and whole_number("evaluation_folds", outer, 2, 20),
            joblib.cpu_count() if jobs in (None, -1) else whole_number("n_jobs", jobs, 1, 1024),
        )

    def fit(self, cohort: Cohort, *, progress: Progress | None = None) -> Self:
        """Does all the slow work; needs no prices. `progress` gets a fraction and a phrase."""
        check_size(cohort)
        settings, outer_count, threads = self._checked()
        screening = screen(cohort, paper=settings.paper)
        sample = screening.sample
        outer = Folds.draw(sample.patient, outer_count, settings.seed + 1)
        trains = [train for train, _ in outer.splits()] if outer_count else []
        loss = read_loss(cohort.schema)

        def learn(rows: Any, tick: Tick) -> Planner:
            part = sample if rows is None else sample.take(rows)
            planner = Planner(Training(part, settings, tick))
            planner.solver(loss)
            tick()
            return planner

        def report(ticks: int) -> None:
            if progress:
                share = ticks / ((2**sample.test_count + 1) * (len(trains) + 1))
                progress(min(share, 0.99), "Learning what each test adds")

        jobs = [partial(learn, rows) for rows in (None, *trains)]
        whole, *folds = run_jobs(jobs, threads, report)
        ordering = Ordering.of(screening, whole.training)
        held_out = HeldOut(whole, outer.label, folds) if folds else None
        evaluator = Evaluator(ordering, held_out, threads) if held_out else None
        summaries = summarise_edges(whole.training, ordering.overlaps)
        origin = self._origin(cohort, whole, fit_notes(ordering, whole.training.useless_tests))
        self._fitted = ModelFit(cohort, ordering, whole, summaries, origin, evaluator)
        if progress:
            progress(1.0, "Done")
        return self

    @property
    def cohort_(self) -> Cohort:
        return fit_of(self).cohort

    @property
    def notes_(self) -> tuple[Note, ...]:
        """What to know before relying on any result, the gravest first."""
        return fit_of(self).origin.notes

    def policy(
        self,
        *,
        budget: float | None = None,
        cost_weight: float | None = None,
        costs: Mapping[str, float] | None = None,
        loss: str | None = None,
        threshold: float | None = None,
        recall: float | None = None,
        confidence: float | None = None,
        consequences: Mapping[str, Mapping[str, float]] | None = None,
        willingness: float | None = None,
        harms: Mapping[str, float] | None = None,
    ) -> Policy:
        """The policy for a mean `budget` per patient, or for loss + `cost_weight` x cost.

        `loss` is what tests are bought for: "log" (the default for a binary outcome), "squared"
        or "decision". The procedure is done from a risk `threshold`, or from the one that finds
        the share `recall` of the cases: at least that share, if a `confidence` is given.

        In place of those, `consequences` and a `willingness` to pay ask for the most health for
        the money; a budget is then optional. `costs` and `harms` replace the spec's, by test.
        """
        fit = fit_of(self)
        goal = read_goal(
            fit.cohort.schema,
            budget=budget,
            cost_weight=cost_weight,
            costs=costs,
            loss=loss,
            threshold=threshold,
            recall=recall,
            confidence=confidence,
            consequences=consequences,
            willingness=willingness,
            harms=harms,
        )
        return Policy(fit_policy(fit.planner, goal, fit.summaries, fit.origin))

    def evaluate(self, policy: Policy, *, cost_weight: float | None = None) -> pd.DataFrame:
        """Held-out measures and 95% intervals of the policy's goal, learned anew in each fold."""
        fit = fit_of(self)
        fitted = fit.own_policy(policy)
        criteria, own = Criteria.of(fitted, cost_weight), fit.evaluator.costq(fitted.goal)
        score = Score(own.evaluation, own.prices, criteria)
        return evaluation_table(score, fitted.goal.action, policy.notes)

    def frontier(
        self,
        *,
        costs: Mapping[str, float] | None = None,
        loss: str | None = None,
        threshold: float | None = None,
        recall: float | None = None,
        confidence: float | None = None,
        consequences: Mapping[str, Mapping[str, float]] | None = None,
        willingness: float | None = None,
        harms: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Held-out measures of policies from no spending to the most that helps, a row for each.

        Each row's `total_loss` uses its own cost weight: compare rows by loss and cost apart.
        """
        fit = fit_of(self)
        goal = read_aim(
            fit.cohort.schema,
            costs=costs,
            loss=loss,
            threshold=threshold,
            recall=recall,
            confidence=confidence,
            consequences=consequences,
            willingness=willingness,
            harms=harms,
        )
        goal = fit.planner.settled(goal.at_most_spending())
        weights, evaluation = fit.evaluator.frontier(goal)
        criteria = Criteria.for_goal(fit.cohort.schema, goal, weights)
        table = frontier_table(Score(evaluation, goal.prices, criteria))
        table.insert(0, "cost_weight", weights)
        table.attrs["notes"] = self.notes_
        return table

    def compare(
        self,
        policy: Policy,
        *,
        others: Mapping[str, Policy | Rule] | None = None,
        methods: bool = True,
        recall: float | None = None,
        threshold: float | None = None,
        confidence: float | None = None,
        cost_weight: float | None = None,
    ) -> Comparison:
        """The policy beside current practice and every fixed panel, on the same outer folds.

        `others` adds named rules, this model's policies, and saved ones. `methods` adds the other
        ways of spending the same budget, such as BOWL. Patients go on to the procedure from a risk
        `threshold`, or from the one that gives a `recall`; by default the policy's, or 90%.
        """
        fit = fit_of(self)
        fitted, evaluator = fit.own_policy(policy), fit.evaluator
        goal = fitted.goal
        asked = read_action_rule(fitted.schema, recall, threshold, confidence)
        action_rule = asked or goal.action or usual_rule(fitted.schema)
        criteria = replace(Criteria.of(fitted, cost_weight), action_rule=action_rule)
        added = evaluator.others(fitted, others)
        entries = [evaluator.costq(goal), *evaluator.standards(goal.prices), *added]
        if methods:
            entries += [evaluator.flow_chart(goal), *evaluator.rivals(goal)]
        return Comparison(evaluator, policy, entries, criteria)

    def _origin(self, cohort: Cohort, planner: Planner, notes: tuple[Note, ...]) -> Origin:
        training, settings = planner.training, planner.training.settings
        # Ready-made risk models have no stable description, so the scores stand for them.
        digest = hashlib.sha256(f"{cohort.digest}{replace(settings, risk=None)}".encode())
        for state in training.risks.models:
            digest.update(training.view.score(state).round(6).tobytes())
        mean = np.average(training.sample.outcome, weights=training.sample.weight)
        return Origin(
            __version__,
            settings.method,
            settings.seed,
            len(cohort),
            cohort.digest,
            digest.hexdigest(),
            notes,
            float(mean) if cohort.schema.binary else None,
        )


def fit_of(model: CostQ) -> ModelFit:
    if model._fitted is None:
        raise InputError("This model is not fitted yet. Call model.fit(cohort) first.")
    return model._fitted


def with_learners(model: CostQ, **learners: Estimator) -> CostQ:
    """A model with the same risk models and other nuisance learners, without outer folds."""
    fit, other = fit_of(model), copy(model).set_params(**learners)
    planner = Planner(fit.planner.training.with_settings(other._checked()[0]))
    origin = other._origin(fit.cohort, planner, fit.origin.notes)
    other._fitted = replace(fit, planner=planner, origin=origin, outer_folds=None)
    return other
