"""A simulated world whose truth is known, and the patients and records drawn from it."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort.cohort import Cohort
from ..cohort.read import read_cohort
from ..cohort.spec import Spec
from ..errors import InputError
from .practice import OrderingHabits, hide_results, name_order

Seed = int | np.random.SeedSequence
MOST_PATIENTS = 5_000_000


@dataclass(frozen=True, eq=False)
class SimulatedPatients:
    """Simulated patients with every test done."""

    table: pd.DataFrame  # the baseline, each result and the outcome
    risk: Floats  # the true chance of the outcome, given the baseline and all results
    values: Floats  # (n, 1 + tests): the baseline and the results before rounding
    noise: Floats  # (n, tests): the standard normal draws behind the results


@dataclass(frozen=True, eq=False)
class Scenario:
    """One baseline value, one result for each test, and a 0/1 outcome.

    Result j must be an increasing function of noise j and may depend on the baseline, but not on
    other noise. Knowing a result is then knowing its noise, which lets `oracle` solve the world.
    """

    name: str
    description: str
    spec: Spec
    draw_baseline: Callable[[np.random.Generator, int], pd.DataFrame]  # may add other columns
    results: Callable[[Floats, Floats], Floats]  # (baseline (n, 1), noise) -> (n, tests)
    risk: Callable[[Floats], Floats]  # values -> (n,)
    practice: OrderingHabits
    scores: Callable[[Floats], Floats] = np.asarray  # values -> what `practice` reads
    noise_correlation: float = 0.0
    cost_weight: float = 1.0  # the exchange rate of loss for cost that experiments use
    decimals: int = 4

    @property
    def noise_covariance(self) -> Floats:
        identity = np.eye(len(self.spec.tests))
        return identity + self.noise_correlation * (1 - identity)

    def baseline_of(self, table: pd.DataFrame) -> Floats:
        """(n, 1): all that the drawn baseline tells."""
        return np.asarray(table[list(self.spec.baseline)])

    def written(self, values: Floats, rng: np.random.Generator) -> pd.DataFrame:
        """The columns that hold the values."""
        columns = [*self.spec.baseline, *(test.columns[0] for test in self.spec.tests)]
        return pd.DataFrame(values.round(self.decimals), columns=columns)

    def patients(self, n: int, seed: Seed = 0) -> SimulatedPatients:
        """Fresh patients with every result and their true risk."""
        return self._draw(n, np.random.default_rng(seed))

    def records(
        self, n: int, seed: Seed = 0, *, selectivity: float = 1.0, hunch: float = 0.0
    ) -> pd.DataFrame:
        """What a hospital would hold on `patients(n, seed)`: only the results that were ordered.

        `selectivity` scales how much the ordering depends on the patient; 0 tests at random.
        `hunch` is the log odds ratio of a test for the ill, against like patients who are well.
        """
        rng = np.random.default_rng(seed)
        sample = self._draw(n, rng)
        practice = self.practice.with_selectivity(selectivity)
        ill = sample.table[self.spec.outcome].to_numpy()
        order = practice.draw_order(self.scores(sample.values), rng, hunch * (ill - ill.mean()))
        records = hide_results(sample.table, self.spec.tests, order)
        return records.assign(**name_order(order, self.spec.tests, self.spec.order))

    def cohort(self, n: int, seed: Seed = 0, **habits: float) -> Cohort:
        """`records`, read and ready to fit."""
        return read_cohort(self.records(n, seed, **habits), self.spec)

    def _draw(self, n: int, rng: np.random.Generator) -> SimulatedPatients:
        if not (isinstance(n, Integral) and 1 <= n <= MOST_PATIENTS):
            raise InputError(
                f"Cannot simulate {n!r} patients. Give a whole number from 1 to {MOST_PATIENTS:,}."
            )
        table = self.draw_baseline(rng, n)
        baseline = self.baseline_of(table)
        noise = rng.standard_normal((n, len(self.spec.tests)))
        noise = noise @ np.linalg.cholesky(self.noise_covariance).T
        values = np.hstack([baseline, self.results(baseline, noise)])
        risk = self.risk(values)
        written = self.written(values, rng)
        table[list(written)] = written
        table[self.spec.outcome] = (rng.random(n) < risk).astype(int)
        return SimulatedPatients(table, risk, values, noise)
