"""What a comparison shows, in plain sentences. They claim only what an interval bears out."""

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
from ...policy.facts import Policy, facts_of
from ...wording import listing
from .. import text
from ..goal_words import terms
from ..measure_words import Words


def mention(name: str) -> str:
    """A policy's name inside a sentence."""
    if name == PRACTICE:
        return name.lower()
    return f"“{name}”" if " " in name else name


def descriptions(shown: Evidence, everything: Evidence) -> list[str]:
    """What each policy is, and which are left out."""
    lines = [f"{entry.name}: {about}" for entry in shown.entries if (about := _about(entry))]
    panels = "Names that begin with “Always”: fixed panels, the same tests for all."
    lines.insert(1, f"{panels} “{ALWAYS_STOP}” orders none.")
    if hidden := len(everything.entries) - len(shown.entries):
        lines.append(f"{hidden} more fixed panels, each with a higher total loss, are not shown.")
    return lines


def _about(entry: Entry) -> str:
    """What a policy does; "" if its name says it all."""
    source = entry.source
    if not isinstance(source, Policy):
        return f"{source}." if source else entry.about
    if entry.kind == "saved":
        return (
            "A saved policy, unchanged, with its own risk models. What it orders is counted at "
            "this comparison's prices."
        )
    return f"COST-Q, made {terms(facts_of(source))}."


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
    if metric == "spending":
        amount = f"{words.money(abs(gap))} {'more' if gap > 0 else 'less'}" if gap else "the same"
        return f"spends {amount} on tests"
    if metric == "rmse":
        unit = words.spec.units.get(words.spec.outcome, "")
        amount = f"{text.number(abs(gap), 2)} {unit}".strip() + (
            " larger" if gap > 0 else " smaller"
        )
        return f"has a typical error (RMSE) that is {amount if gap else 'the same'}"
    amount = text.more_or_fewer(gap)
    if metric == "procedures_avoided":
        return f"spares {amount} from {words.procedure}"
    return f"misses {amount} {words.cases(abs(gap))}"


def against_the_rest(evidence: Evidence) -> str:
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
    return f"{lead}, {'; '.join(clauses)}." if clauses else ""
