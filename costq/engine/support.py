"""Which states the records can support, and for which patients."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from ..cohort.limits import MIN_PATIENTS, MIN_PER_CLASS
from ..errors import InputError
from .graph import START, State, remove, tests_in
from .propensity import PropensityModel, effective_size
from .sample import Sample, as_counts

FEWEST_IN_STATE = 20  # effective patients
FEWEST_PER_CLASS_IN_STATE = 4


@dataclass(frozen=True)
class StateSupport:
    """The patients that a state's risk model learns from."""

    rows: Ints
    weight: Floats
    effective: float
    closed: str  # why, or "" if the state is open


def check_size(cohort: Cohort) -> None:
    if not isinstance(cohort, Cohort):
        raise InputError(
            f"Expected a cohort and got {type(cohort).__name__}. Make one with "
            "costq.read_cohort(table, spec)."
        )
    patients, events = len(np.unique(cohort.patient)), int(cohort.outcome.sum())
    if patients < MIN_PATIENTS:
        raise InputError(
            f"The cohort has {patients} patients with an outcome, and at least {MIN_PATIENTS} "
            "are needed. Add records."
        )
    if cohort.schema.binary and min(events, len(cohort) - events) < MIN_PER_CLASS:
        raise InputError(
            f"{events} of the {len(cohort)} records have the event in {cohort.spec.outcome!r}. At "
            f"least {MIN_PER_CLASS} with it and {MIN_PER_CLASS} without are needed. "
            "Add records."
        )


def support_of_states(
    sample: Sample, propensity: PropensityModel, *, paper: bool = False
) -> dict[State, StateSupport]:
    """Every state's support. The paper's method uses only those who passed through the state."""
    support: dict[State, StateSupport] = {}
    rows_per_patient = sample.rows_per_patient
    for state in range(2**sample.test_count):
        if paper:
            rows = propensity.choices[state].rows if state in propensity.choices else np.arange(0)
            weight = as_counts(sample.weight[rows])
        else:
            weight = propensity.stable_weight(state, state)
            rows = np.flatnonzero(weight)
            weight = weight[rows] / rows_per_patient
        effective = effective_size(weight) / rows_per_patient
        closed = _too_thin(sample, rows, effective) if state != START else ""
        parents = [support[remove(state, test)] for test in tests_in(state)]
        if parents and not closed and all(parent.closed for parent in parents):
            closed = "every way to it is closed"
        support[state] = StateSupport(rows, weight, effective, closed)
    return support


def _too_thin(sample: Sample, rows: Ints, effective: float) -> str:
    if not len(rows):
        return "no records reach it by a route open to all kinds of patient"
    if effective < FEWEST_IN_STATE:
        return f"its records count for {int(effective)} patients, and {FEWEST_IN_STATE} are needed"
    events = int(sample.outcome[rows].sum())
    if sample.schema.binary and min(events, len(rows) - events) < FEWEST_PER_CLASS_IN_STATE:
        return (
            f"{events} of its {len(rows)} records have the outcome, and "
            f"{FEWEST_PER_CLASS_IN_STATE} with and {FEWEST_PER_CLASS_IN_STATE} without are needed"
        )
    return ""
