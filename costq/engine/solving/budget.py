"""What rules would spend, and the search for the cost weight that meets a budget."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..graph import START, State, add
from ..training import Training
from .rules import Decide, Visit, walk

TIE_BREAK = 1e-4
ENOUGH = 0.995  # of the budget; one patient's tests often count for more than the rest
_FINEST = 1e-9  # relative gap between two cost weights


@dataclass(frozen=True)
class Flow:
    """How many of everyone pass through one state, for each policy."""

    state: State
    visit: Visit
    weight: Floats  # of the patients who cover the state
    scale: Floats  # times a visitor's weight, the share of everyone that they stand for
    onward: dict[int, Floats]  # the share of everyone who has each test next


def flows(training: Training, decide: Decide, policies: int) -> Iterator[Flow]:
    """A state's share is split among its actions as its weighted visitors are, so a rule that
    treats everyone alike gets exact rates."""
    share: dict[State, Floats] = {START: np.ones(policies)}
    for state, visit in walk(training.view, decide, policies).items():
        weight = training.weights.get(state)
        if weight is None:  # a user's rule may pass through a closed state
            rows = training.view.rows(state)
            weight = training.propensity.weight(state)[rows] * training.sample.weight[rows]
        visitors = weight @ visit.here
        unseen = visitors == 0  # the records lose sight of them: take them to be like the rest
        visitors = np.where(unseen, weight.sum() or 1.0, visitors)
        arrived = share.get(state, 0.0)
        onward: dict[int, Floats] = {}
        for test in range(training.sample.test_count):
            if (visit.action == test).any():
                going = np.where(unseen, weight @ (visit.action == test), weight @ visit.does(test))
                onward[test] = arrived * going / visitors
                share[add(state, test)] = share.get(add(state, test), 0.0) + onward[test]
        yield Flow(state, visit, weight, arrived / visitors, onward)


def order_rates(training: Training, decide: Decide, policies: int) -> Floats:
    """Tests x policies: the share of patients who would have each test."""
    rates = np.zeros((training.sample.test_count, policies))
    for flow in flows(training, decide, policies):
        for test, share in flow.onward.items():
            rates[test] += share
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
    spending: Callable[[Floats], Floats],
    grid: Floats,
    budget: float,
    batch: int,
    enough: float = ENOUGH,
) -> float:
    """The smallest cost weight that spends at most `budget`; infinite if none does.

    The search ends early at one that spends `enough` of the budget. Spending need not fall as the
    weight rises, so each round keeps the first crossing.
    """
    spent = spending(grid)
    if not (spent <= budget).any():
        return np.inf
    for _ in range(40):
        first = int(np.argmax(spent <= budget))
        low, high = grid[max(first - 1, 0)], grid[first]
        if high - low <= _FINEST * high or spent[first] >= enough * budget > 0:
            break
        if budget == 0 and high - low <= 0.01 * high:
            break
        grid = np.linspace(low, high, batch + 2)
        spent = np.r_[np.inf, spending(grid[1:-1]), spent[first]]
    return float(high)
