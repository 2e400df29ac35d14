"""CostQ, the front door: fit once, then price, evaluate and compare at once."""

import hashlib
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any, Self

import joblib
import numpy as np
import pandas as pd

from . import __version__
from .cohort.cohort import Cohort
from .cohort.order import assumed_order
from .engine.graph import Edge
from .engine.guide import EdgeGuide, fit_guide
from .engine.jobs import run_jobs
from .engine.learners.estimators import Estimator
from .engine.plan import Origin, Plan, make_plan, training_notes
from .engine.planner import Planner
from .engine.policy import Policy, plan_of
from .engine.recipe import amount, read_costs, read_loss, read_recipe
from .engine.sample import Folds, Sample
from .engine.settings import Settings, Tick, one_blas_thread
from .engine.support import check_size
from .engine.training import Training
from .errors import InputError
from .evidence.acting import read_acting
from .evidence.bench import Bench
from .evidence.comparison import Comparison, Lineup
from .evidence.held_out import HeldOut
from .evidence.measures import evaluation, main_measures, side_by_side
from .evidence.rule import Rule
from .evidence.scorecard import Yardstick

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Fitted:
    """A model's insides, for the project's own code."""

    cohort: Cohort
    planner: Planner
    guide: dict[Edge, EdgeGuide]
    origin: Origin
    outer_folds: HeldOut | None

    @property
    def held_out(self) -> HeldOut:
        if self.outer_folds is None:
            raise InputError(
                "This model was fitted with evaluation_folds=0, so it has no held-out patients. "
                "Fit it with 2 or more, or use costq.validate on another cohort."
            )
        return self.outer_folds

    def own_plan(self, policy: Policy) -> Plan:
        plan = plan_of(policy)
        if plan.origin.model_digest != self.origin.model_digest:
            raise InputError(
                "This policy comes from another model, so this one cannot learn it anew in each "
                "fold. Use costq.validate(policy, cohort) to judge it on other records."
            )
        return plan


class CostQ:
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
        seed = _whole_number("random_state", random_state, 0, 2**32 - 1)
        folds = _whole_number("folds", folds, 2, 20)
        self._settings = Settings(method, risk, propensity, auxiliary, final, folds, seed)
        self._outer = evaluation_folds and _whole_number(
            "evaluation_folds", evaluation_folds, 2, 20
        )
        self._threads = None if n_jobs in (None, -1) else _whole_number("n_jobs", n_jobs, 1, 1024)
        self._fitted: Fitted | None = None

    def __repr__(self) -> str:
        return f"CostQ(method={self._settings.method!r}, random_state={self._settings.seed})"

    def fit(self, cohort: Cohort, *, progress: Progress | None = None) -> Self:
        """Does all the slow work; needs no prices. `progress` gets a fraction and a phrase."""
        check_size(cohort)
        sample = Sample.of(cohort)
        outer = Folds.draw(sample.patient, self._outer, self._settings.seed + 1)
        trains = [train for train, _ in outer.splits()] if self._outer else []
        loss, guide = read_loss(cohort.schema, None, None), {}

        def learn(rows: Any, tick: Tick) -> Planner:
            part = sample if rows is None else sample.take(rows)
            planner = Planner(Training(part, self._settings, tick))
            planner.solver(loss)
            if rows is None:
                guide.update(fit_guide(planner.training))
            tick()
            return planner

        def report(ticks: int) -> None:
            if progress:
                share = ticks / ((2**sample.test_count + 1) * (len(trains) + 1))
                progress(min(share, 0.99), "Learning what each test adds")

        jobs = [partial(learn, rows) for rows in (None, *trains)]
        whole, *folds = run_jobs(jobs, self._threads or joblib.cpu_count(), report)
        held_out = HeldOut(whole, outer.label, folds) if folds else None
        self._fitted = Fitted(cohort, whole, guide, self._origin(cohort, whole, guide), held_out)
        if progress:
            progress(1.0, "Done")
        return self

    @property
    def cohort_(self) -> Cohort:
        return fitted(self).cohort

    @property
    def notes_(self) -> tuple[str, ...]:
        """What to know before relying on any result: assumptions, closed states, idle tests."""
        return fitted(self).origin.notes

    def policy(
        self,
        *,
        budget: float | None = None,
        cost_weight: float | None = None,
        costs: Mapping[str, float] | None = None,
        loss: str | None = None,
        threshold: float | None = None,
    ) -> Policy:
        """The policy for a mean `budget` per patient, or for loss + `cost_weight` x cost.

        `costs` replaces some of the spec's prices. `loss` is "log" (the default for a binary
        outcome), "squared", or "decision" with a risk `threshold`.
        """
        fit = fitted(self)
        recipe = read_recipe(
            fit.cohort.schema,
            budget=budget,
            cost_weight=cost_weight,
            costs=costs,
            loss=loss,
            threshold=threshold,
        )
        with one_blas_thread():
            return Policy(make_plan(fit.planner, recipe, fit.guide, fit.origin))

    def evaluate(self, policy: Policy, *, cost_weight: float | None = None) -> pd.DataFrame:
        """Held-out measures and 95% intervals of the policy's recipe, learned anew in each fold."""
        fit = fitted(self)
        plan = fit.own_plan(policy)
        weight = plan.cost_weight if cost_weight is None else amount(cost_weight, "The cost weight")
        with one_blas_thread():
            trial = fit.held_out.trial(lambda planner: planner.rules(plan.recipe))
            table = evaluation(trial, plan.recipe.loss, plan.recipe.prices, weight)
        table.attrs["notes"] = policy.notes
        return table

    def frontier(
        self,
        *,
        costs: Mapping[str, float] | None = None,
        loss: str | None = None,
        threshold: float | None = None,
    ) -> pd.DataFrame:
        """Held-out measures of policies from no spending to the most that helps, a row for each.

        Each row's `total_loss` uses its own cost weight: compare rows by loss and cost apart.
        """
        fit = fitted(self)
        prices = np.array(read_costs(fit.cohort.schema, costs))
        chosen = read_loss(fit.cohort.schema, loss, threshold)
        with one_blas_thread():
            weights = fit.planner.spread_of_weights(chosen, prices)
            charges = np.outer(prices, weights)
            trial = fit.held_out.trial(lambda p: p.solver(chosen).solve(charges), len(weights))
            table = side_by_side(main_measures(trial, chosen, prices, weights))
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
        cost_weight: float | None = None,
    ) -> Comparison:
        """The policy beside current practice and every fixed panel, on the same outer folds.

        `others` adds named rules, this model's policies, and saved ones. `methods` adds the other
        ways of spending the same budget, such as BOWL. Patients go on to the procedure from a risk
        `threshold`, or from the one that gives a `recall`; by default 90%, or the decision loss's.
        """
        fit = fitted(self)
        plan, bench = fit.own_plan(policy), Bench(fit.cohort, fit.held_out)
        recipe = plan.recipe
        weight = plan.cost_weight if cost_weight is None else amount(cost_weight, "The cost weight")
        acting = read_acting(plan.schema, recipe.loss, recall, threshold)
        added = bench.others(plan, others)
        arms = [bench.costq(recipe), *bench.standards(recipe.prices), *added]
        if methods:
            arms += [bench.flow_chart(recipe), *bench.rivals(recipe)]
        return Comparison(
            Lineup(bench, policy, tuple(arms), Yardstick(recipe.loss, weight, acting))
        )

    def _origin(self, cohort: Cohort, planner: Planner, guide: dict[Edge, EdgeGuide]) -> Origin:
        training, settings = planner.training, planner.training.settings
        # Ready-made risk models have no stable description, so the scores stand for them.
        digest = hashlib.sha256(f"{cohort.digest}{replace(settings, risk=None)}".encode())
        for state in training.risks.models:
            digest.update(training.view.score(state).round(6).tobytes())
        notes = training_notes(training, guide)
        if cohort.order_source == "assumed" and len(cohort.spec.tests) > 1:
            notes.insert(0, assumed_order(cohort.spec))
        if cohort.spec.synthetic:
            notes.insert(0, "The cohort is synthetic: these are not real patients.")
        return Origin(
            __version__,
            settings.method,
            settings.seed,
            len(cohort),
            cohort.digest,
            digest.hexdigest(),
            tuple(notes),
        )


def fitted(model: CostQ) -> Fitted:
    if model._fitted is None:
        raise InputError("This model is not fitted yet. Call model.fit(cohort) first.")
    return model._fitted


def with_learners(model: CostQ, **learners: Estimator) -> CostQ:
    """A model with the same risk models and other nuisance learners, without outer folds."""
    fit, other = fitted(model), copy(model)
    other._settings = replace(model._settings, **learners)
    with one_blas_thread():
        planner = Planner(fit.planner.training.with_settings(other._settings))
    origin = other._origin(fit.cohort, planner, fit.guide)
    other._fitted = Fitted(fit.cohort, planner, fit.guide, origin, None)
    return other


def _whole_number(name: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} is {value!r}. Give a whole number from {least} to {most}.")
    return int(value)
