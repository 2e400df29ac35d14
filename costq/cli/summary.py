"""A policy and its evaluation, as text or as JSON."""

import math
from typing import TYPE_CHECKING, Any

from .terminal import show, show_table

if TYPE_CHECKING:
    import pandas as pd

    from ..cohort.cohort import Cohort

_LABELS = {
    "total_loss": "Total loss",
    "prediction_loss": "Prediction loss",
    "cost": "Cost per patient",
    "auc": "AUC",
    "tests": "Tests per patient",
}
_MOST_PATHS = 16


def summary_record(policy: Any, cohort: "Cohort", metrics: "pd.DataFrame") -> dict[str, Any]:
    """The keys of `--json` that `fit` and `validate` share."""
    from .. import __version__

    return {
        "version": __version__,
        "rows": len(cohort),
        "synthetic": cohort.spec.synthetic,
        "order_source": cohort.order_source,
        "data_digest": cohort.digest,
        "budget": policy.budget,
        "cost_weight": policy.cost_weight,
        "costs": dict(policy.costs),
        "loss": policy.loss,
        "threshold": policy.threshold,
        "metrics": metrics[["estimate", "lower", "upper"]].to_dict("index"),
    }


def show_summary(policy: Any, cohort: "Cohort", metrics: "pd.DataFrame", heading: str) -> None:
    spec, unit = cohort.spec, f" {policy.spec.currency}".rstrip()
    unlabelled = spec.synthetic and "synthetic" not in spec.title.lower()
    show(f"{spec.title or 'Cohort'}{' (synthetic)' if unlabelled else ''}: {len(cohort):,} rows")
    show("Prices: " + ", ".join(f"{name} {c:,.10g}{unit}" for name, c in policy.costs.items()))
    if policy.budget is not None:
        show(f"Budget: {policy.budget:,.10g}{unit} per patient")
    threshold = "" if policy.threshold is None else f" at a risk of {policy.threshold:g}"
    show(f"Total loss = {policy.loss} loss{threshold} + {policy.cost_weight:.3g} x cost\n")
    shares = metrics.loc[metrics.index.str.startswith("path: "), "estimate"]
    rare = shares.drop(shares.nlargest(_MOST_PATHS).index)
    shown = metrics.drop(rare.index)[["estimate", "lower", "upper"]]
    rows = [_row(str(name), *row) for name, row in shown.iterrows()]
    if len(rare):
        rows.append([f"Other paths ({len(rare)}; see --json)", f"{rare.sum():.1%}", ""])
    show_table([[heading, "Estimate", "95% interval"], *rows])


def _row(metric: str, estimate: float, lower: float, upper: float) -> list[str]:
    label = _LABELS.get(metric, metric[:1].upper() + metric[1:].replace("_", " "))
    if metric.startswith("path: "):
        label, style = "Path: " + metric.removeprefix("path: "), ".1%"
    else:
        digits = (
            math.floor(math.log10(abs(estimate))) if estimate and math.isfinite(estimate) else 0
        )
        style = f",.{min(max(2 - digits, 0), 6)}f"
    if not math.isfinite(estimate):
        return [label, "unknown", ""]
    return [label, f"{estimate:{style}}", f"{lower:{style}} to {upper:{style}}"]
