"""Shifting a finished policy to another hospital's prevalence, without its first cohort."""

from scipy.optimize import brentq
from scipy.special import expit, logit

from ..cohort.cohort import Cohort
from ..engine.blas import on_one_blas_thread
from ..engine.solving.action import read_share
from ..errors import InputError
from ..policy.fitted import FittedPolicy
from ..policy.policy import Policy, fitted_policy
from ..policy.shift import shifted
from ..wording import quote
from .validation import evaluate_elsewhere

_FURTHEST = 40.0  # in log odds


@on_one_blas_thread
def recalibrate(
    policy: Policy, cohort: Cohort | None = None, *, prevalence: float | None = None
) -> Policy:
    """A new policy whose risks suit another hospital: give its `cohort` or its `prevalence`.

    With a cohort, the risks are shifted until they average what its patients had. That allows for
    patients who also look different. A prevalence alone takes the ill, and the well, to look the
    same in both hospitals.
    """
    fitted = fitted_policy(policy)
    if not fitted.schema.binary:
        raise InputError(
            f"Only risks can be shifted to a prevalence, and this policy predicts the measured "
            f"quantity {quote(policy.spec.outcome)}. Fit a new one on the other records."
        )
    if (cohort is None) == (prevalence is None):
        raise InputError("Give exactly one of the other hospital's cohort and its prevalence.")
    if cohort is not None:
        return Policy(shifted(fitted, *_shift_to(fitted, cohort)))
    wanted = read_share(prevalence, "The prevalence", "0.12 for 12%")
    if fitted.origin.prevalence is None:
        raise InputError(
            "This policy was saved without its own prevalence, so a number is not enough to shift "
            "it. Give the other hospital's records instead."
        )
    return Policy(shifted(fitted, float(logit(wanted) - logit(fitted.origin.prevalence)), wanted))


def _shift_to(fitted: FittedPolicy, cohort: Cohort) -> tuple[float, float]:
    """The shift that brings the mean final risk to the cohort's prevalence, and that prevalence."""
    evaluation, _ = evaluate_elsewhere(fitted, cohort)
    prevalence = float(evaluation.population.mean(evaluation.outcome))

    def excess(shift: float) -> float:
        mean = evaluation.mean_at_end(lambda _, risk: expit(logit(risk) + shift))
        return float(mean.value[0] - prevalence)

    return float(brentq(excess, -_FURTHEST, _FURTHEST, xtol=1e-4)), prevalence
