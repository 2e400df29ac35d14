"""A finished policy, unchanged, on other records."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..audit.findings import record_notes
from ..audit.gaps import POOR_OVERLAP
from ..audit.ordering import Ordering
from ..cohort.cohort import Cohort
from ..cohort.recode import recode
from ..engine.blas import on_one_blas_thread
from ..engine.graph import add, edges_between, state_name
from ..engine.risks import View
from ..engine.solving.action import ActionRule
from ..engine.support import check_size
from ..errors import InputError
from ..notes import Note, gravest_first, warning
from ..policy.fitted import FittedPolicy
from ..policy.policy import Policy, fitted_policy
from .estimate import Population
from .held_out import EvaluationSet, PolicyEvaluation
from .level import level_note
from .score import Criteria, Score
from .scorecard import evaluation_table
from .trajectories import FoldPolicy, Trajectories

_OWN_RECORDS = warning(
    "own-records", "A policy is judged on the records that it learned from.", gravity=3
)
ABOUT_POLICY = (_OWN_RECORDS.code, POOR_OVERLAP.code)  # the other notes hold for any policy


@on_one_blas_thread
def validate(policy: Policy, cohort: Cohort, *, cost_weight: float | None = None) -> pd.DataFrame:
    """The table of `CostQ.evaluate`, for this very policy on another cohort.

    What to know about the figures is in the result's `attrs["notes"]`.
    """
    fitted = fitted_policy(policy)
    as_saved = ActionRule(threshold=fitted.threshold)
    criteria = replace(Criteria.of(fitted, cost_weight), action_rule=as_saved)
    evaluation, notes = evaluate_elsewhere(fitted, cohort)
    score = Score(evaluation, fitted.goal.prices, criteria)
    return evaluation_table(score, fitted.goal.action, [*notes, level_note(score)])


def evaluate_elsewhere(
    fitted: FittedPolicy, cohort: Cohort, fold: Ints | None = None
) -> tuple[PolicyEvaluation, tuple[Note, ...]]:
    """`fold` labels the rows, where estimates are to be paired with others on those folds."""
    check_size(cohort)
    ordering = Ordering.fit(recode(cohort, fitted.schema))
    sample, propensity = ordering.sample, ordering.propensity
    rows, view = np.arange(len(sample)), View(fitted.risks, sample.values, sample.state)
    trajectories = Trajectories(view, [FoldPolicy(rows, view, fitted.usual_rules)], 1)
    for state, support in ordering.support.items():
        if state not in trajectories.visits:
            continue
        name = state_name(fitted.names, state)
        if support.closed:
            raise InputError(
                f"The policy orders {name}, which these records cannot judge: {support.closed}. "
                "Validate it on records where more patients had those tests."
            )
    ordered = [
        edge for edge in edges_between(ordering.support) if add(*edge) in trajectories.visits
    ]
    notes = list(record_notes(ordering, ordered))
    if cohort.digest == fitted.origin.cohort_digest:
        text = "These are the records that the policy learned from, so the figures flatter it."
        notes.append(_OWN_RECORDS(text))
    records = EvaluationSet(sample, propensity, propensity.folds.label, [(rows, view)])
    if fold is not None:
        records.population = Population.of(sample, fold)
    return PolicyEvaluation(records, trajectories), gravest_first(notes)
