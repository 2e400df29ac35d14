"""What a comparison shows, in plain sentences. They claim only what an interval bears out."""

import pandas as pd

from ...comparison.evidence import (
    ALWAYS_STOP,
    HIGHER,
    LOWER,
    PRACTICE,
    SAME,
    UNCLEAR,
    Entry,
    Evidence,
)
from ...policy.facts import Policy
from ...wording import listing
from .. import text
from ..measure_words import Words, price_of


def words_of(evidence: Evidence) -> Words:
    return Words(evidence.spec, evidence.spec.currency, evidence.policy.loss)


def mention(name: str) -> str:
    """A policy's name inside a sentence."""
    if name == PRACTICE:
        return name.lower()
    return f"“{name}”" if " " in name else name


def limit_of(policy: Policy, currency: str) -> str:
    if policy.budget is None:
        return f"a cost weight of {text.number(policy.cost_weight)}"
    return f"a budget of {price_of(policy.budget, currency)} per patient"


def descriptions(shown: Evidence, everything: Evidence, words: Words) -> list[str]:
    """What each policy is, and which are left out."""
    lines = [f"{entry.name}: {about}" for entry in shown.entries if (about := _about(entry, words))]
    panels = "Names that begin with “Always”: fixed panels, the same tests for all."
    lines.insert(1, f"{panels} “{ALWAYS_STOP}” orders none.")
    if hidden := len(everything.entries) - len(shown.entries):
        lines.append(f"{hidden} more fixed panels, each with a higher total loss, are not shown.")
    return lines


def _about(entry: Entry, words: Words) -> str:
    """What a policy does; "" if its name says it all."""
    source = entry.source
    if not isinstance(source, Policy):
        return f"{source}." if source else entry.about
    if entry.kind == "saved":
        return (
            "A saved policy, unchanged, with its own risk models. What it orders is counted at "
            "this comparison's prices."
        )
    prices = ", ".join(f"{n} {price_of(p, words.currency)}" for n, p in source.costs.items())
    return (
        f"COST-Q at {limit_of(source, words.currency)} under the {source.loss} loss, with "
        f"spending counted at its own prices: {prices}."
    )


def headline(evidence: Evidence, reference: str, words: Words) -> str:
    """The first policy against the reference, for 1,000 patients, and how sure that is."""
    own = evidence.policies[0]
    metrics = [
        "spending",
        *(["procedures_avoided", "cases_missed"] if evidence.binary else ["rmse"]),
    ]
    gaps = evidence.table(metrics, reference, [own]).loc[own]
    if (gaps["verdict"] == SAME).all():
        return f"At these settings {own} does just what {mention(reference)} does."
    changes = listing(_change(metric, gaps.loc[metric, "estimate"], words) for metric in metrics)
    sentence = f"For every 1,000 patients, against {mention(reference)}, {own} {changes}."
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


def findings(evidence: Evidence, words: Words) -> list[str]:
    """Whether a fixed panel would do, and how the other policies stand."""
    return [against_panels(evidence, words), *_against_the_rest(evidence)]


def against_panels(evidence: Evidence, words: Words) -> str:
    """Under a budget, the panels within it on accuracy; otherwise all of them on total loss."""
    own, budget, gaps = evidence.policies[0], evidence.policy.budget, evidence.affordable_panels()
    costs = evidence.table(["cost"], policies=[own, *gaps.index])["estimate"].droplevel("metric")
    rank = gaps["verdict"].map({LOWER: 0, SAME: 1, UNCLEAR: 2, HIGHER: 3})
    best, spends = evidence.best_panel, words.money(costs[own])
    if gaps.loc[best, "verdict"] == HIGHER:  # a panel with a wider interval may still do as well
        best = rank.idxmin()
    panel = f"{mention(best)}, at {words.money(costs[best])} per patient against {spends}"
    gap = _loss_gap("total loss" if budget is None else words.loss_name, gaps.loc[best], words)
    beats = "predicts more accurately than every fixed panel within the budget"
    if budget is None:
        beats = "beats every fixed panel on accuracy and spending together"
    sentence = {
        LOWER: f"A fixed panel does better than {own}: {panel} {gap}.",
        SAME: f"A fixed panel does as well: here {own} comes to the same as {mention(best)}.",
        UNCLEAR: f"A fixed panel does as well as {own}, as far as these records can tell: "
        f"{panel} {gap}.",
        HIGHER: f"{own} {beats}. The nearest is {panel} {gap}.",
    }[gaps.loc[best, "verdict"]]
    if gaps.loc[best, "verdict"] == HIGHER and evidence.binary:
        sentence += _in_people(evidence, best)
    untested = gaps["verdict"].get(ALWAYS_STOP)
    if best != ALWAYS_STOP and untested in (LOWER, UNCLEAR):
        sentence += f" The records do not show that {own} improves on ordering no test."
    return sentence


def _in_people(evidence: Evidence, panel: str) -> str:
    """Better risks need not change what happens to patients."""
    metrics = ["procedures_avoided", "cases_missed"]
    spared, missed = evidence.table(metrics, evidence.policies[0], [panel])["verdict"]
    if spared == LOWER or missed == HIGHER:
        return ""
    return (
        " But in patients spared and cases missed, the records do not show that panel to be worse."
    )


def _loss_gap(loss: str, row: pd.Series, words: Words) -> str:
    size = 10 * (row["upper"] - row["lower"])
    estimate = words.change("prediction_loss", row["estimate"], size=size)
    return f"({loss} {estimate}, 95% interval {words.span('prediction_loss', row, size=size)})"


def _against_the_rest(evidence: Evidence) -> list[str]:
    """Pinned policies are left out: the first policy's cost weight would favour it."""
    own = evidence.policies[0]
    rest = [entry.name for entry in evidence.entries[1:] if entry.kind not in ("panel", "pinned")]
    verdicts = evidence.table(["total_loss"], own, rest)["verdict"].droplevel("metric")
    forms = {
        HIGHER: "{own} does better than {names}",
        LOWER: "{own} does worse than {names}",
        UNCLEAR: "the records cannot tell {own} from {names}",
        SAME: "{own} comes to the same as {names}",
    }
    clauses = [
        form.format(own=own, names=listing(map(mention, names), most=12))
        for verdict, form in forms.items()
        if len(names := verdicts.index[verdicts == verdict])
    ]
    lead = "Counting accuracy and spending together"
    if evidence.cost_weight == 0:
        lead = "On accuracy alone, since the cost weight is 0"
    return [f"{lead}, {'; '.join(clauses)}."] if clauses else []
