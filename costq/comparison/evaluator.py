"""Following policies through one model's outer folds, each only once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from ..arrays import Floats
from ..audit.ordering import Ordering
from ..engine.graph import START
from ..engine.memo import Memo
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.solving.rules import Decide, path_name
from ..errors import InputError
from ..evaluation.held_out import HeldOut, PolicyEvaluation
from ..evaluation.quintiles import RiskGroups, risk_groups
from ..evaluation.validation import ABOUT_POLICY, evaluate_elsewhere
from ..notes import Note
from ..policy.fitted import FittedPolicy
from ..policy.policy import Policy, fitted_policy
from ..progress import Progress
from ..wording import loose
from .comparators import catalogue
from .comparators.catalogue import COSTQ, FLOW_CHART, PRACTICE, Comparator
from .comparators.flow_chart import USUAL_BRANCHES, distil
from .comparators.rivals import rivals
from .comparators.rule import Rule, rule_decide
from .corrections import corrections_in, fit_uncorrected

_ROWS_KEPT = 400_000  # over all the policies kept; a row takes a few hundred bytes
_PRACTICE = (
    "The tests that each patient really had, read with the same risk models and rule for acting "
    "as the other policies."
)
_CHART = "A few round cut-offs that follow COST-Q, short enough to print."


@dataclass(frozen=True, eq=False)
class Entry:
    """One policy of a comparison."""

    name: str
    kind: str  # costq, practice, panel, chart, method, rule, pinned, saved or frontier
    evaluation: PolicyEvaluation
    prices: Floats
    about: str = ""  # what it does, unless its name or its source says so
    source: Policy | Rule | None = None  # what the user gave, if it is theirs
    notes: tuple[Note, ...] = ()

    @property
    def tests(self) -> list[str]:
        return self.evaluation.tests

    @property
    def paths(self) -> list[str]:
        """Those that it takes, shortest first; "none" is no test."""
        return [path_name(self.tests, t) or "none" for t in self.evaluation.in_use.trails()]


class Evaluator:
    def __init__(self, ordering: Ordering, held_out: HeldOut, threads: int) -> None:
        self.ordering, self.cohort, self.threads = ordering, ordering.cohort, threads
        self.held_out, self.training = held_out, held_out.whole.training
        self._policies = Memo(int(np.clip(_ROWS_KEPT // len(self.cohort), 12, 96)))
        self._sets = Memo(4)  # of several policies each
        self.small_answers = Memo(64)
        self.tilted = Memo(4)
        self._fixed = Memo(3)  # what no goal affects

    @property
    def risk_groups(self) -> RiskGroups:
        view, weight = self.training.view, self.training.sample.weight
        return self._fixed("groups", lambda: risk_groups(self.cohort, view.risk(START), weight))

    @property
    def uncorrected(self) -> HeldOut:
        """The fit without the corrections for testing and for verification."""
        screening = self.ordering.screening
        if not corrections_in(screening):
            return self.held_out
        return self._fixed("uncorrected", lambda: fit_uncorrected(screening, self.held_out))

    def costq(self, goal: Goal) -> Entry:
        def follow() -> PolicyEvaluation:
            return self.held_out.evaluate(lambda planner: planner.rules(goal))

        return Entry(COSTQ, "costq", self._policies(goal, follow), goal.prices)

    def standards(self, prices: Floats) -> list[Entry]:
        """Current practice, then every fixed panel from no test to the most."""

        def follow() -> list[Entry]:
            practice = Entry(
                PRACTICE, "practice", self.held_out.current_practice(), prices, _PRACTICE
            )
            panels = catalogue.fixed_panels(self.training)
            return [practice, *(self._enter(panel, prices) for panel in panels)]

        return [replace(entry, prices=prices) for entry in self._fixed("standards", follow)]

    def rivals(self, goal: Goal, progress: Progress | None = None) -> list[Entry]:
        def learn() -> Iterator[Entry]:
            found = rivals(self.training, goal)
            steps, done = len(found) * (len(self.held_out.planners) + 1), count()

            def told(rival: Comparator, planner: Planner) -> Decide:
                if progress:
                    progress(next(done) / steps, f"Learning {rival.name}")
                return rival.learn(planner)

            for rival in found:
                yield self._enter(replace(rival, learn=partial(told, rival)), goal.prices)

        return self._sets(goal, lambda: list(learn()))

    def flow_chart(self, goal: Goal, branches: int = USUAL_BRANCHES) -> Entry:
        chart = Comparator(FLOW_CHART, "chart", lambda own: distil(own, goal, branches), _CHART)
        return self._policies((goal, branches), lambda: self._enter(chart, goal.prices))

    def others(
        self, fitted: FittedPolicy, others: Mapping[str, Policy | Rule] | None
    ) -> list[Entry]:
        """Beside `fitted`: a user's rules, the same model at other settings, and saved policies."""
        if not isinstance(others, Mapping | None):
            raise InputError("others must map names to policies or rules: {'Guideline': rule}.")
        return [
            replace(self._other(fitted, other), name=str(name), source=other)
            for name, other in (others or {}).items()
        ]

    def frontier(self, goal: Goal) -> tuple[Floats, PolicyEvaluation]:
        """Cost weights and their policies, from no spending to the most that helps."""
        weights = self.held_out.whole.spread_of_weights(goal)
        return weights, self.held_out.evaluate(lambda p: p.rules_at(goal, weights), len(weights))

    def frontier_entries(self, goal: Goal) -> list[Entry]:
        goal, prices = goal.at_most_spending(), goal.prices

        def follow() -> list[Entry]:
            weights, evaluation = self.frontier(goal)
            return [
                Entry(f"Cost weight {weight:.6g}", "frontier", evaluation.column(k), prices)
                for k, weight in enumerate(weights)
            ]

        return self._sets(("frontier", goal), follow)

    def _enter(self, comparator: Comparator, prices: Floats) -> Entry:
        evaluation = self.held_out.evaluate(comparator.learn)
        return Entry(comparator.name, comparator.kind, evaluation, prices, comparator.about)

    def _rule(self, rule: Rule) -> PolicyEvaluation:
        decide = rule_decide(rule, self.training)
        return self.held_out.evaluate(lambda _: decide)

    def _other(self, fitted: FittedPolicy, other: Policy | Rule) -> Entry:
        prices = fitted.goal.prices
        if isinstance(other, Rule):
            return Entry("", "rule", self._policies(other, lambda: self._rule(other)), prices)
        own = fitted_policy(other)
        if own.origin.model_digest == fitted.origin.model_digest:
            return replace(self.costq(own.goal), kind="pinned")
        # It decides as it always did, but what it orders costs what it costs here.
        fold = self.held_out.cohort.population.fold
        evaluation, notes = self._policies(
            other, lambda: evaluate_elsewhere(own, self.cohort, fold)
        )
        local = dict(zip(map(loose, fitted.names), prices, strict=True))
        prices = np.array([local[loose(test)] for test in evaluation.tests])
        notes = tuple(note for note in notes if note.code in ABOUT_POLICY)
        return Entry("", "saved", evaluation, prices, notes=notes)
