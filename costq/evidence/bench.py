"""Putting policies on one model's outer folds. What no price affects is worked out once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort.cohort import Cohort
from ..cohort.wording import loose
from ..engine.losses import Loss
from ..engine.plan import Plan
from ..engine.planner import Planner
from ..engine.policy import Policy, plan_of
from ..engine.recipe import Recipe
from ..engine.rules import Rules
from ..engine.settings import one_blas_thread
from ..engine.training import Training
from ..errors import InputError
from . import contenders
from .acting import read_acting
from .arms import Arm, learned_arm, practice_arm, saved_arm
from .contenders import FLOW_CHART, Contender
from .flow_chart import USUAL_BRANCHES, distil
from .held_out import HeldOut
from .rule import Rule, rule_decide
from .scorecard import COUNTS, TEST, Yardstick, scorecard


class Bench:
    def __init__(self, cohort: Cohort, held_out: HeldOut) -> None:
        self.cohort, self.held_out = cohort, held_out

    @property
    def training(self) -> Training:
        return self.held_out.whole.training

    def enter(self, contender: Contender, prices: Floats) -> Arm:
        with one_blas_thread():
            return learned_arm(self.held_out, contender, prices)

    def costq(self, recipe: Recipe) -> Arm:
        return self.enter(contenders.costq(recipe), recipe.prices)

    def standards(self, prices: Floats) -> list[Arm]:
        """Current practice, then every fixed panel."""
        return [replace(arm, prices=prices) for arm in self._standards]

    def rivals(self, recipe: Recipe) -> list[Arm]:
        methods = contenders.rival_methods(self.training, recipe)
        rationed = contenders.rationed_panel(self.training, recipe)
        return [self.enter(contender, recipe.prices) for contender in (*methods, *rationed)]

    def flow_chart(self, recipe: Recipe, branches: int = USUAL_BRANCHES) -> Arm:
        chart = Contender(FLOW_CHART, "chart", lambda planner: distil(planner, recipe, branches))
        return self.enter(chart, recipe.prices)

    def others(self, plan: Plan, others: Mapping[str, Policy | Rule] | None) -> list[Arm]:
        if not isinstance(others, Mapping | None):
            raise InputError("others must map names to policies or rules: {'Guideline': rule}.")
        return [self.other(plan, str(name), other) for name, other in (others or {}).items()]

    def other(self, plan: Plan, name: str, other: Policy | Rule) -> Arm:
        """Beside `plan`: a user's rule, the same model at other settings, or a saved policy."""
        if isinstance(other, Rule):
            rule = contenders.fixed(name, "rule", rule_decide(other, self.training))
            return replace(self.enter(rule, plan.recipe.prices), source=other)
        own = plan_of(other)
        if own.origin.model_digest == plan.origin.model_digest:
            arm = self.enter(contenders.costq(own.recipe, name, "pinned"), own.recipe.prices)
            return replace(arm, source=other)
        with one_blas_thread():
            arm = saved_arm(name, own, self.cohort, self.held_out.records.fold)
        return replace(_at_local_prices(arm, plan), source=other)

    def frontier(self, loss: Loss, prices: Floats) -> list[Arm]:
        """The policies of `CostQ.frontier`, from no spending to the most that helps."""
        with one_blas_thread():
            weights = self.held_out.whole.spread_of_weights(loss, prices)

        @cache
        def solved(planner: Planner) -> Rules:
            return planner.solver(loss).solve(np.outer(prices, weights))

        def contender(k: int) -> Contender:
            name = f"Cost weight {weights[k]:.6g}"
            return Contender(name, "frontier", lambda planner: solved(planner).column(k))

        return [self.enter(contender(k), prices) for k in range(len(weights))]

    @cached_property
    def _standards(self) -> list[Arm]:
        free = np.zeros(self.training.sample.test_count)
        panels = [self.enter(panel, free) for panel in contenders.fixed_panels(self.training)]
        return [practice_arm(self.held_out, free), *panels]


def _at_local_prices(arm: Arm, plan: Plan) -> Arm:
    """A saved policy decides as it always did, but what it orders costs what it costs here."""
    local = dict(zip(map(loose, plan.names), plan.recipe.costs, strict=True))
    return replace(arm, prices=np.array([local[loose(test)] for test in arm.tests]))


def thousand_metrics(arms: Sequence[Arm]) -> list[str]:
    tests = dict.fromkeys(TEST + test for arm in arms for test in arm.tests)
    return [*tests, "spending", *(COUNTS if arms[0].trial.records.sample.schema.binary else ())]


def per_thousand(
    arm: Arm, loss: Loss, *, recall: float | None = None, threshold: float | None = None
) -> pd.DataFrame:
    """What one policy does for 1,000 patients, by metric. Its threshold is `attrs["threshold"]`."""
    acting = read_acting(arm.trial.records.sample.schema, loss, recall, threshold)
    with one_blas_thread():
        table = scorecard([arm], thousand_metrics([arm]), Yardstick(loss, 0.0, acting))
        table = table.droplevel("policy")
        table.attrs["threshold"] = arm.threshold_in_use(acting)
    return table
