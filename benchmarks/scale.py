"""Time and peak memory of the largest jobs, each in a process of its own."""

import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from statistics import median
from time import perf_counter

import numpy as np
from scipy.special import expit

import costq
from costq.simulation.practice import OrderingHabits
from costq.simulation.scenario import Scenario
from costq.simulation.scenarios import PROSTATE, THREE_TESTS

from .report import peak_memory, say, table

Work = Callable[[], object]
Job = Callable[[int], Work]  # prepares the work for a number of rows, off the clock

SIX_TESTS = replace(
    THREE_TESTS,
    spec=costq.Spec.from_dict(
        {
            "outcome": "Y",
            "baseline": ["X0"],
            "tests": [{"name": f"Test {j}", "columns": [f"X{j}"], "cost": j} for j in range(1, 7)],
        }
    ),
    results=lambda baseline, noise: 0.3 * baseline + noise,
    risk=lambda values: expit(values @ np.array([0.7, 0.4, 0.6, 0.0, 0.8, 1.0, 1.2]) - 1),
    practice=OrderingHabits(
        first=(0.5,) * 6, first_by_baseline=(0.3,) * 6, further=0.5, listed_order_only=True
    ),
)


def _fit_and_evaluate(scenario: Scenario, size: int) -> Work:
    records = scenario.records(size)
    return lambda: costq.CostQ().fit(costq.read_cohort(records, scenario.spec)).frontier()


def two_tests(size: int) -> Work:
    return _fit_and_evaluate(PROSTATE, size)


def six_tests(size: int) -> Work:
    return _fit_and_evaluate(SIX_TESTS, size)


def reprice(size: int) -> Work:
    model = costq.CostQ(evaluation_folds=0).fit(PROSTATE.cohort(size))
    return lambda: model.policy(budget=250, costs={"MPS": 500})


def apply(size: int) -> Work:
    policy = costq.CostQ(evaluation_folds=0).fit(PROSTATE.cohort(3200)).policy(budget=300)
    patients = PROSTATE.patients(size, seed=1).table
    return lambda: policy.apply(patients)


JOBS: list[tuple[str, Job, int]] = [
    ("Read, fit and evaluate the frontier: two tests", two_tests, 3200),
    ("Read, fit and evaluate the frontier: two tests", two_tests, 100_000),
    ("Read, fit and evaluate the frontier: six tests", six_tests, 5000),
    ("A policy for new prices and a new budget", reprice, 3200),
    ("`apply`", apply, 1_000_000),
]


def run(smoke: bool) -> str:
    rows = []
    for label, job, full_size in JOBS:
        size = 200 if smoke else full_size
        say(f"{label}, {size:,} rows")
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
            seconds, memory = process.submit(_measure, job, size).result()
        rows.append([label, f"{size:,}", f"{seconds:.3g}", memory])
    rows.append(["`costq --help`, median of five", "", f"{_help_seconds():.3g}", ""])
    return (
        "Default settings, on all cores, with synthetic patients. Memory is the whole process's "
        "peak, its libraries and the table included, and is measured on Linux only.\n\n"
        + table(["Job", "Rows", "Seconds", "Peak memory (MB)"], rows)
    )


def _seconds(work: Work) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def _measure(job: Job, size: int) -> tuple[float, str]:
    return _seconds(job(size)), peak_memory()


def _help_seconds() -> float:
    def show_help() -> None:
        subprocess.run([sys.executable, "-m", "costq", "--help"], check=True, capture_output=True)

    return median(_seconds(show_help) for _ in range(5))
