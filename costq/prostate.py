"""The PCPT risk of high-grade prostate cancer (Gleason 7 or more), and the PHI formula.

The two PCPT versions give different risks for the same man, so show the version beside any result.
"""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .errors import InputError


@dataclass(frozen=True)
class PcptVersion:
    title: str
    citation: str
    uses_family_history: bool


PCPT_VERSIONS = {
    "1.0": PcptVersion("PCPT 1.0", "Thompson et al. 2006", uses_family_history=False),
    "2.0": PcptVersion("PCPTRC 2.0", "Ankerst et al. 2014", uses_family_history=True),
}
# The limits of version 2.0's calculator. Version 1.0 was fitted on the same trial's men, so it
# is held to them too.
AGE_RANGE = (55, 90)
HIGHEST_PSA = 50

# Version 2.0 is multinomial against "no cancer". The terms: 1, log2 PSA, age, African American,
# prior negative biopsy, abnormal DRE, family history.
_LOW_GRADE = (-3.00215469, 0.2561339, 0.01643637, 0.12172599, -0.45533257, -0.03864628, 0.27197219)
_HIGH_GRADE = (-7.05304534, 0.70489441, 0.04753804, 1.04174529, -0.21409933, 0.40068434, 0.22467348)


def pcpt_risk(
    *,
    psa: float,
    age: float,
    abnormal_dre: bool = False,
    prior_negative_biopsy: bool = False,
    african_american: bool = False,
    family_history: bool = False,
    version: str = "1.0",
) -> float:
    """One man's risk, from 0 to 1. PSA is in ng/mL. Version 1.0 ignores family history."""
    if version not in PCPT_VERSIONS:
        raise InputError(f"There is no PCPT version {version!r}. Choose '1.0' or '2.0'.")
    _check_ranges(psa, age)
    _check_flags(
        abnormal_dre=abnormal_dre,
        prior_negative_biopsy=prior_negative_biopsy,
        african_american=african_american,
        family_history=family_history,
    )
    if version == "1.0":
        log_odds = pcpt1_log_odds(psa, age, abnormal_dre, prior_negative_biopsy, african_american)
        return 1 / (1 + math.exp(-float(log_odds)))
    flags = (african_american, prior_negative_biopsy, abnormal_dre, family_history)
    terms = np.array([1, math.log2(psa), age, *flags], dtype=float)
    low, high = math.exp(terms @ _LOW_GRADE), math.exp(terms @ _HIGH_GRADE)
    return high / (1 + low + high)


def pcpt1_log_odds(
    psa: ArrayLike,
    age: ArrayLike,
    abnormal_dre: ArrayLike,
    prior_negative_biopsy: ArrayLike,
    african_american: ArrayLike,
) -> Floats:
    """Version 1.0's linear predictor for many men at once, with no range checks."""
    return np.asarray(
        -6.2461
        + 1.29267 * np.log(psa)
        + 0.030623 * np.asarray(age)
        + 1.00083 * np.asarray(abnormal_dre)
        - 0.36335 * np.asarray(prior_negative_biopsy)
        + 0.96039 * np.asarray(african_american)
    )


def prostate_health_index(*, p2psa: float, free_psa: float, psa: float) -> float:
    """PHI, from p2PSA in pg/mL and free and total PSA in ng/mL."""
    for name, value, unit in [
        ("p2PSA", p2psa, "pg/mL"),
        ("Free PSA", free_psa, "ng/mL"),
        ("PSA", psa, "ng/mL"),
    ]:
        if not (_is_number(value) and value > 0):
            raise InputError(f"{name} is {value!r}. Give a number above 0, in {unit}.")
    if free_psa > psa:
        raise InputError(
            f"Free PSA ({free_psa:g}) is above total PSA ({psa:g}), of which it is a part. "
            "Give both in ng/mL, not free PSA as a percentage."
        )
    return p2psa / free_psa * math.sqrt(psa)


def _check_ranges(psa: float, age: float) -> None:
    if not (_is_number(psa) and 0 < psa <= HIGHEST_PSA):
        raise InputError(
            f"PSA is {psa!r}. The PCPT calculator takes a PSA above 0 and up to "
            f"{HIGHEST_PSA} ng/mL."
        )
    youngest, oldest = AGE_RANGE
    if not (_is_number(age) and youngest <= age <= oldest):
        raise InputError(
            f"Age is {age!r}. The PCPT calculator takes an age from {youngest} to {oldest} years."
        )


def _check_flags(**flags: bool) -> None:
    for name, value in flags.items():
        if value not in (True, False):  # the text "no" would otherwise count as true
            raise InputError(f"{name} is {value!r}. Give True or False.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
