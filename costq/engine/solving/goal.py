"""What a user asks of a policy: prices, a budget or a cost weight, and a loss."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real
from typing import cast

import numpy as np

from ...arrays import Floats
from ...cohort.schema import Schema
from ...errors import InputError
from ..graph import test_names
from ..losses import LOSSES, Loss

_LARGEST = 1e15


@dataclass(frozen=True)
class Goal:
    costs: tuple[float, ...]
    loss: Loss
    budget: float | None = None
    cost_weight: float | None = None

    @property
    def prices(self) -> Floats:
        return np.array(self.costs)


def read_goal(
    schema: Schema,
    *,
    budget: float | None = None,
    cost_weight: float | None = None,
    costs: Mapping[str, float] | None = None,
    loss: str | None = None,
    threshold: float | None = None,
) -> Goal:
    if (budget is None) == (cost_weight is None):
        raise InputError(
            "Give exactly one of budget (mean spending per patient) and cost_weight (the loss "
            "that one unit of spending is worth)."
        )
    return Goal(
        read_costs(schema, costs),
        read_loss(schema, loss, threshold),
        None if budget is None else amount(budget, "The budget"),
        None if cost_weight is None else amount(cost_weight, "The cost weight"),
    )


def amount(value: object, what: str) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not 0 <= cast(float, value) <= _LARGEST
    ):
        raise InputError(f"{what} is {value!r:.40}. Give a number from 0 to {_LARGEST:g}.")
    return float(value)


def find_test(schema: Schema, name: object, where: str) -> int:
    """A test's position. As in files, letter case and stray spaces make no difference."""
    names = test_names(schema.spec)
    for position, known in enumerate(names):
        if known.casefold() == str(name).strip().casefold():
            return position
    near = get_close_matches(str(name), names, n=1)
    mend = f"Did you mean {near[0]!r}?" if near else f"The tests are {', '.join(names)}."
    raise InputError(f"{where} names {name!r}, which is not a test. {mend}")


def read_costs(schema: Schema, costs: Mapping[str, float] | None) -> tuple[float, ...]:
    """The spec's prices, with those given in their place."""
    if not isinstance(costs, Mapping | None):
        raise InputError(f"costs is {costs!r}. Give a mapping from test names to prices.")
    prices = [float(test.cost) for test in schema.spec.tests]
    for name, price in (costs or {}).items():
        prices[find_test(schema, name, "A price")] = amount(price, f"The price of {name}")
    return tuple(prices)


def read_loss(schema: Schema, name: str | None, threshold: float | None) -> Loss:
    name = ("log" if schema.binary else "squared") if name is None else name
    if name not in LOSSES:
        raise InputError(f"The loss is {name!r}. Choose one of {', '.join(LOSSES)}.")
    if name != "squared" and not schema.binary:
        raise InputError(
            f"The {name} loss needs a yes-or-no outcome, and {schema.spec.outcome!r} is "
            "continuous. Use the squared loss."
        )
    if name != "decision":
        if threshold is not None:
            raise InputError(
                f"A threshold of {threshold!r} was given with the {name} loss, which has none. "
                "Choose the decision loss, or leave the threshold out."
            )
        return Loss(name)
    if not isinstance(threshold, Real) or not 0 < float(threshold) < 1:
        raise InputError(
            f"The threshold is {threshold!r}. The decision loss needs the risk at which you would "
            "act, between 0 and 1: 0.1 for 10%."
        )
    return Loss(name, float(threshold))
