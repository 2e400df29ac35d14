"""What we would advise, in words. Every page and the report open with it."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from ..comparison.evidence import ALWAYS_STOP, COSTQ, HIGHER, LOWER, SAME, SMALLER, Answer, Evidence
from ..notes import gravest_first, warnings_among
from ..wording import listing
from .goal_words import recall_sentence
from .measure_words import Words, lower_is_better, price_of
from .pictures import draw
from .text import more_or_fewer, number

_MOST_OF_IT, _CLEARLY_MORE = 0.8, 1.25  # times the budget


@dataclass(frozen=True)
class Recommended:
    headline: str
    reason: str  # how sure that is
    detail: str  # the size of its lead
    recall: str  # what the policy at the chosen budget finds, beside its aim
    budget: float | None  # another one, which is worth a look
    invitation: str

    @property
    def in_print(self) -> str:
        return f"Overall advice: {self.headline} {self.reason} {self.recall}".strip()


def recommended(evidence: Evidence) -> Recommended:
    answer, words, budget = evidence.answer(), Words.of(evidence.policy), evidence.policy.budget
    (headline, reason), detail = _SAYINGS[answer.kind](answer, words), _lead(answer, words)
    if answer.simpler == ALWAYS_STOP:
        headline = (
            f"Testing shows no clear gain. If you do test, {headline[0].lower()}{headline[1:]}"
        )
    other = answer.budget if answer.kind == "smaller" else None
    if evidence.policy.consequences and evidence.policy.threshold in (0, 1):
        who = "no one" if evidence.policy.threshold else "everyone"
        headline = f"Order no test, and send {who} on to {words.procedure}."
        reason = "Under these costs and health values that is best for the ill and the well alike."
    elif answer.kind == "panel":
        pass  # the budget worth spending on the policy may only bring the same panel again
    elif budget is not None and (worth := evidence.worthwhile_budget()) > _CLEARLY_MORE * budget:
        other, reason = worth, f"{reason} By the estimates, more money would help."
    invitation = "" if other is None else f"Set the budget to {price_of(other, words.currency)}"
    recall = recall_sentence(evidence)
    return Recommended(headline, reason, detail, recall, other, invitation)


def advice_html(
    evidence: Evidence, *, reword: Callable[[str], str] = str, **look: object
) -> Markup:
    """With the gravest warning beside it. `look` is for the macro in assets/parts.html."""
    warnings = [reword(note) for note in gravest_first(warnings_among(evidence.notes))]
    return draw("advice", said=recommended(evidence), lines=warnings, **look)


def _this_policy(answer: Answer, words: Words) -> tuple[str, str]:
    spending = f"at {words.money(answer.cost)}"
    if answer.budget is not None and answer.cost > _MOST_OF_IT * answer.budget:
        spending = f"with a budget of {price_of(answer.budget, words.currency)}"
    return f"Use this policy, {spending} a patient.", _sureness(answer)


def _smaller(answer: Answer, words: Words) -> tuple[str, str]:
    budget = price_of(answer.budget or 0.0, words.currency)
    return (
        f"Spend less: a budget of {budget} a patient is enough.",
        f"{_sureness(answer)} The records do not show that more money buys anything.",
    )


def _panel(answer: Answer, words: Words) -> tuple[str, str]:
    return (
        f"Use the fixed panel “{answer.name}”, at {words.money(answer.cost)} a patient.",
        f"{_sureness(answer)} Choosing tests patient by patient shows no gain over it.",
    )


def _no_test(answer: Answer, words: Words) -> tuple[str, str]:
    gaps = answer.gaps[answer.gaps["verdict"] != SAME]
    if gaps.empty:
        return "Order no test.", "At these settings the policy orders none either."
    if answer.sure:
        return "Order no test.", "The records show that testing, at these settings, does worse."
    return (
        "Order no test.",
        "These records show no gain from testing, though they are too few to rule one out.",
    )


_SAYINGS = {"policy": _this_policy, "smaller": _smaller, "panel": _panel, "none": _no_test}


def _beaten(answer: Answer) -> pd.DataFrame:
    ahead = LOWER if lower_is_better(answer.metric) else HIGHER
    return answer.gaps[answer.gaps["verdict"] == ahead]


def _sureness(answer: Answer) -> str:
    beats = f"It clearly beats {listing(map(_option, _beaten(answer).index))}"
    if answer.doubtful_rate and answer.miss_rate:
        beats += (
            f" if {_miss_counts(answer.miss_rate)} (not clearly at the "
            f"{number(answer.doubtful_rate, 2)} that its risk threshold implies)"
        )
    if answer.simpler is None:
        return f"{beats}."
    start = f"{beats}, but" if len(_beaten(answer)) else "It does best by the estimates, but"
    return f"{start} these records cannot tell it from {_option(answer.simpler)}."


def _miss_counts(rate: float) -> str:
    count = number(rate, 2)
    return f"a missed case counts as {count} needless procedure{'s' * (count != '1')}"


def _option(name: str) -> str:
    policies = {COSTQ: "the policy at these settings", SMALLER: "the policy at a smaller budget"}
    return {ALWAYS_STOP: "ordering no test", **policies}.get(name, f"the fixed panel “{name}”")


def _lead(answer: Answer, words: Words) -> str:
    """Over the option that comes nearest."""
    if answer.kind == "none":
        return ""
    other = answer.simpler or _beaten(answer)["estimate"].abs().idxmin()
    metric, gap = answer.metric, answer.gaps.loc[other]
    sign, size = -1 if lower_is_better(metric) else 1, 10 * (gap["upper"] - gap["lower"])
    amount = words.figure(metric, sign * gap["estimate"], size=size)
    ends = sorted(sign * gap[end] for end in ("lower", "upper"))
    low, high = (words.change(metric, end, size=size).removeprefix("+") for end in ends)
    span = f"(95% interval {low} to {high})"
    loss = words.loss_name if metric == "prediction_loss" else "total loss"
    if answer.miss_rate is not None:
        spared, missed = map(more_or_fewer, gap[["procedures_avoided", "cases_missed"]])
        lead = (
            f"it spares {spared} and misses {missed} in 1,000. "
            f"If {_miss_counts(answer.miss_rate)}, the net gain is {amount}"
        )
    elif metric == "net_monetary_benefit":
        lead = f"it gains {amount} a patient in net monetary benefit"
    else:
        lead = f"its {loss} is lower by {amount}"
    return f"Against {_option(other)}, {lead} {span}."
