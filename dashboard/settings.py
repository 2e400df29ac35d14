"""The settings that follow a visitor from page to page, and their form in a link."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from costq.cohort.cohort import Cohort

LOSSES = ("log", "squared", "decision")
HIGHEST_AMOUNT = 1e12
PAPER_PRICES = (0.012, 0.024)


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    """Both budget and cost weight keep their value while the other is in use; so do the rules."""

    prices: tuple[float, ...]
    currency: str
    by_budget: bool = True
    budget: float
    cost_weight: float = 0.0
    loss: str
    by_recall: bool = True  # policies that miss equally many cases are the easiest to compare
    threshold: float  # the risk from which the procedure is done
    recall: float = 0.9  # or the share of cases that it must find
    inputs: dict[str, Any] = field(default_factory=dict)  # of the sections of Compare, by name


def opening_settings(cohort: Cohort, budget: float | None) -> PageSettings:
    """Starting points only: a third of the price of all tests, and half the cohort's risk."""
    prices = tuple(min(float(test.cost), HIGHEST_AMOUNT) for test in cohort.spec.tests)
    step, binary = budget_step(sum(prices)), cohort.schema.binary
    return PageSettings(
        prices=prices,
        currency=cohort.spec.currency,
        budget=_tidy(step * round(sum(prices) / 3 / step) if budget is None else budget),
        loss="log" if binary else "squared",
        threshold=max(round(float(cohort.outcome.mean()) / 2, 2), 0.01) if binary else 0.5,
    )


def budget_step(total: float) -> float:
    """1, 2 or 5 times a power of ten, giving a slider 50 to 125 positions."""
    if total < 1e-9:
        return 1.0
    power = 10.0 ** math.floor(math.log10(total / 50))
    return _tidy(max(size * power for size in (1, 2, 5) if size * power <= total / 49.99))


def to_link(settings: PageSettings, opening: PageSettings) -> dict[str, str]:
    link = {"prices": "_".join(f"{price:.12g}" for price in settings.prices)}
    limit = "budget" if settings.by_budget else "cost_weight"
    link[limit] = f"{getattr(settings, limit):.12g}"
    if settings.currency != opening.currency:
        link["currency"] = "none"
    if settings.loss != opening.loss:
        link["loss"] = settings.loss
    if not settings.by_recall or settings.loss == "decision":
        link["threshold"] = f"{settings.threshold:g}"
    if settings.by_recall and (settings.recall != opening.recall or "threshold" in link):
        link["recall"] = f"{settings.recall:g}"
    return link


def from_link(
    link: Mapping[str, str], opening: PageSettings, cohort: Cohort
) -> tuple[PageSettings, list[str]]:
    """The question that a link asks, and the names of its parts that made no sense."""
    losses = LOSSES if cohort.schema.binary else ("squared",)
    readers: dict[str, Callable[[str], dict[str, Any]]] = {
        "prices": lambda v: {"prices": _prices(v, len(opening.prices))},
        "budget": lambda v: {"budget": _within(v, 0, HIGHEST_AMOUNT)},
        "cost_weight": lambda v: {"cost_weight": _within(v, 0, HIGHEST_AMOUNT), "by_budget": False},
        "currency": lambda v: {"currency": _one_of(v, ("none",)) and ""},
        "loss": lambda v: {"loss": _one_of(v, losses)},
        "threshold": lambda v: {"threshold": round(_within(v, 0.01, 0.99), 2), "by_recall": False},
        "recall": lambda v: {"recall": round(_within(v, 0.5, 0.99), 2), "by_recall": True},
    }
    settings, refused = opening, []
    for name, read in readers.items():
        try:
            settings = replace(settings, **read(link[name])) if name in link else settings
        except ValueError:
            refused.append(name.replace("_", " "))
    return settings, refused


def _prices(written: str, count: int) -> tuple[float, ...]:
    prices = tuple(_within(price, 0, HIGHEST_AMOUNT) for price in written.split("_"))
    if len(prices) != count:
        raise ValueError(written)
    return prices


def _within(written: str, least: float, most: float) -> float:
    if not least <= float(written) <= most:
        raise ValueError(written)
    return float(written)


def _one_of(written: str, choices: tuple[str, ...]) -> str:
    return choices[choices.index(written)]


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
