"""Putting policies on one model's outer folds. What no price affects is worked out once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort.cohort import Cohort
from ..engine.losses import Loss
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.solving.rules import Rules
from ..engine.training import Training
from ..errors import InputError
from ..evaluation.action_rule import read_action_rule
from ..evaluation.held_out import HeldOut
from ..policy.fitted import FittedPolicy
from ..policy.policy import Policy, fitted_policy
from ..wording import loose
from .candidates import Candidate, learned_candidate, practice_candidate, saved_candidate
from .comparators import catalogue
from .comparators.catalogue import FLOW_CHART, Comparator
from .comparators.flow_chart import USUAL_BRANCHES, distil
from .comparators.rule import Rule, rule_decide
from .scorecard import COUNTS, TEST, Criteria, scorecard


class Bench:
    def __init__(self, cohort: Cohort, held_out: HeldOut) -> None:
        self.cohort, self.held_out = cohort, held_out

    @property
    def training(self) -> Training:
        return self.held_out.whole.training

    def enter(self, comparator: Comparator, prices: Floats) -> Candidate:
        return learned_candidate(self.held_out, comparator, prices)

    def costq(self, goal: Goal) -> Candidate:
        return self.enter(catalogue.costq(goal), goal.prices)

    def standards(self, prices: Floats) -> list[Candidate]:
        """Current practice, then every fixed panel."""
        return [replace(candidate, prices=prices) for candidate in self._standards]

    def rivals(self, goal: Goal) -> list[Candidate]:
        methods = catalogue.rival_methods(self.training, goal)
        rationed = catalogue.rationed_panel(self.training, goal)
        return [self.enter(comparator, goal.prices) for comparator in (*methods, *rationed)]

    def flow_chart(self, goal: Goal, branches: int = USUAL_BRANCHES) -> Candidate:
        chart = Comparator(FLOW_CHART, "chart", lambda planner: distil(planner, goal, branches))
        return self.enter(chart, goal.prices)

    def others(
        self, fitted: FittedPolicy, others: Mapping[str, Policy | Rule] | None
    ) -> list[Candidate]:
        if not isinstance(others, Mapping | None):
            raise InputError("others must map names to policies or rules: {'Guideline': rule}.")
        return [self.other(fitted, str(name), other) for name, other in (others or {}).items()]

    def other(self, fitted: FittedPolicy, name: str, other: Policy | Rule) -> Candidate:
        """Beside `fitted`: a user's rule, the same model at other settings, or a saved policy."""
        if isinstance(other, Rule):
            rule = catalogue.fixed(name, "rule", rule_decide(other, self.training))
            return replace(self.enter(rule, fitted.goal.prices), source=other)
        own = fitted_policy(other)
        if own.origin.model_digest == fitted.origin.model_digest:
            candidate = self.enter(catalogue.costq(own.goal, name, "pinned"), own.goal.prices)
            return replace(candidate, source=other)
        candidate = saved_candidate(name, own, self.cohort, self.held_out.records.fold)
        return replace(_at_local_prices(candidate, fitted), source=other)

    def frontier(self, loss: Loss, prices: Floats) -> list[Candidate]:
        """The policies of `CostQ.frontier`, from no spending to the most that helps."""
        weights = self.held_out.whole.spread_of_weights(loss, prices)

        @cache
        def solved(planner: Planner) -> Rules:
            return planner.solver(loss).solve(np.outer(prices, weights))

        def comparator(k: int) -> Comparator:
            name = f"Cost weight {weights[k]:.6g}"
            return Comparator(name, "frontier", lambda planner: solved(planner).column(k))

        return [self.enter(comparator(k), prices) for k in range(len(weights))]

    @cached_property
    def _standards(self) -> list[Candidate]:
        free = np.zeros(self.training.sample.test_count)
        panels = [self.enter(panel, free) for panel in catalogue.fixed_panels(self.training)]
        return [practice_candidate(self.held_out, free), *panels]


def _at_local_prices(candidate: Candidate, fitted: FittedPolicy) -> Candidate:
    """A saved policy decides as it always did, but what it orders costs what it costs here."""
    local = dict(zip(map(loose, fitted.names), fitted.goal.costs, strict=True))
    return replace(candidate, prices=np.array([local[loose(test)] for test in candidate.tests]))


def thousand_metrics(candidates: Sequence[Candidate]) -> list[str]:
    tests = dict.fromkeys(TEST + test for candidate in candidates for test in candidate.tests)
    return [
        *tests,
        "spending",
        *(COUNTS if candidates[0].evaluation.records.sample.schema.binary else ()),
    ]


def per_thousand(
    candidate: Candidate, loss: Loss, *, recall: float | None = None, threshold: float | None = None
) -> pd.DataFrame:
    """What one policy does for 1,000 patients, by metric. Its threshold is `attrs["threshold"]`."""
    action_rule = read_action_rule(
        candidate.evaluation.records.sample.schema, loss, recall, threshold
    )
    table = scorecard([candidate], thousand_metrics([candidate]), Criteria(loss, 0.0, action_rule))
    table = table.droplevel("policy")
    table.attrs["threshold"] = candidate.threshold_in_use(action_rule)
    return table
