"""All that a policy is made of: this is what a policy file holds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools
from ..cohort.schema import Schema
from ..engine.graph import START, Edge, State, add, reachable, smallest, state_name, test_names
from ..engine.propensity import BLIND_SHARE, PropensityModel
from ..engine.risks import Risks, View
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.solving.rules import Rules
from ..engine.training import Training
from .edge_summary import EdgeSummary


@dataclass(frozen=True)
class Origin:
    """Where a policy came from."""

    version: str
    method: str
    seed: int
    patients: int
    cohort_digest: str
    model_digest: str
    notes: tuple[str, ...]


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

    @property
    def names(self) -> list[str]:
        return test_names(self.schema.spec)

    @cached_property
    def usual_rules(self) -> Rules:
        """With every test available."""
        return self.rules.column(0)

    def doubts(
        self, view: View, state: State, unfamiliar: Bools, unavailable: State = START
    ) -> dict[str, Bools]:
        """Each reason why the records may not support advice, and whom it holds for."""
        rows, doubts = view.rows(state), {}
        for position in self.risks.encoder.columns_of(state):
            coding, values = self.risks.encoder.codings[position], view.values[rows, position]
            column = self.schema.columns[position].name
            name, new = self.schema.spec.labels.get(column, column), unfamiliar[rows, position]
            seen = f" ({coding.marks[0]:g} to {coding.marks[-1]:g})" if coding.marks else ""
            doubts[f"{name} is unlike any in the records{seen}."] = coding.unusual(values) | new
            if not coding.flags_blank:
                reason = (
                    f"{name} is unknown, which was rare in the records: a typical value is used."
                )
                doubts[reason] = np.isnan(values) & ~new
        for test, name in enumerate(self.names):
            summaries = self.summaries.get((state, test))
            if summaries and summaries.reach and not unavailable >> test & 1:
                reason = (
                    f"Hardly anyone like this had {name}, so the records cannot show its worth."
                )
                doubts[reason] = summaries.reach.misses(view, (state, test))
        return {reason: holds for reason, holds in doubts.items() if holds.any()}


def fit_policy(
    planner: Planner, goal: Goal, summaries: dict[Edge, EdgeSummary], origin: Origin
) -> FittedPolicy:
    training, tariff = planner.training, planner.tariff(goal)
    tests = np.arange(len(goal.costs))
    unavailable = np.arange(2 ** len(tests)) >> tests[:, None] & 1 == 1
    charges = np.where(unavailable, np.inf, tariff.charges[:, None])
    rules = planner.solver(goal.loss).solve(charges, tariff.tie_break)
    spent = float(planner.spent_by(rules.column(0), goal.prices)[0])
    schema = training.sample.schema
    return FittedPolicy(
        schema, origin, goal, tariff.cost_weight, spent, training.risks, rules, summaries
    )


def training_notes(training: Training, summaries: dict[Edge, EdgeSummary]) -> list[str]:
    """What a reader of any result from this training should know."""
    names, notes = test_names(training.sample.schema.spec), []
    for state in smallest([state for state, own in training.support.items() if own.closed]):
        why = training.support[state].closed
        notes.append(f"No policy will stop at or pass through {state_name(names, state)}: {why}.")
    notes += [
        f"{names[test]} did not improve prediction in these records, so the policy learned from "
        "all of them never orders it."
        for test in training.useless_tests
    ]
    reached, unseen = reachable(training.edges), dict.fromkeys(range(len(names)), 0.0)
    for edge, own in summaries.items():
        if own.reach and {edge[0], add(*edge)} <= reached:
            unseen[edge[1]] = max(unseen[edge[1]], own.reach.misses(training.view, edge).mean())
    notes += [
        f"For up to {share:.0%} of patients, hardly anyone like them had {names[test]}. The "
        "records cannot show what it is worth to them: their advice is marked unsupported, and "
        "their part in any estimate is an extrapolation."
        for test, share in unseen.items()
        if share >= BLIND_SHARE
    ]
    if not any(share >= BLIND_SHARE for share in unseen.values()):
        notes += reach_notes(training.propensity, names, reached)
    return notes


def reach_notes(
    propensity: PropensityModel, names: list[str], states: Iterable[State]
) -> list[str]:
    """A warning for each smallest state whose patients cannot stand for everyone."""
    shares = {state: propensity.out_of_reach(state) for state in sorted(states)}
    short = [state for state, share in shares.items() if share > BLIND_SHARE]
    return [
        f"About {shares[state]:.0%} of the patients had next to no chance of having "
        f"{state_name(names, state)}. Where a policy orders that for them, its figures are an "
        "extrapolation."
        for state in smallest(short)
    ]
