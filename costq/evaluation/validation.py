"""A finished policy, unchanged, on other records."""

import numpy as np
import pandas as pd

from ..cohort.cohort import Cohort
from ..cohort.recode import recode
from ..engine.blas import on_one_blas_thread
from ..engine.encoding import Encoder
from ..engine.graph import state_name
from ..engine.propensity import PropensityModel
from ..engine.risks import View
from ..engine.sample import Sample
from ..engine.settings import Settings
from ..engine.solving.goal import amount
from ..engine.support import check_size, support_of_states
from ..errors import InputError
from ..policy.fitted import FittedPolicy, reach_notes
from ..policy.policy import Policy, fitted_policy
from .held_out import PolicyEvaluation, Records
from .measures import evaluation_table
from .trajectories import FoldPolicy, Trajectories


@on_one_blas_thread
def validate(policy: Policy, cohort: Cohort, *, cost_weight: float | None = None) -> pd.DataFrame:
    """The table of `CostQ.evaluate`, for this very policy on another cohort.

    What to know about the figures is in the result's `attrs["notes"]`.
    """
    fitted = fitted_policy(policy)
    weight = fitted.cost_weight if cost_weight is None else amount(cost_weight, "The cost weight")
    evaluation, notes = evaluate_elsewhere(fitted, cohort)
    table = evaluation_table(evaluation, fitted.goal.loss, fitted.goal.prices, weight)
    table.attrs["notes"] = notes
    return table


def evaluate_elsewhere(
    fitted: FittedPolicy, cohort: Cohort
) -> tuple[PolicyEvaluation, tuple[str, ...]]:
    check_size(cohort)
    sample = Sample.of(recode(cohort, fitted.schema))
    encoder = Encoder.fit(sample.schema.columns, sample.values, sample.state)
    propensity = PropensityModel(sample, encoder, Settings())
    rows, view = np.arange(len(sample)), View(fitted.risks, sample.values, sample.state)
    trajectories = Trajectories(view, [FoldPolicy(rows, view, fitted.usual_rules)], 1)
    notes: list[str] = list(cohort.notes)
    for state, support in support_of_states(sample, propensity).items():
        if state not in trajectories.visits:
            continue
        name = state_name(fitted.names, state)
        if support.closed:
            raise InputError(
                f"The policy orders {name}, which these records cannot judge: {support.closed}. "
                "Validate it on records where more patients had those tests."
            )
    notes += reach_notes(propensity, fitted.names, trajectories.visits)
    if cohort.digest == fitted.origin.cohort_digest:
        notes.append(
            "These are the records that the policy learned from, so the figures flatter it."
        )
    records = Records(sample, propensity, propensity.folds.label, [(rows, view)])
    return PolicyEvaluation(records, trajectories, None), tuple(notes)
