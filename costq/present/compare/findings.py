"""What a comparison shows, in plain sentences. They claim only what an interval bears out."""

import pandas as pd

from ...comparison.candidates import Candidate
from ...comparison.comparators import catalogue
from ...comparison.comparison import Lineup
from ...comparison.scorecard import HIGHER, LOWER, SAME, UNCLEAR, scorecard
from ...policy.policy import Policy
from ...wording import listing
from .. import text
from ..measure_words import Words, price_of

_ABOUT = {
    catalogue.PRACTICE: "The tests that each patient really had, read with the same risk models "
    "and rule for acting as the other policies.",
    catalogue.FLOW_CHART: "A few round cut-offs that follow COST-Q, short enough to print.",
    catalogue.RATIONED: "Every test for the patients at the highest baseline risk, as far as the "
    "budget goes, and none for the rest.",
    "BOWL": "Backward outcome weighted learning: it classifies patients by the action that "
    "served people like them best, at the same budget or cost weight.",
    "Only-Complete": "Learns step by step from the fully tested patients alone, at the same "
    "budget or cost weight.",
    "One-Time": "Picks each patient's tests once, from the baseline alone, at the same budget or "
    "cost weight.",
}


def words_of(lineup: Lineup, currency: str | None = None) -> Words:
    spec = lineup.fitted.schema.spec
    return Words(spec, spec.currency if currency is None else currency, lineup.criteria.loss)


def mention(name: str) -> str:
    """A policy's name inside a sentence."""
    if name == catalogue.PRACTICE:
        return name.lower()
    return f"“{name}”" if " " in name else name


def limit_of(policy: Policy, currency: str) -> str:
    if policy.budget is None:
        return f"a cost weight of {text.number(policy.cost_weight)}"
    return f"a budget of {price_of(policy.budget, currency)} per patient"


def descriptions(shown: Lineup, everything: Lineup, words: Words) -> list[str]:
    """What each policy is, and which are left out."""
    lines = [
        f"{candidate.name}: {about}"
        for candidate in shown.candidates
        if (about := _about(candidate, words))
    ]
    panels = "Names that begin with “Always”: fixed panels, the same tests for all."
    lines.insert(1, f"{panels} “{catalogue.ALWAYS_STOP}” orders none.")
    if hidden := len(everything.candidates) - len(shown.candidates):
        lines.append(f"{hidden} more fixed panels, each with a higher total loss, are not shown.")
    return lines


def _about(candidate: Candidate, words: Words) -> str:
    """What a policy does; "" if its name says it all."""
    source = candidate.source
    if not isinstance(source, Policy):
        return f"{source}." if source else _ABOUT.get(candidate.name, "")
    if candidate.kind == "saved":
        return (
            "A saved policy, unchanged, with its own risk models. What it orders is counted at "
            "this comparison's prices."
        )
    prices = ", ".join(f"{n} {price_of(p, words.currency)}" for n, p in source.costs.items())
    return (
        f"COST-Q at {limit_of(source, words.currency)} under the {source.loss} loss, with "
        f"spending counted at its own prices: {prices}."
    )


def headline(lineup: Lineup, reference: str, words: Words) -> str:
    """The first policy against the reference, for 1,000 patients, and how sure that is."""
    own, base = lineup.candidates[0], lineup.candidate(reference)
    metrics = ["spending", *(["procedures_avoided", "cases_missed"] if lineup.binary else ["rmse"])]
    gaps = scorecard([own], metrics, lineup.criteria, base).loc[own.name]
    if (gaps["verdict"] == SAME).all():
        return f"At these settings {own.name} does just what {mention(reference)} does."
    changes = listing(_change(metric, gaps.loc[metric, "estimate"], words) for metric in metrics)
    sentence = f"For every 1,000 patients, against {mention(reference)}, {own.name} {changes}."
    nouns = {"spending": "spending", "procedures_avoided": "patients spared"}
    nouns |= {"cases_missed": "cases missed", "rmse": "error"}
    unclear = [
        f"{nouns[metric]} ({words.span(metric, row, size=row['upper'] - row['lower'])})"
        for metric, row in gaps.iterrows()
        if row["verdict"] == UNCLEAR
    ]
    if not unclear:
        return f"{sentence} Each difference is larger than chance would explain."
    return f"{sentence} The records cannot tell the two apart on {' or '.join(unclear)}."


def _change(metric: str, gap: float, words: Words) -> str:
    size, more = text.whole(abs(gap)), "more" if gap > 0 else "fewer"
    if metric == "spending":
        amount = f"{words.money(abs(gap))} {'more' if gap > 0 else 'less'}" if gap else "the same"
        return f"spends {amount} on tests"
    if metric == "rmse":
        unit = words.spec.units.get(words.spec.outcome, "")
        amount = f"{text.number(abs(gap), 2)} {unit}".strip() + (
            " larger" if gap > 0 else " smaller"
        )
        return f"has a typical error (RMSE) that is {amount if gap else 'the same'}"
    amount = "as many" if size == "0" else f"{size} {more}"
    if metric == "procedures_avoided":
        return f"spares {amount} from {words.procedure}"
    return f"misses {amount} {words.cases(abs(gap))}"


def findings(lineup: Lineup, words: Words) -> list[str]:
    """Whether a fixed panel would do, and how the other policies stand."""
    return [against_panels(lineup, words), *_against_the_rest(lineup)]


def against_panels(lineup: Lineup, words: Words) -> str:
    """Under a budget, the panels within it on accuracy; otherwise all of them on total loss."""
    own, budget = lineup.candidates[0], lineup.policy.budget
    panels = [candidate for candidate in lineup.candidates if candidate.kind == "panel"]
    costs = scorecard([own, *panels], ["cost"], lineup.criteria)["estimate"].droplevel("metric")
    metric = "total_loss" if budget is None else "prediction_loss"
    if budget is not None:
        panels = [candidate for candidate in panels if costs[candidate.name] <= budget * (1 + 1e-9)]
    gaps = scorecard(panels, [metric], lineup.criteria, own).droplevel("metric")
    gaps = gaps.sort_values("estimate", kind="stable")
    # A panel that is clearly better comes first, then one that does as well, then the nearest.
    rank = gaps["verdict"].map({LOWER: 0, SAME: 1, UNCLEAR: 2, HIGHER: 3})
    best, spends = rank.idxmin(), words.money(costs[own.name])
    panel = f"{mention(best)}, at {words.money(costs[best])} per patient against {spends}"
    gap = _loss_gap("total loss" if budget is None else words.loss_name, gaps.loc[best], words)
    beats = "predicts more accurately than every fixed panel within the budget"
    if budget is None:
        beats = "beats every fixed panel on accuracy and spending together"
    sentence = {
        LOWER: f"A fixed panel does better than {own.name}: {panel} {gap}.",
        SAME: f"A fixed panel does as well: here {own.name} comes to the same as {mention(best)}.",
        UNCLEAR: f"A fixed panel does as well as {own.name}, as far as these records can tell: "
        f"{panel} {gap}.",
        HIGHER: f"{own.name} {beats}. The nearest is {panel} {gap}.",
    }[gaps.loc[best, "verdict"]]
    if gaps.loc[best, "verdict"] == HIGHER and lineup.binary:
        sentence += _in_people(lineup, lineup.candidate(best))
    untested = gaps["verdict"].get(catalogue.ALWAYS_STOP)
    if best != catalogue.ALWAYS_STOP and untested in (LOWER, UNCLEAR):
        sentence += f" The records do not show that {own.name} improves on ordering no test."
    return sentence


def _in_people(lineup: Lineup, panel: Candidate) -> str:
    """Better risks need not change what happens to patients."""
    metrics = ["procedures_avoided", "cases_missed"]
    spared, missed = scorecard([panel], metrics, lineup.criteria, lineup.candidates[0])["verdict"]
    if spared == LOWER or missed == HIGHER:
        return ""
    return (
        " But in patients spared and cases missed, the records do not show that panel to be worse."
    )


def _loss_gap(loss: str, row: pd.Series, words: Words) -> str:
    size = 10 * (row["upper"] - row["lower"])
    estimate = words.change("prediction_loss", row["estimate"], size=size)
    return f"({loss} {estimate}, 95% interval {words.span('prediction_loss', row, size=size)})"


def _against_the_rest(lineup: Lineup) -> list[str]:
    """Pinned policies are left out: the first policy's cost weight would favour it."""
    own = lineup.candidates[0]
    rest = [
        candidate
        for candidate in lineup.candidates[1:]
        if candidate.kind not in ("panel", "pinned")
    ]
    verdicts = scorecard(rest, ["total_loss"], lineup.criteria, own)["verdict"].droplevel("metric")
    forms = {
        HIGHER: "{own} does better than {names}",
        LOWER: "{own} does worse than {names}",
        UNCLEAR: "the records cannot tell {own} from {names}",
        SAME: "{own} comes to the same as {names}",
    }
    clauses = [
        form.format(own=own.name, names=listing(map(mention, names), most=12))
        for verdict, form in forms.items()
        if len(names := verdicts.index[verdicts == verdict])
    ]
    lead = "Counting accuracy and spending together"
    if lineup.criteria.cost_weight == 0:
        lead = "On accuracy alone, since the cost weight is 0"
    return [f"{lead}, {'; '.join(clauses)}."] if clauses else []
