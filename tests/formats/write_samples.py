"""Writes sample policies from synthetic records, and the answers that they give.

    python -m tests.formats.write_samples tests/formats/v2

Run it once for each format version, before its release.
"""

import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy.special import expit

import costq
from tests.formats import own_models

TESTS = [
    {"name": "A", "columns": ["a", "a2"], "cost": 10},
    {"name": "B", "columns": ["b"], "cost": 30},
]
CELLS = {"missed": {"cost": 300, "health": -0.5}, "needless": {"cost": 200}}


def answers(policy, folder):
    """What `apply` says, and the first advice with each test unavailable in turn."""
    patients = pd.read_csv(folder / "patients.csv")
    table = policy.apply(patients)
    baselines = patients[list(policy.spec.baseline)].to_dict("records")
    for test in policy.spec.tests:
        advice = [policy.recommend(known, unavailable=[test.name]) for known in baselines]
        table[f"first without {test.name}"] = [own.next_test or "" for own in advice]
    table["benefit"] = [policy.recommend(k).options["expected_benefit"].max() for k in baselines]
    return table


def patients(n, seed):
    """With a cut-off for trees to find, a category, and blanks, one in a column with kin."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.standard_normal((n, 4)).round(3), columns=["x", "a", "a2", "b"])
    table["a2"] = (0.7 * (table.a + table.a2)).round(3)
    log_odds = np.where((table.x > 0) & (table.a > 0), 3, -2) + table.b + 0.5 * table.a2
    table["y"] = (rng.random(n) < expit(log_odds)).astype(int)
    table["level"] = (10 + log_odds + rng.standard_normal(n)).round(3)
    table["sex"] = rng.choice(["F", "M"], n)
    table.loc[rng.random(n) > expit(1.2 + 0.5 * table.x), ["a", "a2"]] = np.nan
    table.loc[rng.random(n) > expit(1.2 + 0.5 * table.x), "b"] = np.nan
    for column in ("x", "a2"):
        table.loc[rng.random(n) < 0.08, column] = np.nan
    return table


def fit(n, outcome="y", **settings):
    keys = {"synthetic": True, "outcome": outcome, "baseline": ["x", "sex"], "tests": TESTS}
    cohort = costq.read_cohort(patients(n, 0), costq.Spec.from_dict(keys))
    return costq.CostQ(evaluation_folds=0, **settings).fit(cohort)


def policies():
    """By file name. A pickle is compressed as its ending says."""
    model, price = fit(2500), {"cost_weight": 0.001}
    return {
        "log.costq": model.policy(budget=15),
        "squared.costq": model.policy(**price, loss="squared"),
        "decision.costq": model.policy(budget=8, loss="decision", threshold=0.2),
        "recall.costq": model.policy(budget=8, loss="decision", recall=0.9, confidence=0.95),
        "value.costq": model.policy(consequences=CELLS, willingness=1000, harms={"B": 0.01}),
        "no_budget.costq": model.policy(budget=0),
        "measured.costq": fit(600, "level").policy(budget=15),
        "paper.costq": fit(400, method="paper").policy(budget=15),
        "plain.joblib": model.policy(budget=20),
        "own_risk.z": fit(300, risk=own_models.Risk()).policy(**price),
        "own_final.gz": fit(300, final=own_models.Line()).policy(**price),
        "smoother.xz": fit(300, final=costq.NadarayaWatson()).policy(**price),
        "ready_made.bz2": fit(300, risk={(): own_models.published_risk}).policy(**price),
    }


def write(folder):
    folder.mkdir(exist_ok=True)
    new = patients(12, 1).drop(columns=["y", "level"])
    new.loc[::3, "a2"] = np.nan
    new.to_csv(folder / "patients.csv", index=False)
    for name, policy in policies().items():
        path = folder / name
        answers(policy, folder).to_csv(path.with_suffix(".csv"), index=False)
        if path.suffix == ".costq":
            policy.save(path)
        else:
            joblib.dump(policy, path)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
