"""The search for the decision loss that spares the most procedures at a recall.

It is the loss at the threshold which gives that recall. Each threshold tried needs a solver of its
own, so the search takes two secant steps at most: the threshold that is acted from makes up the
rest. Where a strong test is rationed, the start is beyond their reach, and the search starts again.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ..losses import Loss
from .action import ActionRule, Endings, allowed_misses

_LATTICE = 0.1  # in log odds, between the thresholds tried, so that nearby goals share a solver
_RANGE = (-7.0, 4.5)
_FEWEST_MISSED = 1e-3
# An error is the log of the share of cases missed over the share allowed.
_NEAR_ENOUGH = 0.16
_STEPS = 2
_LONGEST_STEP = 0.8
_REACH = _STEPS * _LONGEST_STEP
_SLOPES = (0.8, 4.0)  # of the error in the threshold's log odds; beyond these, a secant is noise
_USUAL_SLOPE = 1.3


def loss_for_recall(
    rule: ActionRule, informed: Endings, endings_under: Callable[[Loss], Endings]
) -> Loss:
    """Starts from the threshold that would do if patients were `informed` by every useful test."""
    assert rule.recall is not None
    allowed = allowed_misses(rule, informed.cases(rule.recall).count)
    allowed = max(allowed, _FEWEST_MISSED)

    def enough(endings: Endings) -> float:
        return _on_lattice(logit(endings.threshold(ActionRule(1 - allowed))))

    log_odds = start = enough(informed)
    errors: dict[float, float] = {}
    while log_odds not in errors and len(errors) < _STEPS:
        endings = endings_under(_loss_at(log_odds))
        missed = max(endings.cases(rule.recall).missed(float(expit(log_odds))), _FEWEST_MISSED / 2)
        error = float(np.log(missed / allowed))
        too_high = log_odds == start and error > _NEAR_ENOUGH
        if too_high and start - (lower := enough(endings)) > _REACH:
            log_odds = lower
            continue
        errors[log_odds] = error
        if abs(error) > _NEAR_ENOUGH:
            step = np.clip(-error / _slope(errors), -_LONGEST_STEP, _LONGEST_STEP)
            log_odds = _on_lattice(log_odds + step)
    return _loss_at(log_odds)


def _slope(errors: dict[float, float]) -> float:
    if len(errors) < 2:
        return _USUAL_SLOPE
    (first, before), (second, after) = list(errors.items())[-2:]
    return float(np.clip((after - before) / (second - first), *_SLOPES))


def _on_lattice(log_odds: float) -> float:
    return _LATTICE * round(float(np.clip(log_odds, *_RANGE)) / _LATTICE)


def _loss_at(log_odds: float) -> Loss:
    return Loss("decision", float(expit(log_odds)))
