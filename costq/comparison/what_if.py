"""How a comparison turns on its prices and consequences."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort.consequences import CELLS
from ..engine.solving.budget import order_rates
from ..engine.solving.consequences import Consequences
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.solving.pruning import pruned
from ..errors import InputError
from ..evaluation.score import Score
from ..policy.fitted import FittedPolicy
from ..wording import did_you_mean, loose, quote

WILLINGNESS = "willingness"
USUAL_RANGE = 0.25
FEWEST_ORDERED = 0.01  # a test that fewer patients are given is no longer worth ordering
_COUNTERPART = {"found": "missed", "missed": "found", "needless": "spared", "spared": "needless"}
_PRICES_SHOWN = 21

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Parameter:
    """With the policies held fixed, net monetary benefit is a straight line in each of these."""

    value: float
    reach: float  # of its usual range, either way
    slopes: Floats  # of each policy's net monetary benefit
    least: float = 0.0

    @property
    def usual(self) -> tuple[float, float]:
        return float(f"{self.value - self.reach:.10g}"), float(f"{self.value + self.reach:.10g}")


def parameters(
    scores: Mapping[str, Score], prices: Mapping[str, float], values: Consequences
) -> dict[str, Parameter]:
    """Health has no natural zero, so its range is a share of what the procedure changes."""

    def usual(value: float, slopes: Floats, least: float = 0.0) -> Parameter:
        return Parameter(value, USUAL_RANGE * abs(value), slopes, least)

    own, paid = scores.values(), values.willingness or 0.0
    orders = {test: np.array([s.orders(test).value[0] for s in own]) for test in prices}
    shares = dict(zip(CELLS, np.array([[c.value[0] for c in s.cells] for s in own]).T, strict=True))
    cells = values.cells
    found = {f"price: {test}": usual(price, -orders[test]) for test, price in prices.items()}
    for cell in CELLS:
        cost = cells[cell]["cost"]
        found[f"cost: {cell}"] = usual(cost, -shares[cell], 0.0 if cost >= 0 else -np.inf)
    if not paid:
        return found
    for cell in CELLS:
        health = cells[cell]["health"]
        reach = USUAL_RANGE * abs(health - cells[_COUNTERPART[cell]]["health"])
        found[f"health: {cell}"] = Parameter(health, reach, paid * shares[cell], -np.inf)
    for test, harm in zip(prices, values.harms, strict=True):
        found[f"harm: {test}"] = usual(harm, -paid * orders[test])
    return found | {WILLINGNESS: usual(paid, np.array([s.health.value[0] for s in own]))}


def read_patients(count: object) -> float:
    if isinstance(count, bool) or not isinstance(count, Real) or not 1 <= float(count) <= 1e12:
        raise InputError(f"The number of patients is {count!r:.40}. Give a number, 1 or more.")
    return float(count)


def read_ranges(
    ranges: Ranges | None, known: Mapping[str, Parameter]
) -> dict[str, tuple[float, float]]:
    if not isinstance(ranges, Mapping | None):
        raise InputError("ranges must map names to two numbers: {'cost: missed': (5000, 9000)}.")
    names, read = {loose(name): name for name in known}, {}
    for given, ends in (ranges or {}).items():
        if (name := names.get(loose(str(given)))) is None:
            hint = did_you_mean(str(given), list(known), "prices and consequences")
            raise InputError(f"There is a range for {quote(given)}, which is not in use. {hint}")
        pair = list(ends) if isinstance(ends, tuple | list | np.ndarray) else []
        finite = all(isinstance(end, Real) and abs(float(end)) < 1e15 for end in pair)
        if len(pair) != 2 or not finite or not known[name].least <= pair[0] <= pair[1]:
            floor = ", and not below 0" if known[name].least == 0 else ""
            raise InputError(
                f"The range of {quote(name)} is {ends!r:.60}. "
                f"Give two numbers, the lower first{floor}."
            )
        read[name] = float(pair[0]), float(pair[1])
    return read


def tornado(
    scores: Mapping[str, Score],
    found: Mapping[str, Parameter],
    reference: str,
    ranges: Ranges | None,
) -> pd.DataFrame:
    """The first policy's net monetary benefit over the reference's, the widest swing first."""
    names, given = list(scores), read_ranges(ranges, found)
    net = np.array([score.net_monetary_benefit.value[0] for score in scores.values()])
    other = names.index(reference)

    def row(name: str, own: Parameter) -> dict[str, object]:
        low, high = given.get(name, own.usual)
        gain, slope = net[0] - net[other], own.slopes[0] - own.slopes[other]
        (below, cheaper), (above, dearer) = (_switch(net, own, way) for way in (-1, 1))
        return {
            "value": own.value,
            "low": low,
            "high": high,
            "estimate": gain,
            "at_low": gain + slope * (low - own.value),
            "at_high": gain + slope * (high - own.value),
            "best": names[_best(net)],
            "switch_below": below,
            "best_below": "" if cheaper is None else names[cheaper],
            "switch_above": above,
            "best_above": "" if dearer is None else names[dearer],
        }

    rows = [row(name, own) for name, own in found.items()]
    table = pd.DataFrame(rows, index=pd.Index(list(found), name="parameter"))
    return table.iloc[np.argsort(-(table["at_high"] - table["at_low"]).abs(), kind="stable")]


def _best(net: Floats) -> int:
    """The first of those that only rounding sets apart."""
    return int(np.argmax(net >= net.max() - 1e-12 * np.abs(net).max()))


def _switch(net: Floats, own: Parameter, way: int) -> tuple[float, int | None]:
    """The nearest value that way at which another policy overtakes the best, and which."""
    best = _best(net)
    closing = way * (own.slopes - own.slopes[best])
    gaining = np.flatnonzero(closing > 1e-9 * np.abs(own.slopes).max())
    if not len(gaining):
        return np.nan, None
    distances = np.maximum(net[best] - net[gaining], 0) / closing[gaining]
    value = own.value + way * distances.min()
    return (value, int(gaining[distances.argmin()])) if value >= own.least else (np.nan, None)


def price_curves(planner: Planner, fitted: FittedPolicy) -> pd.DataFrame:
    """Tests are valued by the consequences, or else at the policy's own cost weight."""
    goal, weight = fitted.goal, fitted.cost_weight
    if values := goal.consequences:
        goal, weight = replace(goal, for_value=True).repriced(consequences=values), 1 / values.stake
    curves = {name: _curve(planner, goal, weight, test) for test, name in enumerate(fitted.names)}
    return pd.concat(
        [
            pd.DataFrame({"test": name, "price": prices, "share": shares, "highest_price": highest})
            for name, (prices, shares, highest) in curves.items()
        ],
        ignore_index=True,
    )


def _curve(
    planner: Planner, goal: Goal, cost_weight: float, test: int
) -> tuple[Floats, Floats, float]:
    """Prices, the share who would have the test at each, and the highest that it is worth.

    The policy is learned anew at each price, with money worth what `cost_weight` says. The highest
    is NaN if the test is not worth having even for free, and infinite if money is worth nothing.
    """
    training, solver = planner.training, planner.solver(goal.loss)
    steps = 32 if solver.cheap else 6

    def shares(prices: Floats) -> Floats:
        charges = goal.charges(np.full(len(prices), cost_weight))
        charges[test] = cost_weight * prices + goal.levies[test]
        rates = order_rates(training, pruned(training, solver.solve(charges)), len(prices))
        return np.asarray(rates[test].clip(0, 1))

    own = goal.costs[test]
    if (free := shares(np.zeros(1))[0]) < FEWEST_ORDERED or not cost_weight:
        prices = np.unique([0.0, own])
        return prices, shares(prices), np.nan if free < FEWEST_ORDERED else np.inf
    most = 8 * training.baseline_loss(goal.loss) / cost_weight  # more than any could save
    prices = np.r_[0.0, np.geomspace(most / 4000, most, steps)]
    for _ in range(2 if solver.cheap else 3):
        last = np.flatnonzero(shares(prices[:-1]) >= FEWEST_ORDERED).max(initial=0)
        prices = np.linspace(prices[last], prices[last + 1], steps)
    highest = float(prices[0])
    shown = np.linspace(0, 1.25 * highest, _PRICES_SHOWN if solver.cheap else steps)
    prices = np.unique([*(float(f"{price:.3g}") for price in shown), highest, own])
    return prices, shares(prices), highest
