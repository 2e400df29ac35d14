"""A policy and its evaluation, as text or as JSON."""

import math
from typing import TYPE_CHECKING, Any

from .terminal import show, show_table

if TYPE_CHECKING:
    import pandas as pd

    from ..cohort.cohort import Cohort
    from ..present.measure_words import Words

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
        "recall": policy.recall,
        "confidence": policy.confidence,
        "consequences": policy.consequences,
        "willingness": policy.willingness,
        "harms": policy.harms,
        "metrics": metrics[["estimate", "lower", "upper"]].to_dict("index"),
    }


def show_summary(policy: Any, cohort: "Cohort", metrics: "pd.DataFrame", heading: str) -> None:
    from ..present.measure_words import Words

    spec, unit = cohort.spec, f" {policy.spec.currency}".rstrip()
    unlabelled = spec.synthetic and "synthetic" not in spec.title.lower()
    show(f"{spec.title or 'Cohort'}{' (synthetic)' if unlabelled else ''}: {len(cohort):,} rows")
    show("Prices: " + ", ".join(f"{name} {c:,.10g}{unit}" for name, c in policy.costs.items()))
    if policy.budget is not None:
        show(f"Budget: {policy.budget:,.10g}{unit} per patient")
    if policy.threshold is not None:
        show(_action_line(policy))
    set_risk = policy.loss == "decision" and policy.recall is None
    at = f" at a risk of {policy.threshold:.3g}" if set_risk else ""
    show(f"Total loss = {policy.loss} loss{at} + {policy.cost_weight:.3g} x cost\n")
    shares = metrics.loc[metrics.index.str.startswith("path: "), "estimate"]
    rare = shares.drop(shares.nlargest(_MOST_PATHS).index)
    shown = metrics.drop(rare.index)[["estimate", "lower", "upper"]]
    words = Words(policy.spec, policy.spec.currency, policy.loss)
    rows = [_row(words, str(name), row) for name, row in shown.iterrows()]
    if len(rare):
        rows.append([f"Other paths ({len(rare)}; see --json)", f"{rare.sum():.1%}", ""])
    show_table([[heading, "Estimate", "95% interval"], *rows])


def _action_line(policy: Any) -> str:
    line = f"Act from a risk of {100 * policy.threshold:.4g}%"
    if policy.recall is None:
        return line
    share = f"{100 * policy.recall:g}% of cases"
    if policy.confidence is None:
        return f"{line}, to find {share}"
    return f"{line}, to find at least {share} with {100 * policy.confidence:g}% confidence"


def _row(words: "Words", metric: str, row: "pd.Series") -> list[str]:
    label = f"Path: {metric.removeprefix('path: ')}" if "path: " in metric else words.title(metric)
    if not math.isfinite(row["estimate"]):
        return [label, "unknown", ""]
    return [label, words.figure(metric, row["estimate"]), words.span(metric, row)]
