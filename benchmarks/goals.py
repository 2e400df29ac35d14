"""What the goals give new patients, and how long a new one takes."""

from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

import costq
from costq.simulation.scenarios import PROSTATE

from .report import say, table
from .scale import SIX_TESTS

RECALL, BUDGET = 0.9, 100
ASKED: dict[str, dict[str, Any]] = {
    "Log loss": {},
    "Decision loss": {"loss": "decision"},
    "Decision loss, 95% confidence": {"loss": "decision", "confidence": 0.95},
}
# From a step k and the price of all tests, a goal that no earlier step shares its work with.
NEW: dict[str, Callable[[int, float], dict[str, Any]]] = {
    "Budget, under log loss": lambda k, price: {"budget": price * (0.1 + 0.07 * k)},
    "Recall": lambda k, price: {
        "budget": price / 4,
        "loss": "decision",
        "recall": 1 - 0.4 / 1.6**k,
    },
    "Consequences": lambda k, price: {
        "consequences": {"missed": {"cost": price * (20 + 10 * k)}, "needless": {"cost": 5 * price}}
    },
}


def run(smoke: bool) -> str:
    cohorts = 2 if smoke else 100
    return (
        f"Synthetic prostate cohorts, {cohorts} of each size, with a budget of {BUDGET} and a "
        f"recall of {RECALL:.0%}. The figures are from the true risks of new patients.\n\n"
        + table(
            [
                "Records",
                "Goal",
                "Spared of 1,000",
                "Mean recall",
                "Lowest 5%",
                "Cohorts that reach it",
            ],
            [row for n in ([300] if smoke else [300, 1000, 3000]) for row in _kept(n, cohorts)],
        )
        + "\n\nMilliseconds for a policy after the fit: the median of seven new values.\n\n"
        + table(["Cohort", *NEW], _timings(smoke))
    )


def _kept(size: int, cohorts: int) -> list[list[str]]:
    say(f"Recall kept, {size:,} records")
    patients = PROSTATE.patients(10_000, seed=10**6)
    figures: dict[str, list[tuple[float, float]]] = {name: [] for name in ASKED}
    for seed in range(cohorts):
        model = costq.CostQ(evaluation_folds=0).fit(PROSTATE.cohort(size, seed))
        for name, goal in ASKED.items():
            policy = model.policy(budget=BUDGET, recall=RECALL, **goal)
            act = policy.apply(patients.table)["act"].to_numpy(bool)
            figures[name].append((1000 * (~act).mean(), patients.risk @ act / patients.risk.sum()))
    rows = []
    for name, own in figures.items():
        spared, found = np.transpose(own)
        shares = (found.mean(), np.quantile(found, 0.05), np.mean(found >= RECALL))
        rows.append([f"{size:,}", name, f"{spared.mean():.0f}", *(f"{s:.1%}" for s in shares)])
    return rows


def _timings(smoke: bool) -> list[list[str]]:
    rows = []
    for label, scenario, size in (("Two tests", PROSTATE, 3200), ("Six tests", SIX_TESTS, 5000)):
        say(f"New goals, {label.lower()}")
        size = 300 if smoke else size
        model = costq.CostQ(evaluation_folds=0).fit(scenario.cohort(size))
        price = sum(test.cost for test in scenario.spec.tests)
        times = [median(_seconds(model, goal(k, price)) for k in range(7)) for goal in NEW.values()]
        rows.append([f"{label}, {size:,} rows", *(f"{1000 * seconds:.0f}" for seconds in times)])
    return rows


def _seconds(model: costq.CostQ, goal: dict[str, Any]) -> float:
    start = perf_counter()
    model.policy(**goal)
    return perf_counter() - start
