"""How firm a policy is, and what more patients might bring, in sentences."""

import math

import pandas as pd

from ..comparison.evidence import HIGHER, LOWER, SAME, Refitted
from ..comparison.firmness import FIRM, Firmness, PatientFirmness
from ..comparison.refits import REFITS
from ..wording import listing
from . import text
from .measure_words import Words, lower_is_better

MEANING = (
    "A refit learns the policy again, for the same goal, from as many patients drawn at random "
    "from these records: some twice, some not at all. Refits share the records' luck and any bias, "
    "so their agreement does not prove a choice best, and other records could agree less. Where "
    "they disagree, their choices may be nearly as good as each other."
)
SAVED = "A saved policy holds no patients, so it cannot be refitted. For that, open its cohort."


def cohort_sentence(firmness: Firmness, words: Words) -> str:
    firm = text.percent(firmness.steps["firm"].iloc[0])
    said = (
        f"A refit orders the same tests in the same order for {text.percent(firmness.same_path)} "
        f"of patients, on average. For {firm} of patients, the first step is the same in at least "
        f"{enough_refits()}."
    )
    if firmness.same_action is None:
        return said
    same = text.percent(firmness.same_action)
    return f"{said} From the same results, a refit decides alike on {words.procedure} for {same}."


def enough_refits() -> str:
    return f"{math.ceil(FIRM * REFITS)} of {REFITS} refits"


def patient_sentence(own: PatientFirmness, words: Words) -> str:
    step = "next test is the same" if own.next_test else "testing stops here too"
    said = [f"In {own.same} of {own.refits} refits, this patient's {step}."]
    if not own.has_choice and own.same == own.refits:  # which would be no news
        said = ["No test is left to choose."]
    others = [
        f"{count} would {f'order {test}' if test else 'stop'}"
        for test, count in own.votes.items()
        if test != own.next_test
    ]
    if others:
        said.append(f"Of the rest, {listing(others)}.")
    if own.same_action is not None:
        said.append(
            f"From these results, {own.same_action} of {own.refits} refits decide alike on "
            f"{words.procedure}."
        )
    return " ".join(said)


def curve_sentence(refitted: Refitted, words: Words) -> str:
    curve = refitted.curve
    if len(curve) < 2:
        return "Half of these records are too few to learn from, so there is no learning curve."
    last, metric = curve.iloc[-1], curve["metric"].iloc[-1]
    start = f"Going from {curve.index[-2]:,} to {curve.index[-1]:,} patients"
    name, size = f"“{words.axis(metric)}”", last["estimate"]
    if last["verdict"] == SAME:
        return f"{start} did not change {name}. That does not show that more patients would not."
    span = words.span(metric, changes(curve).iloc[-1], size=size)
    change = f"{words.change(metric, last['change'], size=size)} ({span})"
    better = LOWER if lower_is_better(metric) else HIGHER
    found = {better: "a clear gain", HIGHER if better == LOWER else LOWER: "a loss"}
    seen = found.get(last["verdict"], "which the records cannot tell from no change")
    return f"{start} changed {name} by {change}, {seen}. {_outlook(refitted, words)}"


def _outlook(refitted: Refitted, words: Words) -> str:
    """The most that the last doubling may have gained, beside what the policy gains at all."""
    last = refitted.curve.iloc[-1]
    metric = last["metric"]
    sign = -1 if lower_is_better(metric) else 1
    most = max(sign * last["change_lower"], sign * last["change_upper"])
    lead = sign * refitted.lead
    if lead.min() <= 0:
        return (
            "The policy is not clearly better than no test, so this cannot say what twice the "
            "patients would bring."
        )
    if not 0 < most < lead[0] / 2:
        return "So these records give no useful guide to what twice the patients would bring."
    bound, gain = (words.figure(metric, own, size=last["estimate"]) for own in (most, lead[0]))
    return (
        f"If gains shrink with each doubling, as they usually do, twice the patients would gain "
        f"at most about {bound}, beside the {gain} that the policy gains over no test. That is an "
        "extrapolation."
    )


def changes(curve: pd.DataFrame) -> pd.DataFrame:
    """Each doubling, as the rows of a scorecard of differences."""
    names = {"change": "estimate", "change_lower": "lower", "change_upper": "upper"}
    return curve.iloc[1:][[*names, "verdict"]].rename(columns=names)
