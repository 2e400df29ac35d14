"""What the sections on total cost and health have in common."""

from collections.abc import Mapping

import pandas as pd

from ...comparison.evidence import UNCLEAR, Evidence
from ...comparison.what_if import read_patients, read_ranges
from ..measure_words import Words
from .topic import Amount, Context, end_name

TAB = "Value for money"
TOTALS = ("net_monetary_benefit", "total_cost", "health")
LEFT_OUT = (
    "Time is left out: nothing is discounted, and waiting for a result or a procedure costs "
    "nothing unless you put it in a price, a harm or a consequence."
)
PATIENTS = Amount("patients", "Patients a year", 1000, least=1, most=1e12, step=100)
RANGES = "ranges"


def as_inputs(
    evidence: Evidence, patients: float | None, ranges: Mapping[str, tuple[float, float]] | None
) -> dict[str, float]:
    """What a caller gave, checked, as the sections' inputs."""
    inputs = {} if patients is None else {PATIENTS.name: read_patients(patients)}
    for name, ends in (read_ranges(ranges, evidence.parameters()) if ranges else {}).items():
        inputs |= {
            end_name(RANGES, name, end): own for end, own in zip(("low", "high"), ends, strict=True)
        }
    return inputs


def has_consequences(evidence: Evidence) -> bool:
    return evidence.consequences is not None


def choices(context: Context) -> Evidence:
    """The policies that a committee would choose among: not other methods, kept as a check."""
    entries = context.evidence.entries
    kept = [entry.name for entry in entries if entry.kind not in ("method", "chart")]
    return context.evidence.only([*kept, context.reference])


def more_or_less(amount: float, words: Words) -> str:
    return (
        f"{words.money(abs(amount))} {'more' if amount > 0 else 'less'}" if amount else "the same"
    )


def money_interval(gap: pd.Series, words: Words) -> str:
    """A difference's interval, in the words that its estimate is given in."""
    ends = sorted([gap["lower"], gap["upper"]], reverse=bool(gap["estimate"] < 0))
    doubt = ", so it could be chance" if gap["verdict"] == UNCLEAR else ""
    low, high = (more_or_less(end, words) for end in ends)
    if ends[0] * ends[1] > 0:
        low = words.money(abs(ends[0]))
    return f"(95% interval {low} to {high}{doubt})"
