"""Measures with their intervals, and the tables that hold them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..engine.solving.action import ActionRule
from ..notes import Note, gravest_first
from ..policy.goal_notes import shortfall_notes
from .estimate import FIGURES, Z95, at_least_binomial
from .measures import EVALUATE, LOSS, PATH, measure, metrics_in
from .score import Score

HIGHER, LOWER, SAME, UNCLEAR = "higher", "lower", "same", "cannot tell"
_LEAST_OF_ONE, _MOST_OF_NONE = 0.025, 3.7  # Poisson's 95% limits, for so many mistakes seen


def figures(score: Score, metric: str) -> Floats:
    """Columns x `FIGURES`, kept within what the measure can be."""
    own = measure(metric)
    limits, count = own.limits(score), own.binomial or own.among
    found = np.clip(own.estimator(score).interval(), *limits)
    if count and limits == (0, 1):
        found = at_least_binomial(found, count(score))
    if own.unit is LOSS:
        found = _at_least_poisson(found, score.mistake)
    return found * own.unit.scale


def _at_least_poisson(found: Floats, mistake: Floats) -> Floats:
    """A loss may be made of a few mistakes, and even with none it is not known to be 0."""
    loss, lower, upper = found.T
    lower = np.maximum(np.minimum(lower, loss - mistake), _LEAST_OF_ONE * loss)
    return np.column_stack([loss, lower, np.maximum(upper, _MOST_OF_NONE * mistake)])


def gap(score: Score, base: Score, metric: str) -> Floats:
    """The paired difference as `FIGURES`; exactly 0 where only rounding sets the two apart."""
    own, other = (measure(metric).estimator(each) for each in (score, base))
    difference = own - other
    value, variance = difference.value[0], difference.error[0] ** 2
    grains = grain(score, metric) ** 2 + grain(base, metric) ** 2
    if grains and not alike(score, base):
        variance += grains
    found = value + Z95 * np.sqrt(variance) * np.array([0, -1, 1])
    rounding = 1e-9 * max(abs(own.value[0]), abs(other.value[0]), 1e-3)
    return np.where(np.abs(found) <= rounding, 0.0, found) * measure(metric).unit.scale


def grain(score: Score, metric: str) -> float:
    """What one followed patient counts for in a measure that turns on cases; else 0.

    Two policies may part ways on so few cases that their variance looks like none. Differences
    are therefore widened as if each policy had one more such patient.
    """
    own = measure(metric)
    if not own.among:
        return 0.0
    followed = score.evaluation.population.effective(score.evaluation.endings()[1])[0]
    return own.stake(score) * float(score.patients()[0] / max(own.among(score)[0] * followed, 1.0))


def alike(score: Score, other: Score) -> bool:
    """Whether two policies give every patient the same final risk."""
    return np.array_equal(score.evaluation.endings(), other.evaluation.endings())


def verdict(found: Floats) -> str:
    if not found.any():
        return SAME
    return HIGHER if found[1] > 0 else LOWER if found[2] < 0 else UNCLEAR


def scorecard(
    scores: Mapping[str, Score], metrics: Sequence[str], reference: Score | None = None
) -> pd.DataFrame:
    """A row per policy and metric. With a `reference`, paired differences and their verdicts."""
    index = pd.MultiIndex.from_product([list(scores), metrics], names=["policy", "metric"])
    if reference is None:
        rows = [figures(score, metric)[0] for score in scores.values() for metric in metrics]
        return pd.DataFrame(rows, index=index, columns=FIGURES)
    rows = [gap(score, reference, metric) for score in scores.values() for metric in metrics]
    return pd.DataFrame(rows, index=index, columns=FIGURES).assign(verdict=[*map(verdict, rows)])


def evaluation_table(score: Score, aim: ActionRule, notes: Iterable[Note]) -> pd.DataFrame:
    """That of `evaluate` and `validate`: a row per measure. `aim` is what the policy was asked."""
    metrics = [*metrics_in(EVALUATE, score.criteria), *(PATH + path for path in score.paths)]
    table = scorecard({"": score}, metrics).droplevel("policy")
    table.attrs["notes"] = gravest_first([*notes, *recall_notes(score, aim)])
    return table


def recall_notes(score: Score, aim: ActionRule) -> Iterable[Note]:
    return () if aim.recall is None else shortfall_notes(aim, *figures(score, "sensitivity")[0])


def frontier_table(score: Score) -> pd.DataFrame:
    """A row per policy, with the columns m, m_lower and m_upper for each measure m."""
    metrics = metrics_in(EVALUATE, score.criteria)
    columns = [metric + end for metric in metrics for end in ("", "_lower", "_upper")]
    return pd.DataFrame(np.hstack([figures(score, metric) for metric in metrics]), columns=columns)
