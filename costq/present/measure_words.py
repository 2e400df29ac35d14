"""Each measure's name, meaning and format, in a cohort's own terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ..cohort.spec import Spec
from ..comparison.scorecard import HIGHER, LOWER, PATH, SAME, TEST, scale_of
from ..evaluation.action_rule import ActionRule
from ..policy.visit import stated_threshold
from . import text

MARKS_CAPTION = (
    "▲ and ▼ mark a difference whose 95% interval leaves out zero. Without a mark, the records "
    "cannot tell the two policies apart on that measure."
)
_MARKS = {HIGHER: " ▲", LOWER: " ▼"}
_LOSS_NAMES = {"log": "log loss", "squared": "squared error", "decision": "decision loss"}
_LOWER_IS_BETTER = (
    *("total_loss", "prediction_loss", "rmse", "mae", "cost", "spending", "tests"),
    *("cases_missed", "needless_procedures", "procedures_done"),
)
_MEANINGS = {
    "total_loss": "Prediction loss plus spending times the cost weight.",
    "prediction_loss": "How far the final predictions are from what happened, on average.",
    "auc": "The chance that a patient with the disease gets a higher risk than one without. "
    "0.5 is a coin toss, and 1 is perfect.",
    "recall": "The share of patients with the disease who are found.",
    "specificity": "The share of patients without the disease who are spared.",
    "g_mean": "The square root of recall times specificity.",
    "procedures_avoided": "Patients whose final risk is below the threshold, missed cases too.",
    "needless_procedures": "Patients without the disease whose final risk reaches the threshold.",
    "cases_missed": "Patients with the disease whose final risk is below the threshold.",
    "cases_found": "Patients with the disease whose final risk reaches the threshold.",
    "net_cases": "Cases found, less needless procedures weighed by the odds of the threshold.",
    "rmse": "The square root of the mean squared error, in the outcome's unit. Large errors count "
    "for more, so it exceeds the mean error.",
    "mae": "The mean distance between prediction and outcome, in the outcome's unit.",
    "r_squared": "The share of the outcome's variance that the predictions explain.",
}


def lower_is_better(metric: str) -> bool:
    return metric in _LOWER_IS_BETTER


def is_share(metric: str) -> bool:
    return metric.startswith((PATH, "recall", "specificity"))


def meaning(metric: str) -> str:
    return _MEANINGS.get(metric.partition("_at_")[0], "")


def threshold_percent(threshold: float, *, trim: bool = False) -> str:
    """A risk threshold as the Patient page applies it."""
    stated = stated_threshold(threshold + 1e-12) if threshold > 0 else None
    written = text.percent(threshold if stated is None else stated, 1)
    return written.replace(".0%", "%") if trim else written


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
                f"find {100 * action_rule.recall:g}% of cases, a threshold chosen on other "
                "patients."
            )
        if action_rule.threshold is None:
            return ""
        risk = 100 * action_rule.threshold
        return f"Patients go on to {self.procedure} from a final risk of {risk:g}%."

    def title(self, metric: str) -> str:
        if metric.startswith(TEST):
            return f"Have {metric.removeprefix(TEST)}"
        if metric.startswith(PATH):
            return text.path_label(metric.removeprefix(PATH))
        name, _, recall = metric.partition("_at_")
        if name == "recall" and recall:
            return f"Recall reached, aiming at {recall}%"
        if recall:
            return f"{self.title(name)} at {recall}% recall"
        return {
            "total_loss": "Total loss",
            "prediction_loss": f"Prediction loss ({self.loss_name})",
            "cost": "Spending per patient",
            "spending": "Spending on tests",
            "tests": "Tests per patient",
            "auc": "AUC",
            "recall": "Recall",
            "specificity": "Specificity",
            "g_mean": "G-mean",
            "procedures_done": f"Go on to {self.procedure}",
            "procedures_avoided": f"Spared {self.procedure}",
            "needless_procedures": f"Needless {self.spec.procedure or 'procedure'}",
            "cases_found": "Cases found",
            "cases_missed": "Cases missed",
            "net_cases": "Net cases found",
            "rmse": "Typical error (RMSE)",
            "mae": "Mean absolute error",
            "error_avoided": "Mean absolute error",
            "r_squared": "Variance explained (R²)",
        }[metric]

    def axis(self, metric: str) -> str:
        """The title with its unit."""
        title = self.title(metric)
        if metric == "cost":
            return text.with_unit(title, text.currency_sign(self.currency) or self.currency)
        if metric in ("rmse", "mae", "error_avoided"):
            return text.with_unit(title, self.spec.units.get(self.spec.outcome))
        return f"{title}, per 1,000" if scale_of(metric) > 1 else title

    def money(self, amount: float) -> str:
        return text.estimated_money(amount, self.currency)

    def figure(self, metric: str, value: float, *, size: float | None = None) -> str:
        """`size` is the measure's usual size, so that a difference gets the same decimals."""
        if not math.isfinite(value):
            return text.NOTHING
        if metric in ("cost", "spending"):
            return self.money(value)
        if scale_of(metric) > 1:
            return text.whole(value)
        if is_share(metric):
            return f"{value:.1%}"
        size = abs(value if size is None else size) or 1.0
        fixed = metric.startswith(("auc", "g_mean", "r_squared"))
        decimals = 3 if fixed else 2 if metric == "tests" else 2 - math.floor(math.log10(size))
        return f"{value:,.{min(max(decimals, 0), 9)}f}"

    def change(self, metric: str, value: float, *, size: float | None = None) -> str:
        written = self.figure(metric, abs(value), size=size)
        is_zero = not any(digit in written for digit in "123456789")
        return written if is_zero else ("+" if value > 0 else "\u2212") + written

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
            return "same" if verdict == SAME else text.NOTHING
        written = (self.change if verdict else self.figure)(metric, row["estimate"], size=size)
        certain = math.isclose(row["lower"], row["upper"], rel_tol=1e-6, abs_tol=1e-12)
        span = "" if certain else f" ({self.span(metric, row, size=size)})"
        return written + _MARKS.get(verdict, "") + span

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
        return pd.DataFrame({"Policy": names, **columns})
