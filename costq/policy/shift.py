"""A finished policy with every risk moved by one amount on the log odds."""

import hashlib
import math
from dataclasses import replace

from scipy.special import expit, logit

from ..engine.losses import Loss
from ..notes import gravest_first, info, warning
from .fitted import FittedPolicy

_SHIFTED = info("prevalence-shifted", "The policy's risks were shifted to another prevalence.")
_BUDGET_UNCHECKED = warning(
    "budget-not-rechecked", "After a shift in prevalence, spending may be over or under the budget."
)


def shifted(fitted: FittedPolicy, log_odds: float, prevalence: float) -> FittedPolicy:
    """The policy keeps its goal.

    Where only the prevalence differs, the same tests and the same patients give the same recall,
    so under a recall the threshold moves with the risks. Otherwise a risk means what it did, so the
    threshold stays, and the tests follow the new risks.
    """
    goal, threshold, origin = fitted.goal, fitted.threshold, fitted.origin
    keeps_recall = goal.action.recall is not None
    if keeps_recall and threshold:
        threshold = _three_digits(_moved(threshold, log_odds))
    if keeps_recall and goal.loss.threshold:
        goal = replace(goal, loss=Loss("decision", _moved(goal.loss.threshold, log_odds)))
    shift = fitted.risks.shift + log_odds
    effect = (
        "The threshold moved with them, so the same patients have the same tests and procedure."
        if keeps_recall
        else "The tests follow the new risks."
    )
    text = (
        f"The risks are shifted to a prevalence of {100 * prevalence:.3g}%, which multiplies their "
        f"odds by {math.exp(shift):.2g}. {effect} Each test is taken to work as it did."
    )
    notes = [_SHIFTED(text, prevalence=round(prevalence, 4), odds_ratio=round(math.exp(shift), 3))]
    if goal.budget:
        text = (
            "The budget was worked out for the first hospital's patients. Validate the shifted "
            "policy on local records to see what it spends."
        )
        notes.append(_BUDGET_UNCHECKED(text))
    earlier = [note for note in origin.notes if note.code != _SHIFTED.code]
    # Under another digest, no model takes it for its own and learns it anew without the shift.
    digest = hashlib.sha256(f"{origin.model_digest}{log_odds}".encode()).hexdigest()
    return replace(
        fitted,
        origin=replace(
            origin,
            model_digest=digest,
            prevalence=prevalence,
            notes=gravest_first([*notes, *earlier]),
        ),
        goal=goal,
        risks=replace(fitted.risks, shift=shift, shift_steers=not keeps_recall),
        threshold=threshold,
    )


def _moved(risk: float, log_odds: float) -> float:
    return float(expit(logit(risk) + log_odds))


def _three_digits(risk: float) -> float:
    """Rounded down, so that nobody who was acted on is lost; to 0.1% where that is fine enough."""
    scale = 10 ** max(3, 1 - math.floor(math.log10(risk)))
    return float(math.floor(risk * scale + 1e-9) / scale)
