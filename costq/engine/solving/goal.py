"""What a user asks of a policy: what its tests are bought for, at what prices, and when to act."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any, cast

import numpy as np

from ...arrays import Floats
from ...cohort.consequences import CELLS, read_cells
from ...cohort.schema import Schema
from ...errors import InputError
from ..graph import test_names
from ..losses import LOSSES, Loss
from .action import ActionRule, read_action_rule
from .consequences import Consequences

UNSETTLED = Loss("decision", 0.5)  # stands in until a recall's search finds the threshold
_LARGEST = 1e15


@dataclass(frozen=True)
class Goal:
    costs: tuple[float, ...]
    loss: Loss
    budget: float | None = None
    cost_weight: float | None = None  # beside a budget, the least that the search may find
    action: ActionRule = field(default_factory=ActionRule)
    consequences: Consequences | None = None
    for_value: bool = False  # learned for the consequences; otherwise they are only counted

    @property
    def prices(self) -> Floats:
        return np.array(self.costs)

    @property
    def seeks_threshold(self) -> bool:
        """Whether the loss's own threshold is learned, anew from each set of records."""
        return self.loss.name == "decision" and self.action.recall is not None

    @property
    def levies(self) -> Floats:
        """What each test is charged beside its price, in units of loss."""
        if not (self.for_value and self.consequences):
            return np.zeros(len(self.costs))
        if self.consequences.foregone:
            return np.full(len(self.costs), np.inf)
        return self.consequences.harm_prices / self.consequences.stake

    def charges(self, weights: Floats) -> Floats:
        """Tests x cost weights, in units of loss."""
        return np.outer(self.prices, weights) + self.levies[:, None]

    def keywords(self, names: list[str]) -> dict[str, Any]:
        """Those that ask `CostQ.policy` for it, given the tests' names."""
        asked: dict[str, Any] = {
            "budget": self.budget,
            "costs": dict(zip(names, self.costs, strict=True)),
        }
        if not self.for_value:
            asked |= {"cost_weight": self.cost_weight, "loss": self.loss.name, **vars(self.action)}
        if values := self.consequences:
            asked["consequences"] = values.cells if self.for_value else None
            asked["willingness"] = values.willingness
            asked["harms"] = (
                dict(zip(names, values.harms, strict=True)) if any(values.harms) else None
            )
        return {keyword: value for keyword, value in asked.items() if value is not None}

    def at_weight(self, cost_weight: float) -> "Goal":
        return replace(self, budget=None, cost_weight=float(cost_weight))

    def at_most_spending(self) -> "Goal":
        """With no budget, and at the lowest cost weight that it allows: the frontier's far end."""
        least = 1 / self.consequences.stake if self.for_value and self.consequences else 0.0
        return replace(self.at_weight(least), loss=UNSETTLED if self.seeks_threshold else self.loss)

    def repriced(
        self, *, costs: Sequence[float] | None = None, consequences: Consequences | None = None
    ) -> "Goal":
        """The same goal at other prices or consequences, which must put something at stake."""
        goal = replace(
            self,
            costs=self.costs if costs is None else tuple(map(float, costs)),
            consequences=consequences or self.consequences,
        )
        if not (goal.for_value and consequences):
            return goal
        threshold = consequences.threshold
        # If no test can matter none is ordered, and any loss will do to describe the risks.
        loss = Loss("log") if consequences.foregone else Loss("decision", threshold)
        action = ActionRule(threshold=threshold)
        return replace(goal, loss=loss, cost_weight=1 / consequences.stake, action=action)


def read_goal(
    schema: Schema, *, budget: float | None = None, cost_weight: float | None = None, **aim: Any
) -> Goal:
    """From the keywords of `CostQ.policy`."""
    goal = read_aim(schema, cost_weight=cost_weight, **aim)
    if not goal.for_value and (budget is None) == (cost_weight is None):
        raise InputError(
            "Give exactly one of budget (mean spending per patient) and cost_weight (the loss "
            "that one unit of spending is worth), or give the consequences."
        )
    return replace(goal, budget=None if budget is None else amount(budget, "The budget"))


def read_aim(
    schema: Schema,
    *,
    cost_weight: float | None = None,
    costs: Mapping[str, float] | None = None,
    loss: str | None = None,
    threshold: float | None = None,
    recall: float | None = None,
    confidence: float | None = None,
    consequences: Mapping[str, Mapping[str, float]] | None = None,
    willingness: float | None = None,
    harms: Mapping[str, float] | None = None,
) -> Goal:
    """A goal but for its budget. The spec's consequences are the goal unless another is named."""
    action = read_action_rule(schema, recall, threshold, confidence)
    others = {"threshold": threshold, "recall": recall, "cost_weight": cost_weight}
    others["loss"] = None if loss == "decision" else cast(Any, loss)
    named = [name for name, value in others.items() if value is not None]
    if named and consequences is not None:
        raise InputError(
            f"The consequences settle the loss, the threshold and the cost weight, so {named[0]} "
            "cannot be given too. Leave one of the two out."
        )
    values = _read_consequences(schema, consequences, willingness, harms, needed=not named)
    prices = read_costs(schema, costs)
    if values and not named:
        return Goal(prices, UNSETTLED, for_value=True).repriced(consequences=values)
    weight = None if cost_weight is None else amount(cost_weight, "The cost weight")
    return Goal(prices, read_loss(schema, loss, action), None, weight, action, values)


def _read_consequences(
    schema: Schema, given: Any, willingness: float | None, harms: Any, *, needed: bool
) -> Consequences | None:
    """Those given, or else the spec's; None if there are none, or unneeded ones lack a part."""
    spec, asked = schema.spec, willingness is not None or bool(harms)
    stated = given is not None or bool(spec.consequences)
    if (stated or asked) and not schema.binary:
        raise InputError(
            f"Consequences, a willingness and harms need a yes-or-no outcome, and {spec.outcome!r} "
            "is continuous. Leave them out."
        )
    if not stated:
        if asked:
            raise InputError(
                "A willingness or a harm counts only beside the consequences of finding and "
                "missing a case. Give those too, in the spec or as `consequences`."
            )
        return None
    cells = spec.consequences if given is None else read_cells(given, "`consequences`")
    cost, health = (
        tuple(cells.get(cell, {}).get(part, 0.0) for cell in CELLS) for part in ("cost", "health")
    )
    paid = spec.willingness if willingness is None else amount(willingness, "The willingness")
    harmed = _by_test(schema, "harm", [test.harm for test in spec.tests], harms)
    if paid is None and any((*health, *harmed)):
        if not needed:
            return None
        raise InputError(
            "Health or a test's harm is given, with no willingness. Give `willingness`: the most "
            "that you would pay for one unit of health, in the unit of the prices."
        )
    return _unswapped(Consequences(cost, health, paid, harmed))


def _unswapped(values: Consequences) -> Consequences:
    if values.gain > 0 or values.harm > 0:
        return values
    if not values.stake:
        raise InputError(
            "Under these consequences the procedure makes no difference to anyone. Give at least "
            "the cost of a missed case, and that of a needless procedure."
        )
    raise InputError(
        f"Under these consequences a found case is worth no more than a missed one "
        f"({values.gain + 0:+,.6g}), and a spared patient no more than one with a needless "
        f"procedure ({values.harm + 0:+,.6g}). Are the cells swapped, or the costs' signs?"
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
    return _by_test(schema, "price", [test.cost for test in schema.spec.tests], costs)


def _by_test(schema: Schema, what: str, usual: list[float], given: Any) -> tuple[float, ...]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"The {what}s are {given!r}. Give a mapping from test names to {what}s.")
    for name, value in (given or {}).items():
        usual[find_test(schema, name, f"A {what}")] = amount(value, f"The {what} of {name}")
    return tuple(map(float, usual))


def read_loss(schema: Schema, name: str | None = None, action: ActionRule | None = None) -> Loss:
    name = ("log" if schema.binary else "squared") if name is None else name
    if name not in LOSSES:
        raise InputError(f"The loss is {name!r}. Choose one of {', '.join(LOSSES)}.")
    if name != "squared" and not schema.binary:
        raise InputError(
            f"The {name} loss needs a yes-or-no outcome, and {schema.spec.outcome!r} is "
            "continuous. Use the squared loss."
        )
    if name != "decision":
        return Loss(name)
    if not action:
        raise InputError(
            "The decision loss needs a threshold, the risk between 0 and 1 at which you would act, "
            "or a recall, the share of the cases to find."
        )
    return UNSETTLED if action.threshold is None else Loss(name, action.threshold)
