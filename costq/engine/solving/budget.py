"""What rules would spend, and the search for the cost weight that meets a budget."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ..graph import START, State, add
from ..training import Training
from .rules import Decide, walk

TIE_BREAK = 1e-4
_NEAR_ENOUGH = 0.998  # of the budget
_FINEST = 1e-9  # relative gap between two cost weights


def order_rates(training: Training, decide: Decide, policies: int) -> Floats:
    """Tests x policies: the share of patients who would have each test.

    A state's share is split among its actions as its weighted visitors are, so a rule that
    treats everyone alike gets exact rates.
    """
    rates = np.zeros((training.sample.test_count, policies))
    share: dict[State, Floats] = {START: np.ones(policies)}
    for state, visit in walk(training.view, decide, policies).items():
        weight = training.weights[state]
        visitors = weight @ visit.here
        unseen = visitors == 0  # the records lose sight of them: take them to be like the rest
        for test in range(len(rates)):
            if (visit.action == test).any():
                going = np.where(unseen, weight @ (visit.action == test), weight @ visit.does(test))
                flow = share[state] * going / np.where(unseen, weight.sum(), visitors)
                rates[test] += flow
                share[add(state, test)] = share.get(add(state, test), 0.0) + flow
    return rates


def weight_grid(prices: Floats, scale: float, count: int) -> Floats:
    """From 0 to a cost weight at which the cheapest test costs more than it could ever save."""
    paid = prices[(prices > 0) & np.isfinite(prices)]
    if not len(paid):
        return np.zeros(1)
    return np.append(
        0.0, np.geomspace(1e-3 * scale / paid.max(), 8 * scale / paid.min(), count - 1)
    )


def smallest_weight(
    spending: Callable[[Floats], Floats], grid: Floats, budget: float, batch: int
) -> float:
    """The smallest cost weight that spends at most `budget`; infinite if none does.

    Spending need not fall as the weight rises, so each round keeps the first crossing.
    """
    spent = spending(grid)
    if not (spent <= budget).any():
        return np.inf
    for _ in range(40):
        first = int(np.argmax(spent <= budget))
        low, high = grid[max(first - 1, 0)], grid[first]
        if high - low <= _FINEST * high or spent[first] >= _NEAR_ENOUGH * budget > 0:
            break
        if budget == 0 and high - low <= 0.01 * high:
            break
        grid = np.linspace(low, high, batch + 2)
        spent = np.r_[np.inf, spending(grid[1:-1]), spent[first]]
    return float(high)
