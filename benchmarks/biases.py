"""How often the check of testing that follows the outcome warns, on synthetic cohorts.

python -m benchmarks.biases [cohorts of each kind]
"""

import sys

import numpy as np
from scipy.special import expit

from costq.audit.screening import screen
from costq.cohort.read import read_cohort
from costq.engine.blas import on_one_blas_thread
from costq.simulation.scenarios import PROSTATE


@on_one_blas_thread
def warns(patients: int, odds_ratio: float, all_verified: bool, seed: int) -> bool:
    table = PROSTATE.records(patients, seed, hunch=np.log(odds_ratio))
    if not all_verified:
        worry = (table[["PHI", "MPS"]].rank(pct=True) - 0.5).sum(axis=1)
        verified = np.random.default_rng([seed, 1]).random(patients) < 0.15 + 0.85 * expit(
            4 * worry
        )
        table["high_grade"] = table["high_grade"].where(verified)
    return screen(read_cohort(table, PROSTATE.spec)).check.found


def main(cohorts: int = 500) -> None:
    print("| Patients | Outcomes verified | Odds ratio | Warned |\n|---|---|---|---|")
    for patients, all_verified, odds_ratio in (
        *((size, True, ratio) for ratio in (1, 2) for size in (400, 1500)),
        (1500, False, 1),
    ):
        count = sum(warns(patients, odds_ratio, all_verified, seed) for seed in range(cohorts))
        verified = "All" if all_verified else "Mostly after a worrying result"
        print(f"| {patients:,} | {verified} | {odds_ratio} | {count} of {cohorts} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
