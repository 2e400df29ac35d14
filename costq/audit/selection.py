"""Notes on whom the records stand for: built samples, weights, and outcomes never verified."""

import numpy as np

from ..cohort.cohort import Cohort
from ..cohort.values.cautions import SELECTIVE_OUTCOMES
from ..engine.propensity import effective_size
from ..notes import Note, info, warning
from ..wording import count, quote
from .screening import Screening
from .traps import left_out_groups

_LOOKS_BUILT = warning(
    "sample-looks-built", "Cases and controls are in an exact ratio, as if chosen.", gravity=2
)
_WEIGHTED = info("weighted-to-population", "The rows are weighted to describe a population.")
_VERIFIED = info("verified-weighted", "Patients with an outcome stand for those without one.")
_NEVER_VERIFIED = warning(
    "never-verified", "Some kind of patient never has an outcome, so is left out.", gravity=2
)
_UNEVEN = warning("uneven-weights", "A few rows carry much of the weight.", gravity=2)

_MOST_CONTROLS_PER_CASE = 5
_FEWEST_CASES = 25  # with fewer, an exact ratio is often chance
_LEAST_EFFECTIVE_SHARE = 0.5


def built_sample_notes(cohort: Cohort) -> list[Note]:
    spec, cases = cohort.spec, int(cohort.outcome.sum())
    if not cohort.schema.binary or spec.prevalence or spec.weight or cases < _FEWEST_CASES:
        return []
    ratio, rest = divmod(len(cohort) - cases, cases)
    if rest or not 1 <= ratio <= _MOST_CONTROLS_PER_CASE:
        return []
    controls = "as many controls as cases" if ratio == 1 else f"{ratio} controls for each case"
    text = (
        f"There are exactly {controls}. Were the patients chosen by their outcome? If so, give the "
        "real `prevalence` in the spec: until then, risks and counts describe a clinic where "
        f"{cases / len(cohort):.0%} have {spec.disease or 'the disease'}."
    )
    return [_LOOKS_BUILT(text, cases=cases, controls=len(cohort) - cases)]


def weighting_notes(screening: Screening) -> list[Note]:
    return [*_never_verified(screening), *_uneven(screening), *_how_weighted(screening)]


def _effective(screening: Screening) -> int:
    return round(effective_size(screening.sample.weight) / screening.sample.rows_per_patient)


def _how_weighted(screening: Screening) -> list[Note]:
    cohort, notes = screening.cohort, []
    spec, others = cohort.spec, len(cohort.unverified)
    is_said = any(note.code == SELECTIVE_OUTCOMES.code for note in cohort.notes)
    if screening.weighting.balance.verification and not is_said:
        text = (
            f"{count(others, 'row')} have no outcome. The {len(cohort):,} with one are weighted by "
            "their chance of that, so the figures describe both."
        )
        notes.append(_VERIFIED(text, rows=others))
    ways = [f"by {quote(spec.weight)}"] if spec.weight else []
    if spec.prevalence:
        ways.append(
            f"to a prevalence of {100 * spec.prevalence:.3g}% (the records have "
            f"{cohort.outcome.mean():.0%})"
        )
    if ways:
        text = (
            f"The rows are weighted {' and '.join(ways)}, so risks, spending and counts per 1,000 "
            f"describe that population. They count for {_effective(screening):,} patients."
        )
        notes.append(_WEIGHTED(text, effective_patients=_effective(screening)))
    return notes


def _uneven(screening: Screening) -> list[Note]:
    """Weights that differ only between cases and controls are as they should be."""
    weight = screening.weighting.before_raking
    if effective_size(weight) >= _LEAST_EFFECTIVE_SHARE * len(weight):
        return []
    heaviest = max(len(weight) // 100, 1)
    share = np.sort(screening.sample.weight)[-heaviest:].sum() / len(weight)
    text = (
        f"The weights are so uneven that the {len(weight):,} rows count for only "
        f"{_effective(screening):,} patients: {share:.0%} of all weight is in "
        f"{count(heaviest, 'row')}. Every figure leans on the heaviest rows, and intervals may be "
        "too narrow."
    )
    return [_UNEVEN(text, effective_patients=_effective(screening))]


def _never_verified(screening: Screening) -> list[Note]:
    cohort, lost = screening.cohort, screening.weighting.beyond_reach
    if not lost:
        return []
    others, tests = cohort.unverified, cohort.spec.tests
    values, has = np.vstack([cohort.values, others.values]), np.vstack([cohort.has, others.has])
    verified = np.arange(len(values)) < len(cohort)
    groups = left_out_groups(cohort.schema.columns, values, verified)
    groups += [
        (int((~done).sum()), 0, f"no {test.name}")
        for test, done in zip(tests, has.T, strict=True)
        if done[verified].all()
    ]
    groups += [
        (int(blank.sum()), 0, f"a blank or unseen value of {quote(column.name)}")
        for column, blank in zip(cohort.schema.columns, np.isnan(values.T), strict=True)
        if column.test is None and not blank[verified].any()
    ]
    size, _, who = max(groups, default=(0, 0, ""))
    example = f", such as those with {who}" if size >= lost / 2 else ""
    text = (
        f"Some kinds of patient next to never have an outcome{example}. Nothing can be known of "
        f"them, so the figures leave out these {lost:,} of {len(values):,} rows, and advice for "
        "such patients is an extrapolation."
    )
    return [_NEVER_VERIFIED(text, rows=lost)]
