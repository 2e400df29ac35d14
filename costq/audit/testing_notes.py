"""The check of testing that follows the outcome, in a clinician's words."""

import numpy as np
from scipy.special import ndtri

from ..notes import Note, info, warning
from ..wording import listing, quote
from .screening import Screening
from .testing_check import Lean

FOLLOWS_OUTCOME = warning(
    "testing-follows-outcome",
    "Among patients whose records looked alike, testing depended on the outcome.",
    gravity=2,
)
_TOO_FEW = info(
    "testing-check-inconclusive", "The records are too few to tell if testing follows the outcome."
)
_FORCED = info(
    "testing-correction-forced", "The spec asked to correct for testing that follows the outcome."
)

ASSUMPTION = (
    "The method assumes that tests were ordered on what is recorded here: the baseline, the "
    "results already in hand and any column adjusted for. If clinicians also sensed the outcome, "
    "as from how ill a patient looked, the records can show that, and it can be corrected. If they "
    "sensed a test's result itself, no check can show it: the sensitivity analysis says how much "
    "that could matter."
)
_Z95 = float(ndtri(0.975))
_LARGE_RATIO = 2.0  # a check that cannot rule this out has not told much
_PLAIN_RATIO = 1.25  # a smaller ratio of chances says less than the chances themselves


def testing_notes(screening: Screening) -> list[Note]:
    check, corrected = screening.check, screening.sample.testing_follows_outcome
    if check.found:
        clearest = max(check.by_test.values(), key=lambda lean: abs(lean.z))
        return [
            FOLLOWS_OUTCOME(
                f"{_finding(screening)} {_what_was_done(screening)}",
                odds_ratio=round(float(np.exp(clearest.log_ratio)), 2),
                corrected=int(corrected),
            )
        ]
    if corrected:
        text = (
            "The check did not find that testing follows the outcome. The figures allow for it "
            "all the same, as `correct_for_testing` in the spec asks."
        )
        return [_FORCED(text)]
    return [_TOO_FEW(check_sentence(screening))] if _is_inconclusive(screening) else []


def check_sentence(screening: Screening) -> str:
    """What the check made of these records, whatever it found."""
    pooled = screening.check.pooled
    if screening.check.found:
        return "In these records, testing did follow the outcome."
    if not _some_choice(screening):
        return "Here everyone had the same tests, so testing cannot have followed the outcome."
    start = "The records are too few to tell whether testing follows the outcome"
    if pooled is None:
        return f"{start}."
    if not _is_inconclusive(screening):
        start = "The check found no sign that testing follows the outcome"
    low, high = np.exp(np.clip(pooled.log_ratio + _Z95 * pooled.error * np.array([-1, 1]), -4, 4))
    return (
        f"{start}: for {_who(screening)}, the odds of a test were {low:.2g} to {high:.2g} times "
        "those of like patients."
    )


def _some_choice(screening: Screening) -> bool:
    return bool(np.ptp(screening.sample.state))


def _is_inconclusive(screening: Screening) -> bool:
    pooled = screening.check.pooled
    if pooled is None:
        return _some_choice(screening)
    return bool(abs(pooled.log_ratio) + _Z95 * pooled.error > np.log(_LARGE_RATIO))


def _who(screening: Screening) -> str:
    spec = screening.cohort.spec
    if screening.cohort.schema.binary:
        return f"those with {spec.disease or 'the disease'}"
    name = spec.labels.get(spec.outcome, spec.outcome)
    return f"those whose {quote(name)} was one standard deviation higher"


def _finding(screening: Screening) -> str:
    leans, tests = screening.check.by_test, screening.cohort.spec.tests
    ranked = sorted(leans, key=lambda test: -abs(leans[test].z))
    named = [test for test in ranked if abs(leans[test].z) > _Z95] or ranked[:1]
    sizes = listing(_size(leans[test], tests[test].name) for test in named)
    return (
        f"Among patients who looked alike, {_who(screening)} were {sizes}. So clinicians probably "
        f"went by something that is not in the records{_other_cause(screening)}."
        f"{_effect(screening, ranked[0])}"
    )


def _other_cause(screening: Screening) -> str:
    cohort = screening.cohort
    is_dropped = len(cohort.unverified) and not cohort.spec.correct_for_verification
    return ", unless it comes of leaving out the rows with no outcome" if is_dropped else ""


def _effect(screening: Screening, test: int) -> str:
    told, real = (f"{share:.0%}" for share in screening.check.by_test[test].outcomes)
    if not screening.cohort.schema.binary or told == real:
        return ""
    name = screening.cohort.spec.tests[test].name
    return f" Uncorrected, risks after {name} would average about {told} where {real} is right."


def _size(lean: Lean, test: str) -> str:
    ill, well = lean.chances
    ratio = ill / max(well, 1e-3)
    if ratio >= _PLAIN_RATIO:
        return f"{ratio:.2g} times as likely to have had {test} ({ill:.0%} against {well:.0%})"
    return (
        f"{'more' if ill > well else 'less'} likely to have had {test} ({ill:.0%} against "
        f"{well:.0%}, an odds ratio of {np.exp(lean.log_ratio):.2g})"
    )


def _what_was_done(screening: Screening) -> str:
    if screening.sample.testing_follows_outcome:
        return (
            "The figures are corrected for this: a tested patient stands only for untested ones "
            "with the same outcome."
        )
    why = "the paper's method has no correction" if screening.paper else "the spec turns that off"
    return f"The figures are not corrected, as {why}."
