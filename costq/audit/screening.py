"""What is settled once for a whole cohort, before any fit: its weights, and its correction."""

from dataclasses import dataclass, replace

from ..cohort.cohort import Cohort
from ..engine.sample import Sample
from ..engine.weights import Weighting, weighting_of
from .testing_check import OutcomeCheck, check_testing


@dataclass(frozen=True, eq=False)
class Screening:
    cohort: Cohort
    sample: Sample  # weighted, and marked if the fit must allow for testing that follows outcomes
    weighting: Weighting
    check: OutcomeCheck
    paper: bool


def screen(cohort: Cohort, *, paper: bool = False) -> Screening:
    """The paper's method is warned of testing that follows the outcome, and not corrected."""
    weighting = weighting_of(cohort)
    sample = replace(Sample.of(cohort), weight=weighting.weight, balance=weighting.balance)
    check, forced = check_testing(sample), cohort.spec.correct_for_testing
    correct = not paper and (check.found if forced is None else forced)
    sample = replace(sample, testing_follows_outcome=correct)
    return Screening(cohort, sample, weighting, check, paper)
