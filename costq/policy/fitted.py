"""All that a policy is made of: this is what a policy file holds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..cohort.schema import Schema
from ..engine.graph import Edge, test_names
from ..engine.risks import Risks
from ..engine.solving.action import Endings
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.solving.rules import Rules
from ..notes import Note
from .edge_summary import EdgeSummary
from .goal_notes import foregone_notes, threshold_notes


@dataclass(frozen=True)
class Origin:
    """Where a policy came from."""

    version: str
    method: str
    seed: int
    patients: int
    cohort_digest: str
    model_digest: str
    notes: tuple[Note, ...]
    prevalence: float | None = None  # that its risks suit; None if measured, or not saved


@dataclass(frozen=True)
class FittedPolicy:
    schema: Schema
    origin: Origin
    goal: Goal
    cost_weight: float
    expected_cost: float
    risks: Risks
    rules: Rules  # column u is solved with the tests of state u unavailable
    summaries: dict[Edge, EdgeSummary]
    threshold: float | None = None  # the final risk from which the procedure is done
    notes: tuple[Note, ...] = ()  # on how far it meets its goal

    @property
    def names(self) -> list[str]:
        return test_names(self.schema.spec)

    @cached_property
    def usual_rules(self) -> Rules:
        """With every test available."""
        return self.rules.column(0)


def fit_policy(
    planner: Planner, goal: Goal, summaries: dict[Edge, EdgeSummary], origin: Origin
) -> FittedPolicy:
    training, tariff = planner.training, planner.tariff(goal)
    tests = np.arange(len(goal.costs))
    unavailable = np.arange(2 ** len(tests)) >> tests[:, None] & 1 == 1
    charges = np.where(unavailable, np.inf, tariff.charges[:, None])
    rules = planner.solver(tariff.loss).solve(charges, tariff.tie_break)
    rules = rules.without(tariff.dropped, only_first=True)
    spent = float(planner.spent_by(rules.column(0), goal.prices)[0])
    threshold, notes = goal.action.threshold, foregone_notes(goal)
    if goal.action.recall is not None:
        (endings,) = Endings.in_training(training, rules.column(0))
        threshold = endings.threshold(goal.action)
        notes += threshold_notes(goal.action, threshold, endings.cases(goal.action.recall).count)
    return FittedPolicy(
        schema=training.sample.schema,
        origin=origin,
        goal=replace(goal, loss=tariff.loss),
        cost_weight=tariff.cost_weight,
        expected_cost=spent,
        risks=training.risks,
        rules=rules,
        summaries=summaries,
        threshold=threshold,
        notes=tuple(notes),
    )
