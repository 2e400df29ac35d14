"""Each measure's name, meaning and format, in a cohort's own terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from ..cohort.spec import Spec
from ..comparison.evidence import ActionRule
from ..evaluation.measures import LOSS, measure
from ..evaluation.scorecard import HIGHER, LOWER, SAME
from ..policy.facts import Policy
from . import text

MARKS_CAPTION = (
    "▲ and ▼ mark a difference whose 95% interval leaves out zero. Without a mark, the records "
    "cannot tell the two policies apart on that measure."
)
_MARKS = {HIGHER: " ▲", LOWER: " ▼"}
_LOSS_NAMES = {"log": "log loss", "squared": "squared error", "decision": "decision loss"}
_PLAIN = {"procedure": "the procedure", "a_procedure": "procedure", "disease": "the disease"}


def lower_is_better(metric: str) -> bool:
    return measure(metric).better == "lower"


def is_share(metric: str) -> bool:
    return measure(metric).unit.name == "share"


def scale_of(metric: str) -> int:
    """The number of patients for whom a figure is given."""
    return measure(metric).unit.scale


def meaning(metric: str) -> str:
    return measure(metric).meaning.format(**_PLAIN)


def threshold_percent(threshold: float) -> str:
    """A risk threshold. A learned one has no more digits than are shown."""
    return f"{text.number(100 * threshold)}%"


def price_of(amount: float, currency: str) -> str:
    """A price or budget as it was given: unlike an estimate, it is not rounded."""
    written, sign = f"{amount:,.10g}", text.currency_sign(currency)
    if currency and amount % 1 and round(amount, 2) == amount:
        written = f"{amount:,.2f}"
    return f"{sign}{written}" if sign else f"{written} {currency}".strip()


@dataclass(frozen=True)
class Words:
    """Plain text: whoever shows it escapes it."""

    spec: Spec
    currency: str
    loss: str

    @classmethod
    def of(cls, policy: Policy) -> Self:
        return cls(policy.spec, policy.spec.currency, policy.loss)

    @property
    def procedure(self) -> str:
        return self.spec.procedure or "the procedure"

    @property
    def outcome(self) -> str:
        return self.spec.labels.get(self.spec.outcome, self.spec.outcome)

    @property
    def loss_name(self) -> str:
        return _LOSS_NAMES[self.loss]

    def cases(self, count: float) -> str:
        noun = "case" if round(count) == 1 else "cases"
        return f"{noun} of {self.spec.disease}" if self.spec.disease else noun

    def action_rule(self, action_rule: ActionRule) -> str:
        """When the procedure is done, as a sentence; "" for a continuous outcome."""
        if action_rule.recall is not None:
            return (
                f"Under each policy, patients go on to {self.procedure} from the risk that should "
                f"find {'at least ' * bool(action_rule.confidence)}{100 * action_rule.recall:g}% "
                "of cases, a threshold chosen on other patients."
            )
        if action_rule.threshold is None:
            return ""
        risk = threshold_percent(action_rule.threshold)
        return f"Patients go on to {self.procedure} from a final risk of {risk}."

    def title(self, metric: str) -> str:
        return self._in_own_terms(measure(metric).label)

    def meaning(self, metric: str) -> str:
        return self._in_own_terms(measure(metric).meaning)

    def axis(self, metric: str) -> str:
        """The title with its unit."""
        title, unit = self.title(metric), measure(metric).unit
        if unit.scale > 1:
            return f"{title}, per {unit.scale:,}"
        money = text.currency_sign(self.currency) or self.currency
        named = {"money": money, "outcome": self.spec.units.get(self.spec.outcome)}
        return text.with_unit(title, named.get(unit.name))

    def _in_own_terms(self, words: str) -> str:
        procedure, disease = self.spec.procedure, self.spec.disease
        own = {"procedure": procedure, "a_procedure": procedure, "disease": disease}
        return words.format(loss=self.loss_name, **{k: own[k] or _PLAIN[k] for k in own})

    def money(self, amount: float) -> str:
        return text.estimated_money(amount, self.currency)

    def figure(self, metric: str, value: float, *, size: float | None = None) -> str:
        """`size` is the measure's usual size, so that a difference gets the same decimals."""
        if not math.isfinite(value):
            return text.NOTHING
        unit, size = measure(metric).unit, abs(value if size is None else size) or 1.0
        if unit.name == "money":
            whole = unit.decimals == 0 and abs(value) >= 10  # totals that differ in the last digits
            return text.money(round(value), self.currency) if whole else self.money(value)
        if unit.name == "people":
            return text.whole(value)
        decimals = unit.decimals or min(max(2 - math.floor(math.log10(size)), 0), 9)
        if unit is LOSS and value:  # however small, it is not written as none
            decimals = max(decimals, min(-math.floor(math.log10(abs(value))), 9))
        written = f"{value:,.{decimals}{'%' if unit.name == 'share' else 'f'}}"
        return written.replace("-", text.MINUS)

    def change(self, metric: str, value: float, *, size: float | None = None) -> str:
        written = self.figure(metric, abs(value), size=size)
        is_zero = not any(digit in written for digit in "123456789")
        return written if is_zero else ("+" if value > 0 else text.MINUS) + written

    def span(self, metric: str, row: pd.Series, *, size: float | None = None) -> str:
        """A row's interval. A row with a `verdict` is a difference."""
        write = self.change if "verdict" in row else self.figure
        size = row["estimate"] if size is None else size
        lower, upper = (write(metric, row[end], size=size) for end in ("lower", "upper"))
        return f"{lower.removesuffix(f' {self.currency}')} to {upper}"

    def cell(self, metric: str, row: pd.Series, *, size: float | None = None) -> str:
        """`302 (270 to 335)`, with no interval where the figure is certain."""
        verdict = row.get("verdict")
        if verdict == SAME or not math.isfinite(row["estimate"]):
            return text.Cell("same" if verdict == SAME else text.NOTHING)
        written = (self.change if verdict else self.figure)(metric, row["estimate"], size=size)
        certain = math.isclose(row["lower"], row["upper"], rel_tol=1e-6, abs_tol=1e-12)
        span = "" if certain else self.span(metric, row, size=size)
        return text.Cell(written + _MARKS.get(verdict, ""), span)

    def grid(
        self, table: pd.DataFrame, metrics: Sequence[str], sizes: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """A scorecard for reading, a row per policy. For differences, `sizes` is the plain one."""
        usual = (table if sizes is None else sizes)["estimate"].groupby("metric").median()
        rows = dict(table.iterrows())
        names = list(dict.fromkeys(name for name, _ in rows))
        columns = {
            self.title(m): [self.cell(m, rows[name, m], size=usual[m]) for name in names]
            for m in metrics
        }
        return pd.DataFrame({"Policy": names, **columns}, dtype=object)
