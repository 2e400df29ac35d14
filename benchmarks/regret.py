"""How far each learned policy is from the best possible one, and how long it took to learn."""

import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from itertools import product
from time import perf_counter

import joblib
import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from costq.arrays import Floats
from costq.cohort.cohort import Cohort
from costq.simulation.oracle import best_policy, expected_log_loss
from costq.simulation.scenarios import SCENARIOS

from . import rivals
from .report import say, table

SIZES = (800, 3200)
REPEATS = 4
NEW_PATIENTS = 20_000

LEARNERS: dict[str, Callable[[Cohort, float], rivals.Apply]] = {
    "Default": rivals.default,
    "Paper, tuned network": rivals.paper_with_network,
}
HAS_ECONML = find_spec("econml") is not None
if HAS_ECONML:
    LEARNERS["EconML DRLearner"] = rivals.EconMLPass


def run(smoke: bool) -> str:
    cells = [("crossover", 300)] if smoke else list(product(SCENARIOS, SIZES))
    repeats = 2 if smoke else REPEATS
    jobs = [joblib.delayed(_compare)(*cell, seed) for cell in cells for seed in range(repeats)]
    figures = np.reshape(joblib.Parallel(n_jobs=-1)(jobs), (len(cells), repeats, len(LEARNERS), 2))
    rows = [
        [name, f"{size:,}", *_summary(own)]
        for (name, size), own in zip(cells, figures, strict=True)
    ]
    rows.append(["Mean", "", *_summary(figures.mean(axis=0))])
    header = ["Scenario", "Records", *LEARNERS, *(f"{name} (s)" for name in LEARNERS)]
    return (
        "Regret is a policy's log loss plus weighted cost, less that of the best possible policy, "
        f"on {NEW_PATIENTS:,} new synthetic patients: the mean ± its standard error over {repeats} "
        "cohorts. Seconds run from cohort to policy, on one core, without held-out evaluation."
        + ("" if HAS_ECONML else " EconML is left out: install the `bench` extra to add it.")
        + f"\n\n{table(header, rows)}"
    )


def _summary(figures: Floats) -> list[str]:
    """From repeats x learners x (regret, seconds)."""
    regret, seconds = figures.mean(axis=0).T
    errors = figures[..., 0].std(axis=0, ddof=1) / np.sqrt(len(figures))
    regrets = [f"{mean:.4f} ± {error:.4f}" for mean, error in zip(regret, errors, strict=True)]
    return [*regrets, *(f"{mean:.2f}" for mean in seconds)]


def _compare(name: str, size: int, seed: int) -> list[tuple[float, float]]:
    """Each learner's regret and seconds, on the same records and the same new patients."""
    scenario = SCENARIOS[name]
    cohort, new = scenario.cohort(size, seed), scenario.patients(NEW_PATIENTS, 1000 + seed)

    def total_loss(walked: pd.DataFrame) -> float:
        loss = expected_log_loss(new.risk, walked["risk"].to_numpy()).mean()
        return float(loss + scenario.cost_weight * walked["cost"].mean())

    for library in ("lightgbm", "econml.dr")[: 1 + HAS_ECONML]:  # importing is not learning
        import_module(library)
    best, figures = total_loss(best_policy(scenario).walk(new)), []
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the network's steps are capped
        for learn in LEARNERS.values():
            start = perf_counter()
            apply = learn(cohort, scenario.cost_weight)
            seconds = perf_counter() - start
            figures.append((total_loss(apply(new.table)) - best, seconds))
    say(f"{name}, {size:,} records, cohort {seed + 1}")
    return figures
