"""The one answer for a model and a goal: what we would advise, and how sure that is.

The best estimate is advised. Only money is held to a stricter test: a budget past the one worth
spending, or a panel that costs more than the policy, is advised only if it is clearly better.
Otherwise the luckiest of many panels would win.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..engine.solving.action import ActionRule
from ..engine.solving.budget import weight_grid
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..evaluation.estimate import FIGURES
from ..evaluation.measures import measure, odds_against
from ..evaluation.score import Criteria, Score
from ..evaluation.scorecard import HIGHER, gap, verdict
from ..notes import Note, info
from .comparators.catalogue import ALWAYS_STOP, COSTQ
from .evaluator import Evaluator

SMALLER = "COST-Q at a smaller budget"
_NOTABLY_SMALLER = 0.8  # of the budget asked for
_ABOUT_AS_MUCH = 1.25  # of the policy's spending
_RUNG = 1.15
_SIMPLER_AS_GOOD = info(
    "simpler-as-good", "The records cannot tell the advised policy from a simpler one."
)
Kind = Literal["policy", "smaller", "panel", "none"]
_KINDS: dict[str, Kind] = {COSTQ: "policy", SMALLER: "smaller", ALWAYS_STOP: "none"}


@dataclass(frozen=True, eq=False)
class Answer:
    kind: Kind
    name: str  # of the advised policy
    budget: float | None  # its own, if it is COST-Q under a budget
    cost: float  # per patient, held out
    sure: bool  # it clearly beats all that is simpler; for no test, testing is clearly no better
    simpler: str | None  # the simplest option that the records cannot tell from it
    metric: str  # the measure that decides
    gaps: pd.DataFrame  # by option: the advised policy less it, the verdict, and its own cost
    notes: tuple[Note, ...]
    miss_rate: float | None  # the needless procedures that `net_spared` counts a missed case as
    doubtful_rate: float | None  # its own threshold's higher one, if a clear lead is lost there


def objective(goal: Goal) -> str:
    """The measure that a goal asks to make best."""
    if goal.for_value:
        return "net_monetary_benefit"
    if goal.budget is None:
        return "total_loss"
    return "net_spared" if goal.seeks_threshold else "prediction_loss"


def panels_within(panels: Mapping[str, Score], metric: str, budget: float | None) -> list[str]:
    """Those that a budget affords, the best first. Of equals, the one with fewer tests."""
    most, own = np.inf if budget is None else budget * (1 + 1e-9), measure(metric)

    def worse(name: str) -> float:
        return -own.sign * float(f"{own.estimator(panels[name]).value[0]:.11g}")

    return sorted((name for name in panels if panels[name].cost.value[0] <= most), key=worse)


def answer(evaluator: Evaluator, goal: Goal, criteria: Criteria) -> Answer:
    metric, modest = objective(goal), goal
    limit = 0.0 if goal.for_value else _NOTABLY_SMALLER * (goal.budget or 0.0)
    if limit and 0 < (enough := worthwhile_budget(evaluator, goal)) <= limit:
        modest = replace(goal, budget=enough)
    # Judged as it would be at that budget, so that every larger budget gets one answer.
    lesser = replace(criteria, loss=evaluator.held_out.whole.settled(modest).loss)
    panels = _panels(evaluator, goal, lesser)
    policy = Score(evaluator.costq(modest).evaluation, goal.prices, lesser)
    most = min(
        _ABOUT_AS_MUCH * policy.cost.value[0], np.inf if goal.budget is None else goal.budget
    )
    lean = panels_within(panels, metric, max(most, 0.0))[0]
    options = {name: panels[name] for name in (ALWAYS_STOP, lean)}
    options[COSTQ if modest is goal else SMALLER] = policy
    name, ranked = _best(options, metric), list(options)
    dearest = panels_within(_panels(evaluator, goal, criteria), metric, goal.budget)[0]
    asked = Score(evaluator.costq(goal).evaluation, goal.prices, lesser)
    for dearer, score in ((dearest, panels[dearest]), (COSTQ, asked)):
        if dearer not in options:
            options[dearer] = score
            if _lead(score, options[name], metric).min() > 0:
                name, ranked = dearer, [*ranked, dearer]
    budget = {COSTQ: goal.budget, SMALLER: modest.budget}.get(name)
    return _explained(name, budget, ranked[: ranked.index(name)], options, metric)


def worthwhile_budget(evaluator: Evaluator, goal: Goal) -> float:
    """The least that comes within one standard error of the best of all budgets, to two digits.

    It is 0 if no budget does better than no spending, even by the estimates.
    """
    unlimited = goal.at_most_spending()
    return evaluator.small_answers(unlimited, lambda: _worthwhile(evaluator, unlimited))


def _worthwhile(evaluator: Evaluator, goal: Goal) -> float:
    goal = evaluator.held_out.whole.settled(goal)
    if goal.seeks_threshold:  # one rate between misses and procedures, for every budget
        goal = replace(goal, action=ActionRule(threshold=goal.loss.threshold))
    weights, spent = _ladder(evaluator.held_out.whole, goal)
    rungs = evaluator.held_out.evaluate(lambda own: own.rules_at(goal, weights), len(weights))
    score = Score(rungs, goal.prices, Criteria.for_goal(evaluator.cohort.schema, goal, 0.0))
    lost = score.net_monetary_benefit * -1.0 if goal.for_value else score.loss
    each = np.eye(len(weights))
    behind = lost.combined(each - each[lost.value.argmin()])
    near = (behind.value <= behind.error) & (lost.value < lost.value[0]) & (spent > 0)
    if not near.any():
        return 0.0
    step = 10.0 ** (np.floor(np.log10(spent[near].min())) - 1)
    return float(f"{step * np.ceil(spent[near].min() / step - 1e-9):.2g}")


def _ladder(planner: Planner, goal: Goal) -> tuple[Floats, Floats]:
    """Cost weights and their spending, which grows by like ratios: a cheap test is not skipped."""
    count = 80 if planner.solver(goal.loss).cheap else 12
    grid = weight_grid(goal.prices, planner.training.baseline_loss(goal.loss), count)
    weights = (goal.cost_weight or 0.0) + grid[::-1]
    spent = planner.spent_by(planner.rules_at(goal, weights), goal.prices, len(weights))
    kept = [0]
    for k in range(1, len(weights)):
        if spent[k] > _RUNG * spent[kept[-1]] or k == len(weights) - 1:
            kept.append(k)
    return weights[kept], spent[kept]


def _panels(evaluator: Evaluator, goal: Goal, criteria: Criteria) -> dict[str, Score]:
    entries = [entry for entry in evaluator.standards(goal.prices) if entry.kind == "panel"]
    return {entry.name: Score(entry.evaluation, goal.prices, criteria) for entry in entries}


def _best(options: Mapping[str, Score], metric: str) -> str:
    """By the estimates. A policy that comes to a simpler option is that option."""
    best, *rest = options
    ends = {name: own.evaluation.in_use.end_states() for name, own in options.items()}
    for place, name in enumerate(rest, start=1):
        same = any(ends[name] == ends[simpler] for simpler in list(options)[:place])
        if not same and _lead(options[name], options[best], metric)[0] > 0:
            best = name
    return best


def _lead(score: Score, other: Score, metric: str) -> Floats:
    """By how much it is better, and the two ends of that interval."""
    return gap(score, other, metric) * measure(metric).sign


def _explained(
    name: str, budget: float | None, simpler: list[str], options: Mapping[str, Score], metric: str
) -> Answer:
    own, kind = options[name], _KINDS.get(name, "panel")
    found = {other: gap(own, score, metric) for other, score in options.items() if other != name}
    costs = {other: max(float(score.cost.value[0]), 0.0) for other, score in options.items()}
    gaps = pd.DataFrame(found.values(), pd.Index(found, name="policy"), FIGURES)
    gaps = gaps.assign(verdict=[*map(verdict, found.values())], cost=pd.Series(costs))
    rates: tuple[float | None, float | None] = None, None
    if metric == "net_spared":
        for part in ("procedures_avoided", "cases_missed"):
            gaps[part] = [gap(own, options[other], part)[0] for other in found]
        beaten = [options[other] for other in gaps.index[gaps["verdict"] == HIGHER]]
        rates = odds_against(own), _doubtful_rate(own, beaten)
    least = {other: (figures * measure(metric).sign).min() for other, figures in found.items()}
    offered = next((other for other in simpler if least[other] <= 0), None)
    sure = bool(min(least.values()) >= 0) if kind == "none" else offered is None
    notes = () if offered is None else (_simpler_note(name, offered),)
    return Answer(kind, name, budget, costs[name], sure, offered, metric, gaps, notes, *rates)


def _doubtful_rate(own: Score, beaten: list[Score]) -> float | None:
    """The loss's threshold can lie well above the one acted from, and so make light of a miss."""
    if not 0 < own.threshold < (own.criteria.loss.threshold or 0.0):
        return None
    criteria = replace(own.criteria, loss=replace(own.criteria.loss, threshold=own.threshold))
    own, *beaten = (replace(score, criteria=criteria) for score in (own, *beaten))
    lost = any(_lead(own, other, "net_spared").min() <= 0 for other in beaten)
    return odds_against(own) if lost else None


def _simpler_note(name: str, simpler: str) -> Note:
    other = "ordering no test" if simpler == ALWAYS_STOP else f"“{simpler}”"
    return _SIMPLER_AS_GOOD(
        f"{name if name in _KINDS else f'“{name}”'} does best by the estimates, but these records "
        f"cannot tell it from {other}, which is simpler."
    )
