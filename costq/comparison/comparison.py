"""Several policies on the same held-out patients, as tidy tables."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..engine.blas import on_one_blas_thread
from ..engine.solving.action import read_share
from ..engine.solving.consequences import Consequences
from ..engine.solving.goal import amount, find_test
from ..errors import InputError
from ..evaluation.estimate import FIGURES
from ..evaluation.measures import COMPARE, PATH, TEST, THOUSAND, measure, metrics_in
from ..evaluation.score import Criteria, Score
from ..evaluation.scorecard import gap, recall_notes, scorecard
from ..notes import Note, gravest_first
from ..policy.policy import Policy, fitted_policy
from ..progress import Progress
from ..wording import did_you_mean, quote
from . import breakdowns, economics, what_if
from .answer import Answer, answer, objective, panels_within
from .comparators.catalogue import ALWAYS_STOP, COSTQ, PRACTICE
from .corrections import correction_table
from .evaluator import Entry, Evaluator
from .firmness import Firmness, firmness
from .internal_value import internal_value
from .learning_curve import learning_curve
from .refits import resampled_policies, smaller_folds
from .sensitivity import ODDS_RATIOS, SensitivityAnalysis, sensitivity_analysis
from .thin_records import thin_record_notes


@on_one_blas_thread
class Comparison:
    """Made by `CostQ.compare`. Intervals are 95%.

    Where a method takes `reference`, naming a policy gives each other policy's paired difference
    from it, with a `verdict`: "higher", "lower", "same" or "cannot tell".
    """

    def __init__(
        self, evaluator: Evaluator, policy: Policy, entries: Sequence[Entry], criteria: Criteria
    ) -> None:
        """The first of `entries` is `policy`'s."""
        self._evaluator, self._policy, self._fitted = evaluator, policy, fitted_policy(policy)
        self._entries, self._criteria = list(entries), criteria
        self._scores: dict[str, Score] = {}
        for entry in entries:
            if entry.name in self._scores:
                name = quote(entry.name)
                raise InputError(f"Two policies are named {name}. Give yours another name.")
            self._scores[entry.name] = Score(entry.evaluation, entry.prices, criteria)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.policies)}>"

    @property
    def policies(self) -> list[str]:
        return list(self._scores)

    @property
    def cost_weight(self) -> float:
        """The one weight in every policy's `total_loss`."""
        return float(self._criteria.cost_weight)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What to know before relying on these figures."""
        own = [n.reworded(f"{entry.name}: {n}") for entry in self._entries for n in entry.notes]
        short = recall_notes(self._scores[COSTQ], self._criteria.action_rule)
        return gravest_first([*self._policy.notes, *own, *thin_record_notes(self._scores), *short])

    def answer(self) -> Answer:
        """What we would advise: this policy, a smaller budget, a fixed panel or no test."""
        return answer(self._evaluator, self._fitted.goal, self._criteria)

    def measures(self, *, reference: str | None = None) -> pd.DataFrame:
        """Losses, cost, tests and accuracy, indexed by policy and metric."""
        return self._table(metrics_in(COMPARE, self._criteria), reference)

    def per_thousand(self, *, reference: str | None = None) -> pd.DataFrame:
        """Tests, spending, procedures and cases for 1,000 patients, by policy and metric."""
        return self._table(self._thousand_metrics, reference)

    def paths(self, *, reference: str | None = None) -> pd.DataFrame:
        """The share of patients who end on each path, indexed by policy and metric."""
        trails = {
            path: trail
            for score in self._scores.values()
            for path, trail in zip(score.paths, score.trails, strict=True)
        }
        return self._table([PATH + p for p in sorted(trails, key=trails.__getitem__)], reference)

    def thresholds(self) -> pd.Series:
        """The final risk from which each policy would do the procedure on new patients."""
        self._check_binary("A risk threshold")
        values = [score.threshold for score in self._scores.values()]
        return pd.Series(values, index=pd.Index(self.policies, name="policy"), name="threshold")

    def calibration(self) -> pd.DataFrame:
        """For each policy, the mean `predicted` and `observed` outcome in up to ten bins."""
        return _by_policy({e.name: breakdowns.calibration(e.evaluation) for e in self._entries})

    def decision_curves(self, *, thresholds: Iterable[float] | None = None) -> pd.DataFrame:
        """Net benefit by risk threshold, beside the procedure for everyone and for no one."""
        self._check_binary("A decision curve")
        grid = breakdowns.usual_thresholds(self._scores[COSTQ].cases.value[0])
        if thresholds is not None:
            grid = np.array([read_share(t, "A threshold") for t in _some(thresholds, "thresholds")])
        return breakdowns.decision_curves(self._scores, grid)

    def by_group(self, column: str | None = None) -> pd.DataFrame:
        """Results within a `subgroups` column, or by default within fifths of the risk score."""
        subgroups = self._evaluator.cohort.subgroups
        if column is None:
            grouping = breakdowns.by_quintile(self._evaluator.risk_groups)
        elif column in subgroups:
            grouping = breakdowns.by_subgroup(subgroups[column])
        else:
            raise InputError(
                f"{quote(column)} is not among the spec's subgroups, which are "
                f"{list(subgroups)}. Add it there, or leave it out for risk quintiles."
            )
        scores = self._scores.items()
        return _by_policy({name: breakdowns.group_results(own, grouping) for name, own in scores})

    def cost_effectiveness(
        self, effect: str | None = None, *, reference: str | None = None
    ) -> pd.DataFrame:
        """Extra cost per unit of `effect`, or the dominance that stands in its place.

        Each policy is set against the next cheapest worth choosing, or against `reference`. The
        cost is that of the tests; for "health", it is the total cost.
        """
        plane = self._plane(self._effect(effect))
        if reference is None:
            return economics.incremental(plane)
        return economics.against(plane, plane.names.index(self._known(reference)))

    def acceptability(
        self, effect: str | None = None, *, willingness: Iterable[float] | None = None
    ) -> pd.DataFrame:
        """The `chance` that each policy is best, by `willingness` to pay for a unit of `effect`."""
        effect = self._effect(effect)
        plane = self._plane(effect)
        return economics.acceptability(plane, self._amounts(willingness, plane, effect))

    def price_map(
        self, first: str, second: str, *, progress: Progress | None = None
    ) -> pd.DataFrame:
        """COST-Q's commonest first test as two tests' prices vary, at its budget or cost weight."""
        fitted = self._fitted
        one, other = (find_test(fitted.schema, name, "The price map") for name in (first, second))
        if one == other:
            raise InputError(f"The price map has {quote(first)} twice. Name two different tests.")
        return economics.price_map(
            self._evaluator.held_out.whole, fitted.goal, (one, other), progress
        )

    def tornado(
        self, *, ranges: what_if.Ranges | None = None, reference: str = PRACTICE
    ) -> pd.DataFrame:
        """COST-Q's net monetary benefit over `reference` as each price or consequence moves.

        Every policy is held fixed. `ranges` maps names in the table's index to their two ends.
        """
        return what_if.tornado(self._scores, self._parameters(), self._known(reference), ranges)

    def price_curves(self) -> pd.DataFrame:
        """For each test: the `share` who would have it at each `price`, and its `highest_price`."""
        return what_if.price_curves(self._evaluator.held_out.whole, self._fitted)

    def budget_impact(self, patients: float, *, reference: str = PRACTICE) -> pd.DataFrame:
        """Each policy's costs and results, less those of `reference`, for this many patients."""
        asked = "cost", "later_cost", "total_cost", "health", "procedures_done", "cases_missed"
        metrics = [metric for metric in asked if measure(metric).applies(self._criteria)]
        count, table = what_if.read_patients(patients), self._table(metrics, reference)
        scales = [measure(metric).unit.scale for _, metric in table.index]
        table[FIGURES] = table[FIGURES].mul(count / np.array(scales), axis=0)
        return table

    def value_of_information(
        self, patients: float = 1000, *, willingness: Iterable[float] | None = None
    ) -> pd.DataFrame:
        """The expected value of perfect information, `per_patient` and for a `population`."""
        count, plane = what_if.read_patients(patients), self._plane("health")
        table = economics.value_of_information(plane, self._amounts(willingness, plane, "health"))
        return table.assign(population=count * table["per_patient"])

    def corrections(self) -> pd.DataFrame:
        """COST-Q's main figures without and with the corrections for testing and verification.

        The first call fits the model again.
        """
        own, uncorrected = self._scores[COSTQ], self._evaluator.uncorrected
        return correction_table(own, uncorrected, self._fitted.goal, self._main_metrics)

    def sensitivity_analysis(
        self,
        *,
        reference: str | None = None,
        metric: str | None = None,
        odds_ratios: Iterable[float] = ODDS_RATIOS,
    ) -> SensitivityAnalysis:
        """COST-Q less `reference`, had clinicians sensed results before they ordered the tests."""
        reference = self._toughest_beaten if reference is None else self._known(reference)
        if reference == COSTQ:
            raise InputError(f"The reference is {COSTQ} itself. Name another policy.")
        known = [*self._main_metrics, *metrics_in(COMPARE, self._criteria), *self._thousand_metrics]
        if metric is not None and metric not in known:
            hint = did_you_mean(str(metric), list(dict.fromkeys(known)), "measures")
            raise InputError(f"This comparison has no measure {quote(metric)}. {hint}")
        return sensitivity_analysis(
            self._evaluator,
            {name: self._scores[name] for name in (COSTQ, reference)},
            [metric or self._main_metrics[0], *self._main_metrics],
            _some(odds_ratios, "odds_ratios"),
        )

    def firmness(self, *, progress: Progress | None = None) -> Firmness:
        """How often refits on resampled patients give COST-Q's advice. Each call makes 20 fits."""
        refitted = resampled_policies(self._evaluator, self._fitted, progress)
        return firmness(self._evaluator.training, self._fitted, refitted)

    def learning_curve(self, *, progress: Progress | None = None) -> pd.DataFrame:
        """The goal's held-out measure, as learned from a quarter, half and all of the patients.

        Each call makes two more fits for each outer fold.
        """
        own, goal = self._evaluator, self._fitted.goal
        smaller = smaller_folds(own, goal, progress)
        return learning_curve(self._scores[COSTQ], own.held_out, smaller, goal)

    def internal_value(self) -> pd.Series:
        """The paper's own estimate of total loss at this cost weight. It tends to be too low."""
        charges = self._fitted.goal.charges(np.array([self.cost_weight]))[:, 0]
        return internal_value(self._evaluator.training, self._criteria.loss, charges)

    def _table(
        self, metrics: Sequence[str], reference: str | None, policies: Iterable[str] | None = None
    ) -> pd.DataFrame:
        names = self.policies if policies is None else map(self._known, policies)
        base = None if reference is None else self._scores[self._known(reference)]
        return scorecard({n: self._scores[n] for n in names if n != reference}, metrics, base)

    def _known(self, name: str) -> str:
        if name not in self.policies:
            hint = did_you_mean(str(name), self.policies, "policies")
            raise InputError(f"This comparison has no policy {quote(name)}. {hint}")
        return name

    @property
    def _main_metrics(self) -> list[str]:
        counted = ["sensitivity", "specificity", "cases_found", "procedures_avoided"]
        return [
            objective(self._fitted.goal),
            "cost",
            *(counted if self._criteria.binary else ["rmse"]),
        ]

    @property
    def _toughest_beaten(self) -> str:
        """The best affordable panel if COST-Q clearly beats it, or else no test."""
        goal, metric = self._fitted.goal, self._main_metrics[0]
        panels = {e.name: self._scores[e.name] for e in self._entries if e.kind == "panel"}
        best = panels_within(panels, metric, goal.budget)[0]
        lead = gap(self._scores[COSTQ], panels[best], metric) * measure(metric).sign
        return best if lead.min() > 0 else ALWAYS_STOP

    @property
    def _thousand_metrics(self) -> list[str]:
        tests = dict.fromkeys(TEST + test for entry in self._entries for test in entry.tests)
        return [*tests, *metrics_in(THOUSAND, self._criteria)]

    @property
    def _effects(self) -> list[str]:
        if not self._criteria.binary:
            return ["error_avoided"]
        if self._criteria.action_rule.recall is not None:
            return ["procedures_avoided", "cases_found"]
        return ["net_cases", "cases_found", "procedures_avoided"]

    def _effect(self, effect: str | None) -> str:
        values, known = self._criteria.consequences, self._effects
        if effect is None:
            return "health" if values and values.willingness else known[0]
        if effect not in (*known, "health"):
            raise InputError(
                f"The effect is {quote(effect)}. This comparison has "
                f"{', '.join(['health'] * bool(values) + known)}."
            )
        return effect

    def _plane(self, effect: str) -> economics.Plane:
        if effect == "health":
            self._valued("Weighing health against total cost")
        return economics.Plane.of(self._scores, effect)

    def _amounts(
        self, given: Iterable[float] | None, plane: economics.Plane, effect: str
    ) -> Floats:
        """Of willingness to pay. For health they run to three times the user's own."""
        if given is not None:
            return np.array(
                [amount(a, "A willingness to pay") for a in _some(given, "willingness")]
            )
        if effect != "health":
            return economics.usual_willingness(plane)
        return np.unique(np.arange(61) / 20 * (self._valued("Health").willingness or 0.0))

    def _parameters(self) -> dict[str, what_if.Parameter]:
        return what_if.parameters(self._scores, self._policy.costs, self._valued("A tornado"))

    def _valued(self, what: str) -> Consequences:
        self._check_binary(what)
        if self._criteria.consequences is None:
            raise InputError(
                f"{what} needs the consequences of finding and missing a case. Give them in the "
                "spec, or as model.policy(consequences=...)."
            )
        return self._criteria.consequences

    def _check_binary(self, what: str) -> None:
        if not self._criteria.binary:
            raise InputError(
                f"{what} needs a yes-or-no outcome, and "
                f"{quote(self._policy.spec.outcome)} is continuous. See `measures`."
            )


def _some(values: Iterable[float], keyword: str) -> list[float]:
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise InputError(f"{keyword} is empty. Give some numbers, or leave it out.")
    return listed


def _by_policy(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["policy"]).reset_index("policy").reset_index(drop=True)
