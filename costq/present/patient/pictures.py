"""A visit as HTML: the Patient page's panels, and the summary that prints them on one sheet."""

import math
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from typing import Any, Self

import numpy as np
from markupsafe import Markup

from ...arrays import Floats
from ...policy.facts import PolicyFacts
from ...policy.visit import Advice, Option, VisitStep
from ..measure_words import price_of
from ..style import ACCENT, HARM, SERIES
from ..templates import asset, macro
from ..text import money, number, path_label, percent
from . import words
from .calculators import scores_in

_BINS = 24
_draw = partial(macro, "visit_parts.html")


@dataclass(frozen=True)
class RiskScale:
    """A stretch of risks or predicted values, laid over 0 to 100% of a picture's width."""

    low: float
    high: float
    step: float
    binary: bool

    @classmethod
    def covering(cls, values: Floats, *, binary: bool) -> Self:
        low, high = (0.0 if binary else float(values.min())), float(values.max())
        span = max(high - low, 0.04) if binary else (high - low or 1.0)
        power = 10.0 ** math.floor(math.log10(span / 4))
        sizes = (1, 2, 2.5, 5, 10) if binary and span > 0.8 else (1, 2, 5, 10)
        step = next(size * power for size in sizes if size * power >= span / 4)
        return cls(
            step * math.floor(low / step), step * math.ceil((low + span) / step), step, binary
        )

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        marks = np.arange(self.low, self.high + self.step / 2, self.step).round(12)
        return [(self.at(m), f"{m:.0%}" if self.binary else number(m, 6)) for m in marks]

    def bins(self, values: Floats, threshold: float | None) -> list[dict[str, Any]]:
        """A histogram with an edge at the threshold, so that no bar is on both sides of it."""
        width = (self.high - self.low) / _BINS
        origin = self.low if threshold is None else threshold
        places, counts = np.unique(np.floor((values - origin) / width), return_counts=True)
        lefts = np.clip(origin + places * width, self.low, self.high)
        rights = np.clip(origin + (places + 1) * width, self.low, self.high)
        return [
            {
                "left": self.at(left),
                "width": round(max(self.at(right) - self.at(left), 1.0), 2),
                "height": max(round(100 * count / counts.max()), 4),
                "beyond": threshold is not None and place >= 0,
            }
            for place, count, left, right in zip(places, counts, lefts, rights, strict=True)
        ]


@cache
def stylesheet() -> str:
    colours = f".cq-visit {{ --accent: {ACCENT}; --ill: {HARM}; --caution: {SERIES[1]}; }}\n"
    return colours + asset("visit.css")


def banner_html(advice: Advice) -> Markup:
    final, facts = advice.next_test is None, advice.facts
    now = f"{words.quantity(facts)} now {words.shown_risk(advice)}"
    ending = [
        ("Path", path_label(advice.path)),
        ("Cost", price_of(advice.cost, facts.spec.currency)),
        (f"Final {words.quantity(facts)}", words.final_risk(advice)),
    ]
    return _draw(
        "banner",
        kicker="Advice" if final else f"Next step · {now}",
        headline=words.headline(advice),
        reason=words.reason(advice),
        facts=ending if final else [],
        flags=words.flags(advice),
    )


def waiting_html(facts: PolicyFacts, *, editing: bool) -> Markup:
    """Stands where the advice will be."""
    title = "The advice returns when you save or cancel" if editing else "How a visit goes"
    stages = [
        "Enter the baseline: what is known before any test.",
        f"See the {words.quantity(facts)}, and whether a test is worth its price for this patient.",
        "Add each result as it comes, until the advice is to stop.",
    ]
    currency = facts.spec.currency
    prices = [price_of(price, currency) for price in facts.prices]
    tests = list(zip(facts.names, prices, strict=True))
    return _draw("waiting", title=title, stages=[] if editing else stages, tests=tests)


def risk_html(advice: Advice, threshold_note: str = "") -> Markup:
    facts, binary = advice.facts, advice.facts.binary
    risks = [step.risk for step in advice.steps if step.entry.values is not None]
    mean, spread = facts.outcome_mean, facts.outcome_spread
    usual = [1.0] if binary else [mean - 1.5 * spread, mean + 1.5 * spread]
    axis = RiskScale.covering(np.array([*risks, *usual, *_threshold(advice)]), binary=binary)
    return _draw(
        "risk",
        title=words.risk_title(facts),
        figure=words.shown_risk(advice),
        sentence=words.risk_sentence(advice),
        side=words.threshold_sentence(advice),
        note=threshold_note or words.threshold_origin(facts),
        people=words.people_with_it(advice.risk) if binary else None,
        scale={
            "now": axis.at(advice.risk),
            "earlier": [axis.at(risk) for risk in risks[:-1]],
            "threshold": None if advice.threshold is None else axis.at(advice.threshold),
            "mean": None if binary else axis.at(mean),
            "ticks": axis.ticks,
        },
    )


def options_html(advice: Advice) -> Markup:
    """Every test is drawn on the same two scales, so that they compare at a glance."""
    possible = [option.possible_risks for option in advice.options]
    covered = np.concatenate([[advice.risk], _threshold(advice), *possible])
    axis = RiskScale.covering(covered, binary=advice.facts.binary)
    rows = [
        {
            "name": option.name,
            "chosen": option.name == advice.next_test,
            "verdict": words.verdict(advice, option),
            "balance": words.balance(advice.facts, option),
            "bars": _bars(advice, option),
            "outlook": words.shift_sentence(advice, option),
            "crossing": words.crossing_sentence(option),
            "bins": axis.bins(option.possible_risks, advice.threshold),
        }
        for option in advice.options
    ]
    return _draw(
        "options",
        rows=rows,
        ticks=axis.ticks,
        threshold=None if advice.threshold is None else axis.at(advice.threshold),
        now=axis.at(advice.risk),
        moving=words.quantity(advice.facts).capitalize(),
        withheld=words.withheld_sentence(advice),
    )


def step_html(facts: PolicyFacts, step: VisitStep) -> Markup:
    spec, known = facts.spec, step.entry.values or {}
    values = [
        {
            "label": words.label_of(spec, column.name),
            "text": words.shown_value(spec, column, known[column.name]),
            "caution": words.range_caution(facts, position, known[column.name]),
        }
        for position, column in enumerate(facts.schema.columns)
        if column.name in known
    ]
    after = f"{words.quantity(facts)} {words.prediction(facts, step.risk)}" if known else ""
    remarks = [score.remark for name, score in scores_in(facts).items() if known.get(name)]
    return _draw(
        "step",
        title=words.step_title(facts, step),
        status=" · ".join(filter(None, [words.step_status(facts, step), after])),
        values=values,
        notes=[*step.entry.notes, *filter(None, remarks)],
    )


def summary_html(advice: Advice, *, made: datetime, subject: str = "", evidence: str = "") -> str:
    """One file that opens offline and prints. `subject` is left blank for a name to be written.

    `evidence` is what held-out patients say of the policy, if its records are at hand.
    """
    facts, spec = advice.facts, advice.facts.spec
    return _draw(
        "summary",
        style=Markup(stylesheet()),
        source=" · ".join(filter(None, [spec.title, f"{made:%d %B %Y}"])),
        synthetic=spec.synthetic,
        subject=subject,
        banner=banner_html(advice),
        risk=risk_html(advice),
        steps=[step_html(facts, step) for step in advice.steps],
        options=options_html(advice) if advice.options or advice.withheld else "",
        benefit=words.benefit_meaning(advice) if advice.options else "",
        policy=f"{words.policy_sentence(facts)} {evidence}",
        notes=facts.notes,
        origin=facts,
    ).strip()


def _bars(advice: Advice, option: Option) -> list[dict[str, Any]]:
    currency = advice.facts.spec.currency
    price = price_of(option.price, currency)
    lengths: tuple[float | None, float]
    if option.worth is None:
        most = max(other.share for other in advice.options) or 1.0
        lengths, benefit = (None, 100 * option.share / most), percent(option.share)
    else:
        most = max(max(other.price, other.worth or 0.0) for other in advice.options) or 1.0
        lengths = (100 * option.price / most, 100 * option.worth / most)
        benefit = money(words.rounded_worth(option), currency)
    return [
        {"label": "Price", "text": price, "length": lengths[0], "kind": "price"},
        {"label": "Expected benefit", "text": benefit, "length": lengths[1], "kind": "benefit"},
    ]


def _threshold(advice: Advice) -> list[float]:
    return [] if advice.threshold is None else [advice.threshold]
