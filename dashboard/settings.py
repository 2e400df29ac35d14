"""The settings that follow a visitor from page to page. All of them are plain data."""

import math
from dataclasses import dataclass, field
from typing import Any

from costq.cohort.cohort import Cohort
from costq.cohort.consequences import CELLS
from costq.simulation.examples import Example

SPARE, HEALTH, RISK = GOALS = ("spare", "health", "risk")
CONFIDENCE = 0.95
HIGHEST_AMOUNT = 1e12
PAPER_PRICES = (0.012, 0.024)


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    """A setting keeps its value while another goal, limit or rule is in use."""

    goal: str
    prices: tuple[float, ...]
    currency: str
    by_budget: bool = True
    budget: float
    cost_weight: float = 0.0
    loss: str  # under RISK
    by_recall: bool = True  # policies that miss equally many cases are the easiest to compare
    threshold: float  # the risk from which the procedure is done
    recall: float = 0.9  # or the share of cases that it must find
    confident: bool = False  # at least that share, with CONFIDENCE
    later_costs: tuple[float, ...]  # these are for HEALTH; this one and the next, of each of CELLS
    health: tuple[float, ...]
    harms: tuple[float, ...]
    willingness: float | None
    capped: bool = False  # whether the budget holds too
    inputs: dict[str, Any] = field(default_factory=dict)  # what is chosen on a page, by name
    pins: dict[str, dict[str, str]] = field(default_factory=dict)  # by name, each as a link

    @property
    def has_budget(self) -> bool:
        return self.capped if self.goal == HEALTH else self.by_budget

    @property
    def counts_health(self) -> bool:
        return any(self.health) or any(self.harms)


def opening_settings(cohort: Cohort, example: Example | None = None) -> PageSettings:
    """Starting points only: the price of all tests, and half the cohort's risk."""
    spec, binary = cohort.spec, cohort.schema.binary
    prices = tuple(min(float(test.cost), HIGHEST_AMOUNT) for test in spec.tests)
    source = example or spec
    cells = [(source.consequences or {}).get(cell, {}) for cell in CELLS]
    return PageSettings(
        goal=RISK if not binary else HEALTH if spec.consequences else SPARE,
        prices=prices,
        currency=spec.currency,
        budget=min(sum(prices), HIGHEST_AMOUNT),
        loss="log" if binary else "squared",
        threshold=max(round((spec.prevalence or float(cohort.outcome.mean())) / 2, 2), 0.01)
        if binary
        else 0.5,
        later_costs=tuple(float(cell.get("cost", 0)) for cell in cells),
        health=tuple(float(cell.get("health", 0)) for cell in cells),
        harms=tuple(float(test.harm) for test in spec.tests),
        willingness=None if source.willingness is None else float(source.willingness),
    )


def round_step(total: float) -> float:
    """1, 2 or 5 times a power of ten, which goes 25 to 62 times into `total`."""
    if total < 1e-9:
        return 1.0
    power = 10.0 ** math.floor(math.log10(total / 25))
    return _tidy(max(size * power for size in (1, 2, 5) if size * power <= total / 24.99))


def budget_steps(settings: PageSettings) -> list[float]:
    """The slider's positions: from nothing to the price of every test, or to a higher budget."""
    highest = max(sum(settings.prices), settings.budget)
    step = round_step(highest)
    return [_tidy(k * step) for k in range(max(math.ceil(highest / step - 1e-9), 1) + 1)]


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
