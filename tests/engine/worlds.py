"""Small synthetic cohorts for the engine's tests: baseline `x`, tests A, B, ... and outcome `y`."""

import numpy as np
import pandas as pd
from scipy.special import expit

import costq
from costq.model import fit_of

NAMES = "ABCDEF"


def spec_of(*costs, rules=None, **keys):
    """Test A has the column `a`, and so on. `rules` holds further keys for some of the tests."""
    tests = [
        {"name": name, "columns": [name.lower()], "cost": cost, **(rules or {}).get(name, {})}
        for name, cost in zip(NAMES, costs, strict=False)
    ]
    return costq.Spec.from_dict({"outcome": "y", "baseline": ["x"], "tests": tests, **keys})


def patients(n, effects=(1.2, 1.2), seed=0, baseline_effect=0.8):
    """Every test done, with independent normal results and a logistic outcome."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((n, 1 + len(effects)))
    table = pd.DataFrame(values, columns=["x", *NAMES.lower()[: len(effects)]])
    return with_outcome(table, values @ [baseline_effect, *effects] - 0.5, seed)


def with_outcome(table, log_odds, seed=0):
    chance = np.random.default_rng([seed, 1]).random(len(table))
    return table.assign(y=(chance < expit(log_odds)).astype(int))


def as_ordered(table, seed=0):
    """Blanks the tests that were not ordered. Each is likelier after worrying results."""
    rng, records = np.random.default_rng([seed, 2]), table.copy()
    worry = 0.5 * table["x"]
    for column in table.columns.intersection(list(NAMES.lower())):
        done = rng.random(len(table)) < expit(0.9 + worry)
        records[column] = table[column].where(done)
        worry = worry + 0.5 * records[column].fillna(0)
    return records


def fit(records, spec, **settings):
    """Without held-out evaluation unless it is asked for, since that takes most of the time."""
    model = costq.CostQ(**{"evaluation_folds": 0, **settings})
    return model.fit(costq.read_cohort(records, spec))


def training_of(model):
    return fit_of(model).planner.training


def share_with(walked, test):
    """The share of the patients in a result of `apply` who had a test."""
    return np.mean([test in path.split(" > ") for path in walked["path"]])
