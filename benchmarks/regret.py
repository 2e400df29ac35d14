"""How far each learned policy is from the best possible one, and whether the methods differ.

Each cohort's figures are kept in build/regret, so a run that was cut short goes on where it
stopped. A change to the code that they depend on sets them aside.
"""

import hashlib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from costq.cohort.cohort import Cohort
from costq.simulation.oracle import best_policy, expected_log_loss
from costq.simulation.runner import Rows, run_jobs
from costq.simulation.scenarios import SCENARIOS

from . import rivals
from .report import say, table

COHORTS = {400: 10, 1200: 6, 3200: 4}  # of each scenario, by size: small ones vary most
WITH_NETWORKS = 3  # of those cohorts; the networks take most of the time
NEW_PATIENTS = 5_000

DEFAULT, PANEL = "Default", "Best fixed panel"
PAPER, ECONML = "Paper, our risks", "EconML, our risks"
PAPER_NETWORK, ECONML_NETWORK = "Paper, network", "EconML, network"
HAS_ECONML = find_spec("econml") is not None

_ROOT = Path(__file__).parents[1]
_KEPT = _ROOT / "build" / "regret"
_SOURCES = (
    "costq/engine/**/*.py",
    "costq/audit/*.py",
    "costq/simulation/*.py",
    "benchmarks/rivals.py",
)
_best_policy = cache(best_policy)


@dataclass(frozen=True)
class Contest:
    """The methods that share one kind of risk model, on one cohort."""

    scenario: str
    size: int
    seed: int
    networks: bool

    @property
    def identity(self) -> str:
        return f"{self!r} {NEW_PATIENTS} {HAS_ECONML} {_code_digest()}"

    @property
    def title(self) -> str:
        return f"{self.scenario}, {self.size:,} records, cohort {self.seed + 1}"

    def run(self) -> Rows:
        world = SCENARIOS[self.scenario]
        entropy = [*self.scenario.encode(), self.size, self.seed]  # independent in every cell
        records, others = np.random.SeedSequence(entropy).spawn(2)
        cohort, new = world.cohort(self.size, records), world.patients(NEW_PATIENTS, others)

        def total_loss(walked: pd.DataFrame) -> float:
            loss = expected_log_loss(new.risk, walked["risk"].to_numpy()).mean()
            return float(loss + world.cost_weight * walked["cost"].mean())

        best = total_loss(_best_policy(world).walk(new))
        cell = {"scenario": self.scenario, "size": self.size, "seed": self.seed}
        methods = _with_networks if self.networks else _with_our_risks
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the network's steps are capped
            warnings.filterwarnings("ignore", "n_components > n_samples")
            return [
                {**cell, "method": method, "regret": total_loss(walked) - best}
                for method, walked in methods(cohort, world.cost_weight, new.table)
            ]


Walks = Iterator[tuple[str, pd.DataFrame]]


def _with_our_risks(cohort: Cohort, weight: float, new: pd.DataFrame) -> Walks:
    ours = rivals.fit(cohort)
    yield DEFAULT, ours.policy(cost_weight=weight).apply(new)
    paper = rivals.fit(cohort, method="paper", risk=rivals.risks_of(ours))
    yield PAPER, paper.policy(cost_weight=weight).apply(new)
    if HAS_ECONML:
        yield ECONML, rivals.econml(ours, weight)(new)
    for panel in rivals.fixed_panels(ours, new):
        yield PANEL, panel


def _with_networks(cohort: Cohort, weight: float, new: pd.DataFrame) -> Walks:
    paper = rivals.fit(cohort, method="paper", risk=rivals.tuned_network())
    yield PAPER_NETWORK, paper.policy(cost_weight=weight).apply(new)
    if HAS_ECONML:
        yield ECONML_NETWORK, rivals.econml(paper, weight)(new)


def contests(smoke: bool) -> list[Contest]:
    """Every cell once, then every cell again."""
    names, cohorts = (["crossover"], {300: 2}) if smoke else (list(SCENARIOS), COHORTS)
    return [
        Contest(name, size, seed, networks)
        for seed in range(max(cohorts.values()))
        for networks in (False, True)[: 1 + (seed < WITH_NETWORKS)]
        for size, count in cohorts.items()
        for name in names
        if seed < count
    ]


def run(smoke: bool) -> str:
    _KEPT.mkdir(parents=True, exist_ok=True)
    rows = run_jobs(
        contests(smoke),
        folder=None if smoke else _KEPT,
        workers=joblib.cpu_count(),
        progress=lambda _, text: say(text),
    )
    return (
        "The default's regret, then each rival's less the default's on the same cohorts, with "
        "standard errors. Above 0 the default is better; bold is beyond two standard errors."
        + ("" if HAS_ECONML else " EconML is left out: install the `bench` extra to add it.")
        + f"\n\n{summary(rows)}"
    )


def summary(rows: pd.DataFrame) -> str:
    """By size, by scenario, and over all."""
    methods = [DEFAULT, PAPER, ECONML, PANEL, PAPER_NETWORK, ECONML_NETWORK]
    # Of the fixed panels, the least regret: a choice with hindsight.
    regret = rows.pivot_table("regret", ["scenario", "size", "seed"], "method", "min", sort=False)
    gaps = regret.sub(regret[DEFAULT], axis=0).assign(**{DEFAULT: regret[DEFAULT]})
    gaps = gaps[[method for method in methods if method in gaps]]
    groups = {f"{size:,} records": own for size, own in gaps.groupby("size")}
    groups |= {f"`{name}`": own for name, own in gaps.groupby("scenario", sort=False)}
    lines = [[label, *_figures(own)] for label, own in {**groups, "All": gaps}.items()]
    return table(["Cohorts", *gaps], lines)


def _figures(gaps: pd.DataFrame) -> Iterator[str]:
    """Every scenario and size counts alike, and the error is that of the cohorts within each."""
    cells = gaps.groupby(["scenario", "size"])
    means, errors = cells.mean().mean(), np.sqrt((cells.sem() ** 2).sum()) / cells.ngroups
    for method, mean in means.items():
        if method == DEFAULT:
            yield f"{mean:.4f} ± {errors[method]:.4f}"
        else:
            figure = f"{mean:+.4f} ± {errors[method]:.4f}"
            yield f"**{figure}**" if abs(mean) > 2 * errors[method] else figure


@cache
def _code_digest() -> str:
    files = sorted(file for pattern in _SOURCES for file in _ROOT.glob(pattern))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
