"""Warnings for the policies that the records follow to their end for too few patients."""

from collections.abc import Iterator, Mapping

from ..evaluation.score import Score
from ..notes import Note, warning
from ..wording import listing

_PARTLY_FOLLOWED = warning(
    "partly-followed", "The records stand for only part of a policy's patients."
)
_FEW_CASES = warning("few-cases", "A policy's recall rests on a handful of patients.")
_LEAST_COVERAGE = 0.8
_FEWEST_CASES = 30  # effective; with fewer, a 90% recall turns on two or three patients


def thin_record_notes(scores: Mapping[str, Score]) -> Iterator[Note]:
    partial, few = [], []
    for name, score in scores.items():
        population, followed = score.evaluation.population, score.evaluation.endings()[1]
        if (coverage := population.mean(followed)[0]) < _LEAST_COVERAGE:
            partial.append(f"{name} ({coverage:.0%})")
        cases = population.effective(followed * score.evaluation.outcome[:, None])[0]
        if score.criteria.binary and cases < _FEWEST_CASES:
            few.append(f"{name} ({cases:.0f})")
    if partial:
        text = (
            f"The records stand for only part of the patients under {listing(partial)}. For the "
            "rest, the figures are an extrapolation, and the intervals do not allow for that."
        )
        yield _PARTLY_FOLLOWED(text, policies=len(partial))
    if few:
        text = (
            f"The records count for fewer than {_FEWEST_CASES} cases under {listing(few)}, so "
            "recall and cases missed rest on a handful of patients."
        )
        yield _FEW_CASES(text, policies=len(few))
