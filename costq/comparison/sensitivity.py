"""How much it would matter if clinicians had sensed the results, which no check can show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..audit.testing_check import Reason
from ..errors import InputError
from ..evaluation.score import Score
from ..evaluation.scorecard import scorecard
from ..evaluation.tilt import Tilting
from .evaluator import Evaluator

ODDS_RATIOS = (1 / 8, 1 / 5, 1 / 3, 1 / 2, 2 / 3, 1.0, 1.5, 2.0, 3.0, 5.0, 8.0)
_LARGEST_RATIO = 100.0


@dataclass(frozen=True, eq=False)
class SensitivityAnalysis:
    """By `odds_ratio`: that of a test, for a result that is one standard deviation more worrying.

    The policies and their thresholds are held fixed. Turning points are the ratios nearest to 1,
    on either side of it, and None where nothing turns within those tried.
    """

    metric: str
    reference: str
    differences: pd.DataFrame  # COST-Q less the reference: estimate, lower, upper and verdict
    figures: pd.DataFrame  # COST-Q's own, by odds ratio and metric
    unclear_at: float | None  # the interval takes in 0; this is 1 if it does so from the start
    reverses_at: float | None  # the estimate changes its sign
    strongest_reason: Reason | None  # for testing, among the recorded columns


def sensitivity_analysis(
    evaluator: Evaluator, scores: Mapping[str, Score], metrics: list[str], ratios: Sequence[float]
) -> SensitivityAnalysis:
    """`scores` has COST-Q's, then the reference's. The first metric is compared; the rest shown."""
    ratios = sorted({1.0, *map(_odds_ratio, ratios)})
    asked = [(n, s.evaluation, s.prices.tobytes(), repr(s.criteria)) for n, s in scores.items()]
    reason = evaluator.ordering.screening.check.strongest_reason
    return evaluator.tilted(
        (*asked, *metrics, *ratios), lambda: _analysis(scores, metrics, ratios, reason)
    )


def _odds_ratio(value: object) -> float:
    if not isinstance(value, Real) or not 1 / _LARGEST_RATIO <= float(value) <= _LARGEST_RATIO:
        raise InputError(
            f"An odds ratio is {value!r:.40}. Give a number from {1 / _LARGEST_RATIO:g} to "
            f"{_LARGEST_RATIO:g}: 1 means that results were not sensed."
        )
    return float(value)


def _analysis(
    scores: Mapping[str, Score], metrics: list[str], ratios: list[float], reason: Reason | None
) -> SensitivityAnalysis:
    (_, own), (reference, other) = scores.items()
    metric, *shown = metrics
    tiltings = {
        score.evaluation.cohort: Tilting(
            score.evaluation.cohort, score.evaluation.trajectories.layout
        )
        for score in (own, other)
    }

    def tilted(score: Score, ratio: float) -> Score:
        tilting = tiltings[score.evaluation.cohort]
        return replace(score, evaluation=tilting.tilted(score.evaluation, ratio))

    gaps, figures = {}, {}
    for ratio in ratios:
        ours = {"": tilted(own, ratio)}
        gaps[ratio] = scorecard(ours, [metric], tilted(other, ratio)).iloc[0]
        figures[ratio] = scorecard(ours, shown).droplevel("policy")
    differences = pd.DataFrame(gaps).T.infer_objects().rename_axis("odds_ratio")
    sign = np.sign(differences.loc[1.0, "estimate"])
    margin = differences["lower" if sign > 0 else "upper"]
    return SensitivityAnalysis(
        metric,
        reference,
        differences,
        pd.concat(figures, names=["odds_ratio"]),
        _turning_point(ratios, sign * margin.to_numpy()),
        _turning_point(ratios, sign * differences["estimate"].to_numpy()) if sign else None,
        reason,
    )


def _turning_point(ratios: list[float], margin: Floats) -> float | None:
    """Where the margin first reaches 0 on the way out from 1, between the ratios on each side."""
    start, logs, found = ratios.index(1.0), np.log(ratios), []
    if margin[start] <= 0:
        return 1.0
    for side in (slice(start, None), slice(start, None, -1)):
        if (margin[side] <= 0).any():
            end = int((margin[side] <= 0).argmax())
            found.append(np.interp(0, margin[side][[end, end - 1]], logs[side][[end, end - 1]]))
    return float(np.exp(min(found, key=abs))) if found else None
