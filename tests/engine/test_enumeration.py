"""Worlds of yes-or-no tests, whose best policy is found by trying every policy."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import entr, expit
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from tests.engine.worlds import fit, spec_of

PRICE = {"A": 0.03, "B": 0.06}
# Each group's log odds by A's result, then B's. Their best policies all differ.
LOG_ODDS = {
    "neither helps": [[-1.0, -1.0], [-1.0, -1.0]],
    "A helps": [[-1.5, -1.5], [1.5, 1.5]],
    "B helps": [[-2.0, 2.0], [-2.0, 2.0]],
    "B after a positive A": [[-3.5, -3.5], [-2.0, 3.0]],
}
CELLS = [dict(zip("AB", results, strict=True)) for results in product((0, 1), repeat=2)]


def true_risk(group, known):
    alike = [cell for cell in CELLS if known.items() <= cell.items()]
    return np.mean([expit(LOG_ODDS[group][cell["A"]][cell["B"]]) for cell in alike])


def total_loss(group, paths):
    """The expected log loss plus cost, given a path for each of the equally likely cells."""
    risks = np.array(
        [true_risk(group, {t: c[t] for t in path}) for c, path in zip(CELLS, paths, strict=True)]
    )
    return np.mean(entr(risks) + entr(1 - risks) + [sum(map(PRICE.get, path)) for path in paths])


def every_policy():
    """No test; or a first test, and for each of its results whether to go on."""
    yield ["" for _ in CELLS]
    for route, goes_on in product(("AB", "BA"), product((False, True), repeat=2)):
        yield [route if goes_on[cell[route[0]]] else route[0] for cell in CELLS]


@cache
def best_paths(group):
    return min(every_policy(), key=lambda paths: total_loss(group, paths))


def chance_of_route(group, cell, route):
    """Clinicians' first choice follows the group, and they go on more after a positive result."""
    lean = 0.1 * list(LOG_ODDS).index(group)
    if not route:
        return 0.2
    goes_on = 0.8 if cell[route[0]] else 0.3
    return {"A": 0.25 + lean, "B": 0.55 - lean}[route[0]] * (goes_on if route[1:] else 1 - goes_on)


@pytest.fixture(scope="module")
def records():
    """The population itself, to the nearest patient, so that there is no sampling error."""
    rows, counts = [], []
    for group, cell, route, y in product(LOG_ODDS, CELLS, ["", "A", "B", "AB", "BA"], (0, 1)):
        results = {test.lower(): cell[test] for test in route}
        order = dict(zip(["first", "second"], route, strict=False))
        rows.append({"x": group, "y": y, **results, **order})
        risk = true_risk(group, cell)
        counts.append(round(1500 * chance_of_route(group, cell, route) * (risk if y else 1 - risk)))
    return pd.DataFrame(rows).iloc[np.repeat(np.arange(len(rows)), counts)].reset_index(drop=True)


CELL_MEANS = {
    "risk": DecisionTreeClassifier(),
    "propensity": DecisionTreeClassifier(),
    "auxiliary": DecisionTreeRegressor(),
    "final": DecisionTreeRegressor(),
}
SETTINGS = {
    "default": {},
    "paper": {"method": "paper"},
    "default on cell means": CELL_MEANS,
    "paper on cell means": {"method": "paper", **CELL_MEANS},
}


@pytest.fixture(scope="module")
def policies(records):
    spec = spec_of(*PRICE.values(), order=["first", "second"])
    return {name: fit(records, spec, **own).policy(cost_weight=1) for name, own in SETTINGS.items()}


def test_the_world_calls_for_a_different_policy_in_each_group():
    assert [best_paths(group) for group in LOG_ODDS] == [
        ["", "", "", ""],
        ["A", "A", "A", "A"],
        ["B", "B", "B", "B"],
        ["A", "A", "AB", "AB"],
    ]


@pytest.mark.parametrize("name", SETTINGS)
def test_the_learned_policy_is_the_best_of_all_policies(policies, name):
    for group in LOG_ODDS:
        walked = policies[name].apply(pd.DataFrame(CELLS).assign(x=group))
        assert [path.replace(" > ", "") for path in walked["path"]] == best_paths(group)


@pytest.mark.parametrize("name", ["default on cell means", "paper on cell means"])
def test_cell_means_give_the_exact_risks_and_contrasts(policies, name):
    # Rounding to whole patients, and the default's out-of-fold losses and margin, leave this much.
    near = {"abs": 0.006}
    for group, test in product(LOG_ODDS, "AB"):
        starting = [paths for paths in every_policy() if paths[0][:1] == test]
        saving = total_loss(group, [""] * 4) - min(total_loss(group, paths) for paths in starting)
        advice = policies[name].recommend({"x": group})
        assert advice.options["net_benefit"][test] == pytest.approx(saving, **near)
        for result in (0, 1):
            risk = policies[name].recommend({"x": group, test.lower(): result}).risk
            assert risk == pytest.approx(true_risk(group, {test: result}), **near)
