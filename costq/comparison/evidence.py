"""The one door through which pages and the report reach a fit: facts and tidy tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..arrays import Floats
from ..audit.audit import Audit, audit_of
from ..cohort.cohort import Cohort
from ..cohort.spec import Spec
from ..engine.losses import Loss
from ..engine.solving.action import ActionRule
from ..engine.solving.consequences import Consequences
from ..errors import InputError
from ..evaluation import decision_map
from ..evaluation.measures import COMPARE, COUNTS, PATH, TEST, metrics_in
from ..evaluation.paths import PathShares, path_shares
from ..evaluation.scorecard import HIGHER, LOWER, SAME, UNCLEAR, gap
from ..policy.policy import Policy
from ..progress import Progress, stretch
from .answer import SMALLER, Answer, objective, panels_within, worthwhile_budget
from .chart_steps import FlowStep, chart_steps
from .comparators.catalogue import ALWAYS_ALL, ALWAYS_STOP, COSTQ, PRACTICE
from .comparators.flow_chart import USUAL_BRANCHES, agreement, distil
from .comparators.rule import Rule
from .comparison import Comparison
from .corrections import corrections_in
from .evaluator import Entry
from .firmness import Firmness
from .what_if import Parameter

__all__ = [
    "ALWAYS_ALL",
    "ALWAYS_STOP",
    "COSTQ",
    "COUNTS",
    "HIGHER",
    "LOWER",
    "PATH",
    "PRACTICE",
    "SAME",
    "SMALLER",
    "TEST",
    "UNCLEAR",
    "USUAL_BRANCHES",
    "ActionRule",
    "Answer",
    "Entry",
    "Evidence",
    "FitSummary",
]

_PANELS_SHOWN = 4


@dataclass(frozen=True)
class FitSummary:
    """What is needed to get the same figures again."""

    version: str
    method: str
    seed: int
    learners: dict[str, str]  # the class of each that the user gave, by its role
    folds: int
    evaluation_folds: int
    cohort_digest: str
    goal: dict[str, Any]  # the keywords of `CostQ.policy`


@dataclass(frozen=True, eq=False)
class Refitted:
    firmness: Firmness
    curve: pd.DataFrame  # as `Comparison.learning_curve` gives it
    lead: Floats  # COST-Q less no test in the curve's measure, and that difference's interval


class Evidence(Comparison):
    """A comparison with what the project's own pages need besides. None of this is public."""

    @classmethod
    def of(cls, comparison: Comparison) -> "Evidence":
        if not isinstance(comparison, Comparison):
            raise InputError(
                f"Expected a comparison and got {type(comparison).__name__}. Make one with "
                "model.compare(policy)."
            )
        own = comparison
        return cls(own._evaluator, own._policy, own._entries, own._criteria)

    @property
    def policy(self) -> Policy:
        return self._policy

    @property
    def cohort(self) -> Cohort:
        return self._evaluator.cohort

    @property
    def spec(self) -> Spec:
        return self._policy.spec

    @property
    def tests(self) -> list[str]:
        return self._fitted.names

    @property
    def binary(self) -> bool:
        return self._criteria.binary

    @property
    def loss(self) -> Loss:
        return self._criteria.loss

    @property
    def action_rule(self) -> ActionRule:
        return self._criteria.action_rule

    @property
    def consequences(self) -> Consequences | None:
        return self._criteria.consequences

    @property
    def threshold(self) -> float:
        return self._scores[COSTQ].threshold

    @property
    def effects(self) -> list[str]:
        """What spending on tests can be weighed against, the most telling first."""
        return self._effects

    @property
    def entries(self) -> list[Entry]:
        return list(self._entries)

    @property
    def usual_metrics(self) -> list[str]:
        return metrics_in(COMPARE, self._criteria)

    @property
    def thousand_metrics(self) -> list[str]:
        return self._thousand_metrics

    @property
    def objective(self) -> str:
        """The measure that the policy was asked to make best."""
        return objective(self._fitted.goal)

    @property
    def provenance(self) -> FitSummary:
        origin, settings = self._fitted.origin, self._evaluator.training.settings
        roles = {r: getattr(settings, r) for r in ("risk", "propensity", "auxiliary", "final")}
        return FitSummary(
            origin.version,
            origin.method,
            origin.seed,
            {role: type(own).__name__ for role, own in roles.items() if own is not None},
            settings.folds,
            len(self._evaluator.held_out.planners),
            origin.cohort_digest,
            self._fitted.goal.keywords(self.tests),
        )

    def only(self, names: Iterable[str]) -> "Evidence":
        """COST-Q stays too."""
        kept = {COSTQ, *names}
        return self._of([entry for entry in self._entries if entry.name in kept])

    def leading(self, *, keep: str = "") -> "Evidence":
        """Of many fixed panels only no test, all tests, `keep`, and the best by total loss."""
        rest = [name for name in self._panels if name not in (ALWAYS_STOP, ALWAYS_ALL, keep)]
        if len(rest) <= _PANELS_SHOWN + 2:
            return self
        totals = self.table(["total_loss"], policies=rest)["estimate"].droplevel("metric")
        return self.only(set(self.policies) - set(totals.sort_values().index[_PANELS_SHOWN:]))

    def adding(self, others: Mapping[str, Policy | Rule]) -> "Evidence":
        return self._of([*self._entries, *self._evaluator.others(self._fitted, others)])

    def with_rivals(self, progress: Progress | None = None) -> "Evidence":
        return self._of([*self._entries, *self._evaluator.rivals(self._fitted.goal, progress)])

    def with_flow_chart(self, branches: int = USUAL_BRANCHES) -> "Evidence":
        return self._of([*self._entries, self._evaluator.flow_chart(self._fitted.goal, branches)])

    def with_frontier(self) -> "Evidence":
        return self._of([*self._entries, *self._evaluator.frontier_entries(self._fitted.goal)])

    def table(
        self,
        metrics: Sequence[str],
        reference: str | None = None,
        policies: Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Any measures by policy and metric, as `measures` gives the usual ones."""
        return self._table(metrics, reference, policies)

    @property
    def best_panel(self) -> str:
        return self._affordable[0]

    @property
    def cheapest_panel(self) -> str:
        """The best of the cheapest that order a test."""
        panels = {name: self._scores[name] for name in self._panels if name != ALWAYS_STOP}
        least = min(float(own.cost.value[0]) for own in panels.values())
        return panels_within(panels, self.objective, max(least, 0.0))[0]

    @property
    def toughest_beaten(self) -> str:
        return self._toughest_beaten

    @property
    def corrected_for(self) -> list[str]:
        return corrections_in(self._evaluator.ordering.screening)

    def refitted(self, progress: Progress | None = None) -> Refitted:
        """The slow part, which only a reader's request starts."""
        return Refitted(
            self.firmness(progress=stretch(progress, 0.0, 0.75)),
            self.learning_curve(progress=stretch(progress, 0.75, 1.0)),
            gap(self._scores[COSTQ], self._scores[ALWAYS_STOP], self.objective),
        )

    def worthwhile_budget(self) -> float:
        """The budget to open at, whatever this policy's own; 0 if no spending helps."""
        return worthwhile_budget(self._evaluator, self._fitted.goal)

    def parameters(self) -> dict[str, Parameter]:
        """The prices and consequences that a tornado moves."""
        return self._parameters()

    def path_shares(self) -> PathShares:
        return path_shares(self._entries[0].evaluation, self._evaluator.risk_groups)

    def first_tests(self) -> list[int]:
        training = self._evaluator.training
        return decision_map.first_tests(self._fitted, training.view, training.sample.weight)

    def result_columns(self, test: int) -> list[int]:
        return decision_map.result_columns(self._fitted, self._evaluator.training.view, test)

    def decision_map(self, test: int, column: int | None) -> decision_map.DecisionMap:
        view, groups = self._evaluator.training.view, self._evaluator.risk_groups
        return decision_map.decision_map(self._fitted, view, groups, test, column)

    def flow_chart(self, branches: int = USUAL_BRANCHES) -> list[FlowStep]:
        chart = distil(self._evaluator.held_out.whole, self._fitted.goal, branches)
        return chart_steps(chart, self.cohort)

    def chart_agreement(self, branches: int = USUAL_BRANCHES) -> list[float]:
        return list(agreement(self._evaluator.held_out, self._fitted.goal, branches))

    def audit(self) -> Audit:
        return audit_of(self._evaluator.ordering)

    def column_marks(self, position: int) -> tuple[float, ...]:
        """A numeric column's lowest, middling and highest values in the records."""
        return tuple(self._fitted.risks.encoder.codings[position].marks)

    @property
    def _panels(self) -> list[str]:
        return [entry.name for entry in self._entries if entry.kind == "panel"]

    @property
    def _affordable(self) -> list[str]:
        panels = {name: self._scores[name] for name in self._panels}
        return panels_within(panels, self.objective, self.policy.budget)

    def _of(self, entries: Sequence[Entry]) -> "Evidence":
        return Evidence(self._evaluator, self._policy, entries, self._criteria)
