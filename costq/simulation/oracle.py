"""The best possible policy of a scenario under log loss, by backward induction on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.interpolate import interpn
from scipy.special import entr, ndtr, xlog1py, xlogy

from ..arrays import Floats
from .scenario import Scenario, SimulatedPatients

State = frozenset[int]  # the tests done so far
_REACH = 4.0  # the grid spans this many standard deviations each way
_NODES = {2: 81, 3: 33, 4: 17}  # along each axis, by the number of tests


@dataclass(frozen=True, eq=False)
class _Quadrature:
    """Axis 0 is the baseline and axis j + 1 the noise of test j.

    A state's arrays have length 1 along the axes of the tests that it lacks.
    """

    axes: tuple[Floats, ...]
    mass: dict[State, Floats]
    risk: dict[State, Floats]

    def average_out(self, values: Floats, state: State, test: int) -> Floats:
        """The mean over `test`'s result, given `state`, of values defined once it is known."""
        total = (values * self.mass[state | {test}]).sum(axis=test + 1, keepdims=True)
        return np.asarray(total / self.mass[state])

    def look_up(self, values: Floats, state: State, points: Floats) -> Floats:
        known = [0, *(test + 1 for test in sorted(state))]
        axes = [self.axes[axis] for axis in known]
        inside = np.clip(points[:, known], [a[0] for a in axes], [a[-1] for a in axes])
        return np.asarray(interpn(axes, values.squeeze(), inside))


@dataclass(frozen=True, eq=False)
class BestPolicy:
    """What a clinician who knew the scenario's formulas would do."""

    total_loss: float  # the population's mean log loss + cost weight x cost
    cost_weight: float
    costs: dict[str, float]
    _grid: _Quadrature
    _gains: dict[State, dict[int, Floats]]  # how much less is lost by ordering than by stopping

    def walk(self, sample: SimulatedPatients) -> pd.DataFrame:
        """Each patient's `path`, final `risk` and `cost`, as in `Policy.apply`."""
        points = np.hstack([sample.values[:, :1], sample.noise])
        names, prices = list(self.costs), list(self.costs.values())
        path = np.full(len(points), "", dtype=object)
        risk, cost = np.zeros(len(points)), np.zeros(len(points))
        waiting: list[tuple[tuple[int, ...], np.ndarray]] = [((), np.arange(len(points)))]
        while waiting:
            route, rows = waiting.pop()
            state = frozenset(route)
            gains = self._gains[state]
            at_rows = [self._grid.look_up(gain, state, points[rows]) for gain in gains.values()]
            choice = np.argmax([np.zeros(len(rows)), *at_rows], axis=0)
            waiting += [((*route, test), rows[choice == k + 1]) for k, test in enumerate(gains)]
            ended = rows[choice == 0]
            path[ended] = " > ".join(names[test] for test in route)
            risk[ended] = self._grid.look_up(self._grid.risk[state], state, points[ended])
            cost[ended] = sum(prices[test] for test in route)
        return pd.DataFrame({"path": path, "risk": risk, "cost": cost}, index=sample.table.index)


def best_policy(
    scenario: Scenario,
    *,
    cost_weight: float | None = None,
    costs: Mapping[str, float] | None = None,
) -> BestPolicy:
    """Solve the scenario, at its own cost weight and prices unless others are given."""
    weight = scenario.cost_weight if cost_weight is None else cost_weight
    prices = {test.name: (costs or {}).get(test.name, test.cost) for test in scenario.spec.tests}
    grid = _build_grid(scenario)
    loss_from: dict[State, Floats] = {}
    gains: dict[State, dict[int, Floats]] = {}
    for state, risk in grid.risk.items():  # fullest first
        stop = entr(risk) + entr(1 - risk)
        gains[state] = {
            test: stop - weight * price - grid.average_out(loss_from[state | {test}], state, test)
            for test, price in enumerate(prices.values())
            if test not in state
        }
        loss_from[state] = stop - np.max([np.zeros_like(stop), *gains[state].values()], axis=0)
    start: State = frozenset()
    total = float((loss_from[start] * grid.mass[start]).sum())
    return BestPolicy(total, weight, prices, grid, gains)


def expected_log_loss(true_risk: Floats, predicted: Floats) -> Floats:
    """Each patient's log loss averaged over the outcome, which takes its noise out of a score."""
    risk = np.clip(predicted, 1e-12, 1 - 1e-12)
    return np.asarray(-xlogy(true_risk, risk) - xlog1py(1 - true_risk, -risk))


@cache
def _build_grid(scenario: Scenario) -> _Quadrature:
    tests = len(scenario.spec.tests)
    nodes = np.linspace(-_REACH, _REACH, _NODES[max(tests, 2)])
    draws = scenario.baseline_of(scenario.draw_baseline(np.random.default_rng(0), 400_000))
    axes = (np.quantile(draws, ndtr(nodes)), *[nodes] * tests)
    shape = (len(nodes),) * (tests + 1)
    cells = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, tests + 1)
    baseline, noise = cells[:, :1], cells[:, 1:]
    risk = scenario.risk(np.hstack([baseline, scenario.results(baseline, noise)])).reshape(shape)

    distance = ((noise @ np.linalg.inv(scenario.noise_covariance)) * noise).sum(axis=1)
    mass = np.exp(-(distance.reshape(shape) + nodes.reshape(-1, *[1] * tests) ** 2) / 2)
    mass /= mass.sum()

    grid = _Quadrature(axes, {}, {})
    for size in range(tests, -1, -1):
        for state in map(frozenset, combinations(range(tests), size)):
            unknown = tuple(test + 1 for test in range(tests) if test not in state)
            grid.mass[state] = mass.sum(axis=unknown, keepdims=True)
            grid.risk[state] = (mass * risk).sum(axis=unknown, keepdims=True) / grid.mass[state]
    return grid
