"""A finished policy, unchanged, on other records."""

import numpy as np
import pandas as pd

from ..cohort.cohort import Cohort
from ..engine.encoding import Encoder
from ..engine.graph import state_name
from ..engine.plan import Plan, reach_notes
from ..engine.policy import Policy, plan_of
from ..engine.practice import Practice
from ..engine.recipe import amount
from ..engine.risks import View
from ..engine.sample import Sample
from ..engine.settings import Settings, one_blas_thread
from ..engine.support import check_size, support_of_states
from ..errors import InputError
from .course import Course, Leg
from .held_out import Records, Trial
from .measures import evaluation


def validate(policy: Policy, cohort: Cohort, *, cost_weight: float | None = None) -> pd.DataFrame:
    """The table of `CostQ.evaluate`, for this very policy on another cohort.

    What to know about the figures is in the result's `attrs["notes"]`.
    """
    plan = plan_of(policy)
    weight = plan.cost_weight if cost_weight is None else amount(cost_weight, "The cost weight")
    with one_blas_thread():
        trial, notes = validation_trial(plan, cohort)
        table = evaluation(trial, plan.recipe.loss, plan.recipe.prices, weight)
    table.attrs["notes"] = notes
    return table


def validation_trial(plan: Plan, cohort: Cohort) -> tuple[Trial, tuple[str, ...]]:
    check_size(cohort)
    sample = Sample.of(plan.schema.recode(cohort))
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    practice = Practice(sample, encoder, Settings())
    rows, view = np.arange(len(sample)), View(plan.risks, sample.values, sample.state)
    course = Course(view, [Leg(rows, view, plan.usual_rules)], 1)
    notes = list(cohort.notes)
    for state, support in support_of_states(sample, practice).items():
        if state not in course.visits:
            continue
        name = state_name(plan.names, state)
        if support.closed:
            raise InputError(
                f"The policy orders {name}, which these records cannot judge: {support.closed}. "
                "Validate it on records where more patients had those tests."
            )
    notes += reach_notes(practice, plan.names, course.visits)
    if cohort.digest == plan.origin.cohort_digest:
        notes.append(
            "These are the records that the policy learned from, so the figures flatter it."
        )
    records = Records(sample, practice, practice.folds.label, [(rows, view)])
    return Trial(records, course, None), tuple(notes)
