"""What a gain costs: incremental ratios, the chance of being best, and the map of two prices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..engine.graph import START, test_names
from ..engine.solving.action import ActionRule
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..evaluation.estimate import Z95, stacked
from ..evaluation.measures import measure
from ..evaluation.score import Score
from ..evaluation.scorecard import alike, grain
from ..progress import Progress

CHEAPEST, EFFICIENT, SAME = "cheapest", "efficient", "same"
DOMINATED, EXTENDED = "dominated", "extendedly dominated"
DOMINANT, DEARER, CHEAPER = "dominant", "costs more, gains more", "costs less, gains less"
REFERENCE = "reference"
_DRAWS = 4000


@dataclass(frozen=True)
class Plane:
    """Each policy's cost and effect per patient. A larger effect is better.

    The cost is that of the tests; beside health, it is the total cost.
    """

    names: list[str]
    cost: Floats
    effect: Floats
    # Of weighted sums, a row for each, of the costs and then the effects. It is not linear in
    # the weights, so a difference's variance cannot be read from the policies' own.
    covariance_of: Callable[[Floats], Floats]
    scale: int  # patients for whom the effect is shown

    @classmethod
    def of(cls, scores: Mapping[str, Score], effect: str) -> "Plane":
        metric, sign = ("mae", -1.0) if effect == "error_avoided" else (effect, 1.0)
        gains = [measure(metric).estimator(score) * sign for score in scores.values()]
        spent = "total_cost" if effect == "health" else "cost"
        both = stacked([*(measure(spent).estimator(score) for score in scores.values()), *gains])
        cost, gain = (_tied(part) for part in np.split(both.value, 2))
        grains = np.array([grain(score, m) for m in (spent, metric) for score in scores.values()])
        # Policies that are alike would gain or lose that one patient together.
        twins = np.kron(
            np.eye(2), [[alike(a, b) for a in scores.values()] for b in scores.values()]
        )
        least = np.outer(grains, grains) * twins

        def covariance_of(sums: Floats) -> Floats:
            return np.asarray(both.combined(sums).covariance + sums @ least @ sums.T)

        return cls(list(scores), cost, gain, covariance_of, measure(metric).unit.scale)

    @property
    def covariance(self) -> Floats:
        return self.covariance_of(np.eye(2 * len(self.names)))

    def reach(self, start: int, end: int) -> Floats:
        """The covariance of a step's cost and gain, scaled to the 95% limits."""
        count = len(self.names)
        contrast = np.zeros((2, 2 * count))
        contrast[0, [start, end]] = contrast[1, [count + start, count + end]] = -1, 1
        return Z95**2 * self.covariance_of(contrast)

    def step(self, start: int, end: int) -> tuple[float, float]:
        return self.cost[end] - self.cost[start], self.effect[end] - self.effect[start]

    def ratio(self, start: int, end: int) -> tuple[float, float, float]:
        """Extra cost per extra effect, with Fieller's interval. Unbounded if the gain may be 0."""
        (cost, gain), spread = np.abs(self.step(start, end)), self.reach(start, end)
        a, b, c = gain**2 - spread[1, 1], cost * gain - spread[0, 1], cost**2 - spread[0, 0]
        far = b + np.sqrt(max(b**2 - a * c, 0.0))
        return cost / gain, c / far if c > 0 else 0.0, far / a if a > 0 else np.inf


def _tied(values: Floats, within: float = 1e-9) -> Floats:
    """Makes equal what only rounding sets apart."""
    near = np.abs(values[:, None] - values) <= within * np.abs(values).max()
    return np.asarray(values[near.argmax(axis=1)])


def efficient(plane: Plane) -> list[int]:
    """The policies worth choosing at some willingness to pay, cheapest first."""
    hull: list[int] = []
    for k in np.lexsort((-plane.effect, plane.cost)).tolist():
        if hull and plane.effect[k] <= plane.effect[hull[-1]]:
            continue
        while len(hull) > 1 and plane.ratio(*hull[-2:])[0] > plane.ratio(hull[-1], k)[0]:
            hull.pop()
        hull.append(k)
    return hull


def incremental(plane: Plane) -> pd.DataFrame:
    """Cheapest first. An efficient policy has its ratio against the efficient one before it."""
    hull = efficient(plane)
    before = {later: earlier for earlier, later in pairwise(hull)}

    def row(k: int) -> tuple[str, int | None]:
        if k in hull:
            return (EFFICIENT, before[k]) if k in before else (CHEAPEST, None)
        rivals = [j for j in dict.fromkeys([*hull, *range(len(plane.names))]) if j != k]
        for status in (DOMINATED, SAME):
            for j in rivals:
                if _standing(plane, j, k) == status and (status == DOMINATED or j in hull):
                    return status, j
        return EXTENDED, next(j for j in hull if plane.effect[j] > plane.effect[k])

    order = np.lexsort((-plane.effect, plane.cost)).tolist()
    return _table(plane, [(k, *row(k)) for k in order])


def against(plane: Plane, reference: int) -> pd.DataFrame:
    """Each policy against one. For one that costs less, the ratio is the saving per effect lost."""
    rows = [
        (k, REFERENCE, None) if k == reference else (k, _standing(plane, reference, k), reference)
        for k in range(len(plane.names))
    ]
    return _table(plane, rows)


def _standing(plane: Plane, reference: int, own: int) -> str:
    cost, gain = plane.step(reference, own)
    if cost == 0 and gain == 0:
        return SAME
    if cost * gain > 0:
        return DEARER if cost > 0 else CHEAPER
    return DOMINANT if cost < 0 or gain > 0 else DOMINATED


def _table(plane: Plane, rows: Sequence[tuple[int, str, int | None]]) -> pd.DataFrame:
    def record(k: int, status: str, other: int | None) -> list[object]:
        ratio: tuple[float, ...] = (np.nan,) * 3
        if other is not None and status in (EFFICIENT, DEARER, CHEAPER):
            ratio = plane.ratio(other, k)
        figures = plane.cost[k] * plane.scale, plane.effect[k] * plane.scale
        clear = other is not None and _gain_is_clear(plane, other, k)
        return [*figures, status, "" if other is None else plane.names[other], *ratio, clear]

    columns = ["cost", "effect", "status", "against", "ratio", "lower", "upper", "effects_differ"]
    index = pd.Index([plane.names[k] for k, _, _ in rows], name="policy")
    return pd.DataFrame([record(*row) for row in rows], index=index, columns=columns)


def _gain_is_clear(plane: Plane, start: int, end: int) -> bool:
    gain = plane.step(start, end)[1]
    return bool(gain and gain**2 > plane.reach(start, end)[1, 1])


def usual_willingness(plane: Plane) -> Floats:
    """From nothing to past the last change of choice, unless that lies absurdly far out."""
    spread = np.sqrt(np.diag(plane.covariance)[len(plane.names) :].max())
    typical = np.ptp(plane.cost) / (max(np.ptp(plane.effect), spread) or 1.0) or 1.0
    ratios = [plane.ratio(*step)[0] for step in pairwise(efficient(plane))]
    return np.linspace(0, np.clip(2 * max(ratios, default=0), typical, 12 * typical), 61)


def acceptability(plane: Plane, willingness: Floats) -> pd.DataFrame:
    """The chance that each policy has the highest willingness x effect - cost. Ties share it."""
    cost, effect = _draws(plane)
    index = pd.MultiIndex.from_product([willingness, plane.names], names=["willingness", "policy"])
    values = np.concatenate([_chances(amount * effect - cost) for amount in willingness])
    return pd.DataFrame({"chance": values}, index=index).reset_index()


def value_of_information(plane: Plane, willingness: Floats) -> pd.DataFrame:
    """The best by the estimates, the chance that none beats it, and what it is expected to lose."""
    cost, effect = _draws(plane)

    def row(amount: float) -> tuple[float, str, float, float]:
        best = int(_tied(amount * plane.effect - plane.cost, 1e-12).argmax())
        net = amount * effect - cost
        lost = net.max(axis=1) - net[:, best]
        lost[lost <= _rounding(net)] = 0.0
        return amount, plane.names[best], float((lost == 0).mean()), float(lost.mean())

    columns = ["willingness", "best", "chance", "per_patient"]
    return pd.DataFrame([row(amount) for amount in willingness], columns=columns)


def _draws(plane: Plane) -> list[Floats]:
    """Costs and effects, draws x policies, from the joint normal distribution of the estimates."""
    covariance = plane.covariance
    sizes = np.sqrt(np.diag(covariance))
    sizes = np.where(sizes > 0, sizes, 1.0)  # money and people differ too much in size to mix raw
    roots, axes = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    root = axes * np.sqrt(np.where(roots > 1e-10, roots, 0)) @ axes.T
    noise = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(sizes))) @ root * sizes
    noise = np.vstack([noise, -noise])  # so that the draws' means are the estimates
    return np.split(np.r_[plane.cost, plane.effect] + noise, 2, axis=1)


def _chances(net: Floats) -> Floats:
    best = net >= net.max(axis=1, keepdims=True) - _rounding(net)
    return np.asarray((best / best.sum(axis=1, keepdims=True)).mean(axis=0))


def _rounding(net: Floats) -> float:
    return float(1e-7 * np.ptp(net) + 1e-12 * np.abs(net).max())


def price_map(
    planner: Planner, goal: Goal, pair: tuple[int, int], progress: Progress | None = None
) -> pd.DataFrame:
    """The commonest first test, with the policy learned anew at each pair of prices.

    `share` is of all patients; `first_test` is "" where nobody is tested.
    """
    training, names = planner.training, test_names(planner.training.sample.schema.spec)
    goal = replace(planner.settled(goal), action=ActionRule())  # a recall's threshold stays put
    paid = [price for k in pair if (price := goal.costs[k]) > 0] or [max(goal.costs) or 1.0]
    steps = 11 if len(names) <= 4 and planner.solver(goal.loss).cheap else 6
    axis = [float(f"{price:.2g}") for price in np.geomspace(min(paid) / 4, 3 * max(paid), steps)]
    rows: list[tuple[object, ...]] = []
    for prices in product(axis, axis):
        if progress:
            progress(len(rows) / steps**2, "Learning the policy at other prices")
        costs = goal.prices
        costs[list(pair)] = prices
        first = planner.rules(replace(goal, costs=tuple(costs.tolist())))(training.view, START)
        shares = np.average(first == np.arange(len(names)), 0, training.sample.weight)
        rows.append((*prices, names[shares.argmax()] if shares.any() else "", shares.max()))
    return pd.DataFrame(rows, columns=["first_price", "second_price", "first_test", "share"])
