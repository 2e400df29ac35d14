"""Putting policies on one model's outer folds. What no price affects is worked out once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort.cohort import Cohort
from ..engine.losses import Loss
from ..engine.plan import Plan
from ..engine.planner import Planner
from ..engine.recipe import Recipe
from ..engine.rules import Rules
from ..engine.settings import one_blas_thread
from ..engine.training import Training
from . import contenders
from .acting import read_acting
from .arms import Arm, learned_arm, practice_arm, saved_arm
from .contenders import Contender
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

    def rule(self, name: str, rule: Rule, prices: Floats) -> Arm:
        arm = self.enter(contenders.fixed(name, "rule", rule_decide(rule, self.training)), prices)
        return replace(arm, about=f"{rule}.")

    def pinned(self, name: str, recipe: Recipe) -> Arm:
        return self.enter(contenders.costq(recipe, name, "pinned"), recipe.prices)

    def saved(self, name: str, plan: Plan) -> Arm:
        with one_blas_thread():
            return saved_arm(name, plan, self.cohort, self.held_out.records.fold)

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
