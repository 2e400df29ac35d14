"""A visit's advice in a clinician's words. Everything returned is plain text."""

import math
from dataclasses import dataclass

from ...cohort.schema import Column
from ...cohort.spec import Spec
from ...cohort.values.labels import TRUTH
from ...policy.facts import PolicyFacts
from ...policy.patient_list import ListAdvice
from ...policy.visit import Advice, Option, Value, VisitStep
from ...wording import count, fold, listing
from ..goal_words import recall_aim, terms
from ..measure_words import price_of, threshold_percent
from ..text import money

_UNLIKELY = 0.05


@dataclass(frozen=True)
class Flag:
    title: str
    text: str
    grave: bool


def label_of(spec: Spec, column: str) -> str:
    return spec.labels.get(column, column.replace("_", " "))


def unit_of(spec: Spec, column: Column) -> str:
    return spec.units.get(column.name, column.unit)


def in_unit(number: str, unit: str) -> str:
    return f"{number}{unit}" if unit in ("", "%") else f"{number} {unit}"


def plain(number: float) -> str:
    return f"{number:,.10g}" if abs(number) >= 10_000 else f"{number:.6g}"


def shown_value(spec: Spec, column: Column, value: Value) -> str:
    if value is None or isinstance(value, str):
        return value or "unknown"
    return in_unit(plain(value), unit_of(spec, column))


def range_seen(facts: PolicyFacts, position: int) -> str:
    marks = facts.columns[position].marks
    return f"{plain(marks[0])} to {plain(marks[-1])}"


def range_caution(facts: PolicyFacts, position: int, value: Value) -> str:
    marks = facts.columns[position].marks
    if not isinstance(value, float) or not marks or marks[0] <= value <= marks[-1]:
        return ""
    return f"Outside the records' range of {range_seen(facts, position)}. Check the value and unit."


def quantity(facts: PolicyFacts) -> str:
    return "risk" if facts.binary else "prediction"


def risk_title(facts: PolicyFacts) -> str:
    spec = facts.spec
    if facts.binary:
        return f"Risk of {condition(spec)}"
    return f"Predicted: {label_of(spec, spec.outcome)}"


def condition(spec: Spec) -> str:
    """What the risk is a risk of."""
    if spec.disease:
        return spec.disease
    events = [spec.event] if isinstance(spec.event, str) else list(spec.event or ())
    outcome = label_of(spec, spec.outcome)
    if all(TRUTH.get(fold(event)) for event in events):
        return f"“{outcome}”"
    return f"“{outcome}: {' or '.join(events)}”"


def prediction(facts: PolicyFacts, value: float, *, beside: float | None = None) -> str:
    """A risk or a predicted value, with enough digits to tell it from the threshold beside it."""
    binary, spec = facts.binary, facts.spec
    scale, unit = (100, "%") if binary else (1, spec.units.get(spec.outcome, ""))
    digits = 0 if binary else max(0, 1 - math.floor(math.log10(facts.outcome_spread)))
    gap = math.inf if beside is None else abs(value - beside) * scale
    extra = next((more for more in range(3) if gap >= 10.0 ** -(digits + more)), 3)
    if binary and not extra and not 0.005 < value < 0.995:
        return "under 1%" if value < 0.5 else "over 99%"
    return in_unit(f"{value * scale:,.{digits + extra}f}", unit)


def shown_risk(advice: Advice) -> str:
    return prediction(advice.facts, advice.risk, beside=advice.threshold)


def final_risk(advice: Advice) -> str:
    side = threshold_sentence(advice)
    return f"{shown_risk(advice)}, {side[0].lower()}{side[1:]}" if side else shown_risk(advice)


def shown_threshold(facts: PolicyFacts, threshold: float) -> str:
    spec = facts.spec
    if facts.binary:
        return threshold_percent(threshold)
    return in_unit(plain(threshold), spec.units.get(spec.outcome, ""))


def headline(advice: Advice) -> str:
    if advice.next_test is not None:
        return f"Order {advice.next_test}"
    return "Stop testing" if advice.tests_done else "Order no test"


def reason(advice: Advice) -> str:
    facts, best = advice.facts, next(iter(advice.options), None)
    if best is None:
        return "No test is left to order."
    if advice.next_test is None:
        if any(option.left_out for option in advice.options):
            return "The policy orders no test at this step for a patient like this one."
        if not all(option.affordable for option in advice.options):
            if facts.budget != 0:
                return "One action is best whatever a test would show."
            return "The budget is 0, so no test with a price is ordered."
        if best.worth is None:
            return f"No remaining test is expected to improve the {_aim(facts)}."
        return "No remaining test is expected to be worth its price for this patient."
    currency = facts.spec.currency
    cost = f"It costs {price_of(best.price, currency)}" if best.price else "It is free"
    if best.worth is None:
        among = ", of the tests that the policy keeps" * any(o.left_out for o in advice.options)
        return f"{cost} and is expected to improve the {_aim(facts)} most{among}."
    return f"{cost}, for an expected benefit worth about {money(rounded_worth(best), currency)}."


def rounded_worth(option: Option) -> float:
    """Never on the wrong side of the price: if it is too near to tell, it is the price."""
    worth, price = option.worth or 0.0, option.price
    if worth < price / 200:
        return 0.0
    near = float(f"{worth:.{2 if worth < 100 else 3}g}")
    return near if (near - price) * (worth - price) > 0 else price


def balance(facts: PolicyFacts, option: Option) -> str:
    """What ranks the tests: benefit less price."""
    if option.worth is None:
        return ""
    net = rounded_worth(option) - option.price
    if net == 0:
        return "about breaks even"
    size = round(abs(net)) if abs(net) >= 10 else abs(net)
    return f"net {'loss' if net < 0 else 'gain'} {money(size, facts.spec.currency)}"


def benefit_meaning(advice: Advice) -> str:
    start = (
        f"Expected benefit is how much better the {_aim(advice.facts)} should get from this test "
        "and any that follow it"
    )
    if all(option.worth is None for option in advice.options):
        return f"{start}, as a share of the error that is left."
    in_money = "It is put into money at the rate that this policy pays: it is not a saving."
    if advice.facts.for_value:
        in_money = "It counts later costs and health, less the tests' harms"
        in_money += (
            "." if advice.facts.budget is None else ", and is scaled down if the budget binds."
        )
    return (
        f"{start}, less those later tests' prices. {in_money} The test whose benefit most exceeds "
        "its price comes first, unless the policy leaves it out."
    )


def _aim(facts: PolicyFacts) -> str:
    return "decision" if facts.loss == "decision" or facts.for_value else "prediction"


def verdict(advice: Advice, option: Option) -> str:
    if option.name == advice.next_test:
        return "Advised"
    if option.left_out:
        return "Left out at this step"
    if option.net_benefit > 0:
        return "Useful, but not first"
    if not option.affordable:
        return "No budget" if advice.facts.budget == 0 else "Cannot matter"
    return "Not worth its price" if option.worth is not None and option.price else "Adds too little"


def flags(advice: Advice) -> list[Flag]:
    found = []
    if advice.doubts:
        found.append(Flag("The records may not support this", " ".join(advice.doubts), True))
    if left_out := [option.name for option in advice.options if option.left_out]:
        why = (
            "The estimate for this patient favours it. But over all patients, ordering it here "
            "gains too little for the records to tell from chance."
        )
        found += [Flag(f"{name} is left out at this step", why, False) for name in left_out]
    if rivals := advice.close_calls:
        tests = [name for name in rivals if name is not None]
        others = ["stopping here"] if None in rivals else []
        others += [f"ordering {' or '.join(tests[:2])}"] if tests else []
        text = f"{' or '.join(others)} would do about as well, so the patient's wishes can decide."
        found.append(Flag("Close call", text[0].upper() + text[1:], False))
    chance = advice.options[0].chance_of_crossing if advice.next_test else None
    if chance is not None and chance < _UNLIKELY and advice.facts.loss != "decision":
        aim = f"This policy buys an accurate {quantity(advice.facts)}, whatever the threshold."
        found.append(Flag("Alone, it is unlikely to change the decision", aim, False))
    return found


def people_with_it(risk: float) -> int:
    return round(100 * risk)


def risk_sentence(advice: Advice) -> str:
    facts, spec = advice.facts, advice.facts.spec
    if not facts.binary:
        return (
            f"Patients like this one average about {prediction(facts, advice.risk)}, against "
            f"{prediction(facts, facts.outcome_mean)} for everyone in the records. One "
            "patient's own value can be well above or below that."
        )
    ill, start = people_with_it(advice.risk), "Of 100 patients like this one,"
    if ill in (0, 100):
        few = "fewer than 1 has" if ill == 0 else "more than 99 have"
        return f"{start} {few} {condition(spec)}."
    has, lacks = "has" if ill == 1 else "have", "does" if ill == 99 else "do"
    return f"{start} about {ill} {has} {condition(spec)} and {100 - ill} {lacks} not."


def threshold_sentence(advice: Advice) -> str:
    if advice.threshold is None:
        return ""
    procedure = advice.facts.spec.procedure
    side = (
        "At"
        if advice.risk == advice.threshold
        else "Above"
        if advice.reaches_threshold
        else "Below"
    )
    threshold = shown_threshold(advice.facts, advice.threshold)
    return f"{side} the threshold of {threshold}{procedure and f' for {procedure}'}"


def shift_sentence(advice: Advice, option: Option) -> str:
    low, high = (prediction(advice.facts, end) for end in option.likely_range)
    what = quantity(advice.facts)
    if low == high:
        return f"Most results would leave the {what} at {low}."
    return f"8 in 10 results would put the {what} between {low} and {high}."


def crossing_sentence(option: Option) -> str:
    chance = option.chance_of_crossing
    if chance is None:
        return ""
    least = 1 / len(option.possible_risks)
    how_likely = f"{chance:.0%}" if chance else f"Under {least:.0%}"
    return f"{how_likely} chance that its result changes the decision."


def step_title(facts: PolicyFacts, step: VisitStep) -> str:
    return "Baseline" if step.entry.test is None else facts.names[step.entry.test]


def step_status(facts: PolicyFacts, step: VisitStep) -> str:
    if step.entry.test is None:
        return ""
    if step.entry.values is None:
        return "Refused or unavailable"
    price = price_of(facts.prices[step.entry.test], facts.spec.currency)
    return price if step.advised else f"{price}, outside the plan"


def withheld_sentence(advice: Advice) -> str:
    tests = [f"{name} ({why})" for name, why in advice.withheld.items()]
    return f"Not offered: {listing(tests)}." if tests else ""


def outcome_sentence(facts: PolicyFacts, outcome: float) -> str:
    spec = facts.spec
    if facts.binary:
        had = "had" if outcome else "did not have"
        return f"In the records, this patient {had} {condition(spec)}."
    value = in_unit(plain(outcome), spec.units.get(spec.outcome, ""))
    return f"In the records, this patient's own value was {value}."


def list_sentence(facts: PolicyFacts, listed: ListAdvice, threshold: float | None) -> str:
    everyone, finished = len(listed.advice), int(listed.finished.sum())
    unread = int(listed.unread.sum())
    sentence = (
        f"Of {count(everyone, 'patient')}, {everyone - finished - unread:,} should have a test "
        f"next and {finished:,} can stop."
    ) + (f" {count(unread, 'row')} could not be read." if unread else "")
    if threshold is None or not finished:
        return sentence
    return (
        f"{sentence} The final {quantity(facts)} is at or above "
        f"{shown_threshold(facts, threshold)} "
        f"for {int(listed.reach(threshold).sum()):,} of those who can stop."
    )


def policy_sentence(facts: PolicyFacts) -> str:
    return f"Learned from {facts.patients:,} records, {terms(facts)}."


def threshold_origin(facts: PolicyFacts) -> str:
    if facts.recall is not None:
        aimed = recall_aim(facts.recall, facts.confidence, " of cases")
        return f"The threshold was learned with the policy, to find {aimed}."
    return "The threshold follows from the costs and health at stake." * facts.for_value
