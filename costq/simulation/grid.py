"""The paper's simulation study (its section 4): scenarios x sizes x settings x repetitions."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from .methods import METHODS, SETTINGS, learn_policies
from .oracle import best_policy, expected_log_loss
from .runner import Rows
from .scenario import MOST_PATIENTS, SimulatedPatients
from .scenarios import get_scenario

FEWEST_PATIENTS = 200


@dataclass(frozen=True, kw_only=True)
class Grid:
    """What to run. The defaults are the paper's whole grid, plus our crossover scenario."""

    scenarios: tuple[str, ...] = ("scenario1", "scenario2", "crossover")
    sizes: tuple[int, ...] = (400, 800, 1600, 3200, 6400, 12800)
    settings: tuple[str, ...] = ("A", "B", "C")
    methods: tuple[str, ...] = METHODS
    repetitions: int = 50
    test_size: int = 5000
    seed: int = 0

    def __post_init__(self) -> None:
        for name in self.scenarios:
            get_scenario(name)
        for setting in self.settings:
            if setting not in SETTINGS:
                raise InputError(f"There is no setting {setting!r}. Choose {', '.join(SETTINGS)}.")
        for n in self.sizes:
            if not FEWEST_PATIENTS <= n <= MOST_PATIENTS:
                raise InputError(
                    f"Cannot study a cohort of {n:,}. Give a size from {FEWEST_PATIENTS} to "
                    f"{MOST_PATIENTS:,}."
                )

    def jobs(self) -> list["Repetition"]:
        """Every cell once, then every cell again, so that a run cut short is still balanced."""
        return [
            Repetition(name, n, number, self.settings, self.methods, self.test_size, self.seed)
            for number in range(1, self.repetitions + 1)
            for n in self.sizes
            for name in self.scenarios
        ]


@dataclass(frozen=True)
class Repetition:
    """One training cohort and one test set, shared by every setting and method."""

    scenario: str
    n: int
    number: int
    settings: tuple[str, ...]
    methods: tuple[str, ...]
    test_size: int
    seed: int

    @property
    def identity(self) -> str:
        return repr(self)

    @property
    def title(self) -> str:
        return f"{self.scenario}, n = {self.n:,}, repetition {self.number}"

    def run(self) -> Rows:
        world = get_scenario(self.scenario)
        entropy = [self.seed, zlib.crc32(self.scenario.encode()), self.n, self.number]
        train, test, fit = map(int, np.random.SeedSequence(entropy).generate_state(3))
        patients = world.patients(self.test_size, test)
        best = _score(best_policy(world).walk(patients), patients, world.cost_weight)
        policies = learn_policies(
            world.cohort(self.n, train),
            self.settings,
            self.methods,
            seed=fit,
            cost_weight=world.cost_weight,
        )
        rows: Rows = []
        for setting, method, policy in policies:
            score = _score(policy.apply(patients.table), patients, world.cost_weight)
            rows.append(
                {"cohort": world.spec.title, "setting": setting, "n": self.n, "method": method}
                | {"repetition": self.number, "regret": score["total_loss"] - best["total_loss"]}
                | score
                | {f"best_{measure}": value for measure, value in best.items()}
            )
        return rows


def _score(walk: pd.DataFrame, patients: SimulatedPatients, cost_weight: float) -> dict[str, float]:
    loss = float(expected_log_loss(patients.risk, walk["risk"].to_numpy()).mean())
    cost = float(walk["cost"].mean())
    return {"total_loss": loss + cost_weight * cost, "prediction_loss": loss, "cost": cost}


QUICK = Grid(sizes=(400, 3200, 12800), repetitions=5)
# Small enough to run while a visitor to the dashboard waits.
LIVE = Grid(scenarios=("crossover",), sizes=(800,), repetitions=10, test_size=2000)
