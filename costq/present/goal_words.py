"""What a policy was asked for, in its user's words."""

from ..comparison.evidence import COSTQ, Evidence
from ..policy.facts import PolicyFacts
from ..wording import listing
from . import text
from .measure_words import price_of, threshold_percent

CELL_NAMES = {
    "found": "Ill, and found",
    "missed": "Ill, and missed",
    "needless": "Well, but not spared",
    "spared": "Well, and spared",
}


def aim(facts: PolicyFacts) -> str:
    """To follow "to": what tests are bought for, and when the procedure is done."""
    spec = facts.spec
    procedure = spec.procedure or "the procedure"
    if not facts.binary:
        return f"predict “{spec.labels.get(spec.outcome, spec.outcome)}” most accurately"
    if facts.for_value and facts.willingness is None:
        return "keep the cost of tests and of all that follows lowest"
    if facts.for_value:
        paid = price_of(facts.willingness or 0.0, spec.currency)
        return f"get the most health for the money, at {paid} for a unit of health"
    wanted = f"spare the most patients {procedure}"
    if facts.loss != "decision":
        wanted = "get the most accurate risk" + " by squared error" * (facts.loss == "squared")
    if facts.recall is not None:
        return f"{wanted} while finding {recall_aim(facts.recall, facts.confidence, ' of cases')}"
    if facts.threshold is None:
        return wanted
    return f"{wanted}, acting from a risk of {threshold_percent(facts.threshold)}"


def recall_aim(recall: float, confidence: float | None, of: str = "") -> str:
    if confidence is None:
        return f"{100 * recall:g}%{of}"
    return f"at least {100 * recall:g}%{of} with {100 * confidence:g}% confidence"


def terms(facts: PolicyFacts) -> str:
    """To follow "Made": the aim, the limit and the prices. A printout leaves the sidebar behind."""
    currency, prices = facts.spec.currency, zip(facts.names, facts.prices, strict=True)
    priced = listing(f"{name} at {price_of(price, currency)}" for name, price in prices)
    return f"to {aim(facts)}, {limit(facts)}, with {priced}"


def limit(facts: PolicyFacts) -> str:
    if facts.budget is not None:
        return f"within a mean budget of {price_of(facts.budget, facts.spec.currency)} a patient"
    weight = f"at a cost weight of {text.number(facts.cost_weight)}"
    return "at whatever spending pays" if facts.for_value else weight


def recall_sentence(evidence: Evidence) -> str:
    """The held-out recall beside its aim; "" if none is aimed at."""
    rule = evidence.action_rule
    if rule.recall is None:
        return ""
    row = evidence.table(["recall"], policies=[COSTQ]).iloc[0]
    found, low, high = (text.percent(row[part]) for part in ("estimate", "lower", "upper"))
    return (
        f"Aiming at {recall_aim(rule.recall, rule.confidence)}, the policy shown finds {found} of "
        f"cases in held-out patients (95% interval {low} to {high})."
    )
