"""The few means of a followed policy from which every measure is made."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..cohort.schema import Schema
from ..engine.graph import test_names
from ..engine.losses import Loss
from ..engine.solving.action import ActionRule
from ..engine.solving.consequences import Consequences
from ..engine.solving.goal import Goal, amount
from ..engine.solving.rules import path_name, tests_on
from ..policy.fitted import FittedPolicy
from ..wording import loose
from .estimate import Estimate
from .held_out import PolicyEvaluation
from .paths import path_estimates
from .trajectories import Terms, Trajectories


@dataclass(frozen=True)
class Criteria:
    """What all the policies of one table are judged by."""

    binary: bool
    loss: Loss
    cost_weight: float | Floats  # one for all, or one for each policy of an evaluation
    action_rule: ActionRule
    consequences: Consequences | None
    tests: list[str]  # in the order of the consequences' harms

    @classmethod
    def of(cls, fitted: FittedPolicy, cost_weight: float | None = None) -> "Criteria":
        """A policy's own, unless a user gave another `cost_weight`."""
        own = fitted.cost_weight if cost_weight is None else amount(cost_weight, "The cost weight")
        return cls.for_goal(fitted.schema, fitted.goal, own)

    @classmethod
    def for_goal(cls, schema: Schema, goal: Goal, cost_weight: float | Floats) -> "Criteria":
        names = test_names(schema.spec)
        return cls(schema.binary, goal.loss, cost_weight, goal.action, goal.consequences, names)


@dataclass(frozen=True)
class Score:
    """Each is per patient, with a column for each policy, or for each group of `members`."""

    evaluation: PolicyEvaluation
    prices: Floats
    criteria: Criteria
    members: Floats | None = None  # rows x groups, 0 or 1

    def at_recall(self, recall: float) -> "Score":
        return replace(self, criteria=replace(self.criteria, action_rule=ActionRule(recall)))

    def known(self, values: Floats) -> Estimate:
        """The mean of what is known for everyone."""
        return self._by_group(self.evaluation.population.estimate(values[:, None]))

    def at_end(self, value: Callable[[Floats, Floats], Floats]) -> Estimate:
        """The mean of a `value` of the outcome and the final risk."""
        return self._once(value, lambda: self.evaluation.mean_at_end(value))

    def orders(self, test: str) -> Estimate:
        """The share of patients who have a test, held out."""
        counted = np.array([float(loose(name) == loose(test)) for name in self.evaluation.tests])
        ordered = self._once(
            ("orders", test), lambda: self.evaluation.mean(lambda own: own.spending(counted))
        )
        return ordered if self.members is None else ordered.within(1.0)

    def spent(self, prices: Floats) -> Estimate:
        return _summed([self.orders(test) for test in self.evaluation.tests], prices)

    @property
    def cost(self) -> Estimate:
        return self.spent(self.prices)

    def lost(self, loss: Callable[[Floats, Floats], Floats]) -> Estimate:
        """Weighting can overshoot, so this is at least what the patients followed really lost."""
        (risks, followed), outcome = self.evaluation.endings(), self.evaluation.outcome[:, None]
        seen = np.where(followed > 0, loss(outcome, np.where(followed > 0, risks, 0.5)), 0.0)
        least = self._by_group(self.evaluation.population.estimate(seen)).value
        return self.at_end(loss).at_least(least)

    @cached_property
    def loss(self) -> Estimate:
        """Records with no mistake do not show that there will be none."""
        return self.lost(self.criteria.loss).at_least(self.mistake / 2)

    @property
    def mistake(self) -> Floats:
        """About what one patient who is judged quite wrongly adds to a yes-or-no outcome's loss."""
        threshold = self.criteria.loss.threshold
        size = 1.0 if threshold is None else min(threshold, 1 - threshold)
        return (size if self.criteria.binary else 0.0) / self.patients()

    @property
    def trails(self) -> dict[int, Estimate]:
        """The share of everyone who ends on each, under the policy learned from all."""
        return self.evaluation.once("paths", lambda: path_estimates(self.evaluation))

    @cached_property
    def paths(self) -> dict[str, Estimate]:
        tests = self.evaluation.tests
        return {path_name(tests, trail) or "none": own for trail, own in self.trails.items()}

    def having(self, test: str) -> Estimate:
        """The share whose path holds a test."""
        tests = self.evaluation.tests
        holds = [test in (tests[own] for own in tests_on(trail)) for trail in self.trails]
        return _summed(list(self.trails.values()), holds)

    @cached_property
    def one(self) -> Estimate:
        return self.known(np.ones(len(self.evaluation.outcome)))

    @cached_property
    def cases(self) -> Estimate:
        return self.known(self.evaluation.outcome)

    @cached_property
    def found(self) -> Estimate:
        return self._acted_on(1).within(self.cases.value)

    @cached_property
    def needless(self) -> Estimate:
        return self._acted_on(0).within(1 - self.cases.value)

    @property
    def missed(self) -> Estimate:
        return self.cases - self.found

    @property
    def spared(self) -> Estimate:
        """Those without the disease who do not have the procedure."""
        return self.one - self.cases - self.needless

    @property
    def recall(self) -> Estimate:
        return self.found / self.cases

    @property
    def specificity(self) -> Estimate:
        return self.spared / (self.one - self.cases)

    @cached_property
    def cells(self) -> list[Estimate]:
        """In the order of the consequences."""
        return [self.found, self.missed, self.needless, self.spared]

    @property
    def consequences(self) -> Consequences:
        assert self.criteria.consequences, "only measures that apply are asked for"
        return self.criteria.consequences

    @property
    def later_cost(self) -> Estimate:
        return _summed(self.cells, self.consequences.cost)

    @property
    def total_cost(self) -> Estimate:
        return self.cost + self.later_cost

    @property
    def health(self) -> Estimate:
        harm = _summed([*map(self.orders, self.criteria.tests)], self.consequences.harms)
        return _summed(self.cells, self.consequences.health) - harm

    @cached_property
    def net_monetary_benefit(self) -> Estimate:
        return self.health * (self.consequences.willingness or 0.0) - self.total_cost

    @property
    def threshold(self) -> float:
        """The first policy's, for new patients; NaN if nothing is acted on."""
        return float(self.evaluation.thresholds(self.criteria.action_rule)[-1, 0])

    def patients(self, outcome: int | None = None) -> Floats:
        """How many there are, counted in patients with this outcome, whose weights may differ."""
        everyone = np.ones(len(self.evaluation.outcome))
        like = everyone if outcome is None else 1.0 * (self.evaluation.outcome == outcome)
        members = everyone[:, None] if self.members is None else self.members
        return self.evaluation.population.count(members, like)

    def _acted_on(self, outcome: int) -> Estimate:
        """The share of everyone who has this outcome and the procedure."""
        evaluation, rule = self.evaluation, self.criteria.action_rule

        def terms(trajectories: Trajectories) -> Terms:
            fold = -1 if trajectories is evaluation.final else evaluation.population.fold
            own = evaluation.outcome[:, None] == outcome
            least = np.where(own, evaluation.thresholds(rule)[fold], np.inf)
            return trajectories.at_end(lambda rows, risk: 1.0 * (risk >= least[rows]))

        cases = evaluation.outcome[:, None] if outcome else None
        return self._once((rule, outcome), lambda: evaluation.mean(terms).with_drift_limited(cases))

    def _once(self, key: Hashable, work_out: Callable[[], Estimate]) -> Estimate:
        return self._by_group(self.evaluation.once(key, work_out))

    def _by_group(self, estimate: Estimate) -> Estimate:
        if self.members is None:
            return estimate
        return estimate * self.members / self.evaluation.population.estimate(self.members)


def _summed(parts: Sequence[Estimate], factors: Iterable[float]) -> Estimate:
    first, *rest = (part * float(factor) for part, factor in zip(parts, factors, strict=True))
    return sum(rest, first)
