"""The one door through which pages and the report reach a fit: facts and tidy tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ..audit.audit import Audit, audit
from ..cohort.cohort import Cohort
from ..cohort.spec import Spec
from ..engine.losses import Loss
from ..evaluation import decision_map
from ..evaluation.action_rule import ActionRule
from ..evaluation.paths import PathShares, path_shares
from ..evaluation.quintiles import groups_of
from ..policy.policy import Policy
from .bench import thousand_metrics
from .candidates import Candidate
from .chart_steps import FlowStep, chart_steps
from .comparators.catalogue import ALWAYS_ALL, ALWAYS_STOP, COSTQ, FLOW_CHART, PRACTICE, RATIONED
from .comparators.flow_chart import USUAL_BRANCHES, chart_against_policy, distil
from .comparators.rule import Rule
from .comparison import Comparison, lineup_of
from .scorecard import (
    COUNTS,
    HIGHER,
    LOWER,
    PATH,
    SAME,
    TEST,
    UNCLEAR,
    paths_of,
    scorecard,
    usual_metrics,
)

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
    "TEST",
    "UNCLEAR",
    "USUAL_BRANCHES",
    "Entry",
    "Evidence",
    "Provenance",
]

_ABOUT = {
    PRACTICE: "The tests that each patient really had, read with the same risk models "
    "and rule for acting as the other policies.",
    FLOW_CHART: "A few round cut-offs that follow COST-Q, short enough to print.",
    RATIONED: "Every test for the patients at the highest baseline risk, as far as the "
    "budget goes, and none for the rest.",
    "BOWL": "Backward outcome weighted learning: it classifies patients by the action that "
    "served people like them best, at the same budget or cost weight.",
    "Only-Complete": "Learns step by step from the fully tested patients alone, at the same "
    "budget or cost weight.",
    "One-Time": "Picks each patient's tests once, from the baseline alone, at the same budget or "
    "cost weight.",
}


@dataclass(frozen=True)
class Entry:
    """One policy of a comparison."""

    name: str
    kind: str  # costq, practice, panel, chart, method, rule, pinned, saved or frontier
    about: str  # what it does; "" if its name or its source says that
    source: Policy | Rule | None  # what the user gave, if it is theirs
    tests: list[str]
    paths: list[str]  # those that it takes, shortest first; "none" is no test


@dataclass(frozen=True)
class Provenance:
    """What is needed to get the same figures again."""

    version: str
    method: str
    seed: int
    learners: dict[str, str]  # the class of each that the user gave, by its role
    folds: int
    evaluation_folds: int
    cohort_digest: str
    cost_weight: float | None  # as it was asked for; None under a budget


class Evidence(Comparison):
    """A comparison with what the project's own pages need besides. None of this is public."""

    @classmethod
    def of(cls, comparison: Comparison) -> "Evidence":
        return cls(lineup_of(comparison))

    @property
    def policy(self) -> Policy:
        return self._lineup.policy

    @property
    def cohort(self) -> Cohort:
        return self._lineup.bench.cohort

    @property
    def spec(self) -> Spec:
        return self.policy.spec

    @property
    def tests(self) -> list[str]:
        return self._lineup.fitted.names

    @property
    def binary(self) -> bool:
        return self._lineup.binary

    @property
    def loss(self) -> Loss:
        return self._lineup.criteria.loss

    @property
    def action_rule(self) -> ActionRule:
        return self._lineup.criteria.action_rule

    @property
    def threshold(self) -> float:
        return self._lineup.candidates[0].threshold_in_use(self.action_rule)

    @property
    def effects(self) -> list[str]:
        return self._lineup.effects

    @property
    def entries(self) -> list[Entry]:
        return [
            Entry(c.name, c.kind, _ABOUT.get(c.name, ""), c.source, c.tests, list(paths_of(c)))
            for c in self._lineup.candidates
        ]

    @property
    def usual_metrics(self) -> list[str]:
        return usual_metrics(self.binary)

    @property
    def thousand_metrics(self) -> list[str]:
        return thousand_metrics(self._lineup.candidates)

    @property
    def objective(self) -> str:
        """The measure that the policy was asked to make best."""
        return "total_loss" if self.policy.budget is None else "prediction_loss"

    @property
    def provenance(self) -> Provenance:
        fitted, bench = self._lineup.fitted, self._lineup.bench
        origin, settings = fitted.origin, bench.training.settings
        roles = {r: getattr(settings, r) for r in ("risk", "propensity", "auxiliary", "final")}
        return Provenance(
            origin.version,
            origin.method,
            origin.seed,
            {role: type(own).__name__ for role, own in roles.items() if own is not None},
            settings.folds,
            len(bench.held_out.planners),
            origin.cohort_digest,
            fitted.goal.cost_weight,
        )

    def only(self, names: Iterable[str]) -> "Evidence":
        return Evidence(self._lineup.only(names))

    def leading(self, *, keep: str = "") -> "Evidence":
        return Evidence(self._lineup.leading(keep=keep))

    def adding(self, others: Mapping[str, Policy | Rule]) -> "Evidence":
        return self._with(self._lineup.bench.others(self._lineup.fitted, others))

    def with_rivals(self) -> "Evidence":
        return self._with(self._lineup.bench.rivals(self._lineup.fitted.goal))

    def with_flow_chart(self, branches: int = USUAL_BRANCHES) -> "Evidence":
        return self._with([self._lineup.bench.flow_chart(self._lineup.fitted.goal, branches)])

    def with_frontier(self) -> "Evidence":
        goal = self._lineup.fitted.goal
        return self._with(self._lineup.bench.frontier(goal.loss, goal.prices))

    def table(
        self,
        metrics: Sequence[str],
        reference: str | None = None,
        policies: Iterable[str] | None = None,
    ) -> pd.DataFrame:
        lineup = self._lineup
        chosen = lineup.candidates if policies is None else [*map(lineup.candidate, policies)]
        base = None if reference is None else lineup.candidate(reference)
        return scorecard(chosen, metrics, lineup.criteria, base)

    def affordable_panels(self) -> pd.DataFrame:
        panels = [own.name for own in self._lineup.candidates if own.kind == "panel"]
        if (budget := self.policy.budget) is not None:
            costs = self.table(["cost"], policies=panels)["estimate"].droplevel("metric")
            panels = list(costs.index[costs <= budget * (1 + 1e-9)])
        gaps = self.table([self.objective], self.policies[0], panels).droplevel("metric")
        return gaps.sort_values("estimate", kind="stable")

    @property
    def best_panel(self) -> str:
        return str(self.affordable_panels().index[0])

    def path_shares(self) -> PathShares:
        groups = groups_of(self.cohort, self._lineup.bench.training.view)
        return path_shares(self._lineup.candidates[0].evaluation, groups)

    def first_tests(self) -> list[int]:
        return decision_map.first_tests(self._lineup.fitted, self._lineup.bench.training.view)

    def result_columns(self, test: int) -> list[int]:
        view = self._lineup.bench.training.view
        return decision_map.result_columns(self._lineup.fitted, view, test)

    def decision_map(self, test: int, column: int | None) -> decision_map.DecisionMap:
        view = self._lineup.bench.training.view
        groups = groups_of(self.cohort, view)
        return decision_map.decision_map(self._lineup.fitted, view, groups, test, column)

    def flow_chart(self, branches: int = USUAL_BRANCHES) -> list[FlowStep]:
        chart = distil(self._lineup.bench.held_out.whole, self._lineup.fitted.goal, branches)
        return chart_steps(chart, self.cohort)

    def audit(self) -> Audit:
        return audit(self.cohort, random_state=self.provenance.seed)

    def chart_against_policy(self, branches: int = USUAL_BRANCHES) -> pd.DataFrame:
        held_out, goal = self._lineup.bench.held_out, self._lineup.fitted.goal
        return chart_against_policy(held_out, goal, self.cost_weight, branches)

    def column_marks(self, position: int) -> tuple[float, ...]:
        """A numeric column's lowest, middling and highest values in the records."""
        return tuple(self._lineup.fitted.risks.encoder.codings[position].marks)

    def _with(self, added: Sequence[Candidate]) -> "Evidence":
        return Evidence(replace(self._lineup, candidates=(*self._lineup.candidates, *added)))
