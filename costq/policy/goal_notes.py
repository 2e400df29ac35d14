"""What a user should know about how far a policy meets its goal."""

import math

from ..engine.solving.action import ActionRule, unlucky_recall
from ..engine.solving.goal import Goal
from ..notes import Note, info, warning

BUDGET_LEFT = info("budget-left", "The policy does not spend all of its budget.")
_FOREGONE = warning(
    "no-test-matters", "Under the consequences given, the procedure is always or never best."
)
_UNSTEADY = warning("recall-unsteady", "The threshold rests on few cases, so recall may be off.")
_UNVOUCHED = warning(
    "recall-unvouched", "Too few cases can vouch for the recall, so everyone has the procedure."
)
_SHORT = warning("recall-falls-short", "The policy finds a smaller share of cases than was asked.")
_WIDE_MISS = 0.07  # of recall, that an unlucky threshold may cost before it is worth a warning
_NEAR_MISS = 0.03  # half of all sound policies fall a little short, by chance


def budget_notes(goal: Goal, spent: float, cost_weight: float, *, barred: bool) -> list[Note]:
    """`barred` if something other than the budget rules out every test."""
    if not goal.budget or spent >= 0.98 * goal.budget or (barred and goal.for_value):
        return []
    if barred and goal.action.confidence:
        why = "too few cases had the tests to vouch for the recall of a policy that orders them"
    elif cost_weight > (goal.cost_weight or 0.0):
        why = "the next group of like patients would take spending over it"
    elif goal.for_value:
        why = "more testing would cost more than it is worth"
    else:
        aim = "the decision" if goal.loss.name == "decision" else "prediction"
        why = f"the records do not show that more testing would improve {aim}"
    left = goal.budget - spent
    text = f"Of the budget of {goal.budget:,.6g}, {float(f'{left:.3g}'):,g} is left: {why}."
    return [BUDGET_LEFT(text, left=left)]


def foregone_notes(goal: Goal) -> list[Note]:
    values = goal.consequences
    if not (goal.for_value and values and values.foregone):
        return []
    if values.gain > 0:
        verdict = "always best: even a patient without the disease is no better off spared it"
    else:
        verdict = "never best: even a patient with the disease is no better off having it"
    text = f"Under these consequences the procedure is {verdict}. So no test is ordered."
    return [_FOREGONE(text, gain=values.gain, harm=values.harm)]


def threshold_notes(rule: ActionRule, threshold: float, cases: float) -> list[Note]:
    """On a recall's threshold, which was set on patients who count for this many `cases`."""
    assert rule.recall is not None
    target, counted = _per_cent(rule.recall), round(cases)
    if rule.confidence is not None:
        needed = math.ceil(math.log(1 - rule.confidence) / math.log(rule.recall))
        text = (
            f"Finding at least {target} of cases with {_per_cent(rule.confidence)} confidence "
            f"takes {needed:,} cases to go by, and these records count for {int(cases):,}. So the "
            "policy sends everyone on to the procedure. Ask for less, or add records."
        )
        return [] if threshold else [_UNVOUCHED(text, cases=int(cases), needed=needed)]
    unlucky = unlucky_recall(cases, rule.recall)
    text = (
        f"The threshold for finding {target} of cases rests on about {counted:,} of them. Among "
        f"new patients it may find as few as {unlucky:.0%}. To be safe, ask for at least {target} "
        "with 95% confidence."
    )
    wide = rule.recall - unlucky > _WIDE_MISS
    return [_UNSTEADY(text, cases=counted, recall=round(unlucky, 2))] if wide else []


def shortfall_notes(rule: ActionRule, estimate: float, lower: float, upper: float) -> list[Note]:
    """From the recall, with its 95% interval, among patients that the policy never met."""
    if rule.recall is None:
        return []
    allowed = rule.recall - (0.0 if rule.confidence else _NEAR_MISS)
    if not (estimate < allowed or upper < rule.recall):
        return []
    text = (
        f"The policy was to find {_per_cent(rule.recall)} of cases. Among patients that it did not "
        f"learn from, it found {estimate:.1%} (95% interval {lower:.1%} to {upper:.1%})."
    )
    advice = "" if rule.confidence else " To be safe, ask for that share with 95% confidence."
    return [_SHORT(text + advice, target=rule.recall, recall=estimate, lower=lower, upper=upper)]


def _per_cent(share: float) -> str:
    return f"{100 * share:.4g}%"
