"""A policy distilled into a short flow chart in clinical units, and what that gives up."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...engine.graph import START, STOP, State, add
from ...engine.risks import View
from ...engine.solving.budget import order_rates
from ...engine.solving.goal import Goal
from ...engine.solving.planner import Planner
from ...engine.solving.rules import Rules
from ...engine.training import Training
from ...evaluation.held_out import HeldOut
from ...evaluation.trajectories import Terms, Trajectories
from .branches import Branch, grow_branches, questions_about

USUAL_BRANCHES = 4
MOST_STEPS = 6

# These are shares of the loss with no test. A branch must earn its place, which it can also do by
# bringing 2% more of the patients into agreement with the policy.
_DISAGREEMENT = 0.02
_WORTH_A_BRANCH = 0.0004
_WORTH_A_STEP = 0.002
_MOST_ROWS = 6000  # enough to place a round cut-off


@dataclass(frozen=True)
class FlowChart:
    """For each state that it reaches, branches whose `choice` is a test or STOP."""

    steps: dict[State, list[Branch]]

    @property
    def ordering_states(self) -> list[State]:
        """The steps to print, fewest tests first: the start, and wherever a test may be ordered."""
        going = {s for s, step in self.steps.items() if any(b.choice != STOP for b in step)}
        return sorted(going | {START}, key=lambda state: (state.bit_count(), state))

    def __call__(self, view: View, state: State) -> Ints:
        values = view.values[view.rows(state)]
        action = np.full((len(values), 1), STOP, dtype=np.int8)
        for branch in self.steps.get(state, ()):
            action[branch.holds(values)] = branch.choice
        return action


def distil(planner: Planner, goal: Goal, branches: int = USUAL_BRANCHES) -> FlowChart:
    """A chart that follows the goal's policy, with at most `branches` at each step."""
    return _distil(planner.training, planner.rules(goal), goal, branches)


def agreement(held_out: HeldOut, goal: Goal, branches: int = USUAL_BRANCHES) -> Floats:
    """The share of patients whom the chart sends down the policy's path, and its 95% interval.

    It is held out: both are learned anew in each fold.
    """

    def learn(planner: Planner) -> "_Pair":
        rules = planner.rules(goal)
        return _Pair(rules, _distil(planner.training, rules, goal, branches))

    both = held_out.evaluate(learn, policies=2)
    return np.asarray(both.mean(_agreeing).interval()[0].clip(0, 1))


@dataclass(frozen=True)
class _Pair:
    rules: Rules
    chart: FlowChart

    def __call__(self, view: View, state: State) -> Ints:
        return np.hstack([self.rules(view, state), self.chart(view, state)])


def _agreeing(trajectories: Trajectories) -> Terms:
    """Everyone, less those for whom the two part ways. That shows in the state where they do."""
    terms = {}
    for state, visit in trajectories.visits.items():
        together = visit.here[:, 0] & (visit.trail[:, 0] == visit.trail[:, 1])
        parting = together & (visit.action[:, 0] != visit.action[:, 1])
        terms[state] = 1.0 * (state == START) - parting[:, None]
    return terms


def _distil(training: Training, rules: Rules, goal: Goal, branches: int) -> FlowChart:
    """Round cut-offs can overspend. If they do, tests are charged more until they no longer do."""
    drafter = _Drafter(training, rules, goal, branches)

    def overspends(chart: FlowChart) -> bool:
        spent = float(goal.prices @ order_rates(training, chart, 1)[:, 0])
        return goal.budget is not None and spent > goal.budget * (1 + 1e-9)

    low, high = 0.0, 0.0
    while overspends(chart := drafter.draft(high)):
        low, high = high, max(3 * high, _DISAGREEMENT / 2)
    for _ in range(4 if high else 0):
        middle = (low + high) / 2
        if overspends(milder := drafter.draft(middle)):
            low = middle
        else:
            high, chart = middle, milder
    return chart


class _Drafter:
    """Goes from the first step to the last, fitting each to the patients who would come to it."""

    def __init__(self, training: Training, rules: Rules, goal: Goal, branches: int) -> None:
        self._training, self._rules, self._branches = training, rules, branches
        self._scale = training.baseline_loss(goal.loss) or 1.0
        self._prices = np.r_[goal.prices / (goal.prices.max() or 1.0), 0.0]  # STOP is last
        self._steps: dict[tuple[State, bytes], _ChartStep] = {}
        self._width = 3  # the most tests that one step may choose among

    def draft(self, surcharge: float) -> FlowChart:
        """`surcharge` is added for the dearest test, as a share of the loss with no test."""
        while len((chart := self._draft(surcharge)).ordering_states) > MOST_STEPS:
            self._width -= 1  # at 1 the chart is a chain, with a step for each test at most
        return chart

    def _draft(self, surcharge: float) -> FlowChart:
        view, steps = self._training.view, {}
        arriving = {START: np.ones(len(view), dtype=bool)}
        while arriving:
            state = min(arriving)
            here = arriving.pop(state)
            step = self._step(state, here)
            steps[state] = step.branches(surcharge * self._prices, self._width, self._branches)
            for branch in steps[state]:
                if branch.choice != STOP:
                    child = add(state, branch.choice)
                    arriving[child] = arriving.get(child, False) | here & branch.holds(view.values)
        return FlowChart(steps)

    def _step(self, state: State, here: Bools) -> "_ChartStep":
        key = state, here.tobytes()
        if key not in self._steps:
            self._steps[key] = _ChartStep(self._training, self._rules, state, here, self._scale)
        return self._steps[key]


class _ChartStep:
    """The patients who come to one state, and what each action there would lose for them."""

    def __init__(
        self, training: Training, rules: Rules, state: State, here: Bools, scale: float
    ) -> None:
        view, weight = training.view, training.weights[state]
        rows = view.rows(state)
        places = np.flatnonzero(here[rows] & (weight > 0))
        share = weight[places].sum() / weight.sum()
        if not len(places):  # nobody like them had these tests: one action, from those who did
            places, share = np.flatnonzero(weight), _WORTH_A_BRANCH**2
        if len(places) > _MOST_ROWS:
            places = np.random.default_rng(0).choice(places, _MOST_ROWS, replace=False)
        tests = [test for test in rules.options(state) if np.isfinite(rules.charges[test, 0])]
        gains = [rules.net_benefit(view, (state, test))[places, 0] for test in tests]
        net = np.column_stack([np.zeros(len(places)), *gains])
        lost = (net.max(axis=1, keepdims=True) - net) / scale
        self._actions = [STOP, *tests]
        self._values: Floats = view.values[rows[places]]
        self._weight: Floats = share * weight[places] / weight[places].sum()
        self._regret: Floats = lost + _DISAGREEMENT * (lost > 0)
        known = training.risks.encoder.columns_of(state) if tests else []
        columns = training.sample.schema.columns
        self._questions = [questions_about(k, columns[k], self._values[:, k]) for k in known]

    def branches(self, surcharges: Floats, width: int, most: int) -> list[Branch]:
        regret = self._weight[:, None] * (self._regret + surcharges[self._actions])
        kept = _choices_worth_a_step(regret, width)
        grown = grow_branches(self._values, regret[:, kept], self._questions, most, _WORTH_A_BRANCH)
        return [replace(branch, choice=self._actions[kept[branch.choice]]) for branch in grown]


def _choices_worth_a_step(regret: Floats, width: int) -> list[int]:
    """Stopping, the most useful test, and others only if each makes up for a longer chart."""
    kept = [0]
    while len(kept) <= width:
        so_far = regret[:, kept].min(axis=1, keepdims=True)
        saved = np.maximum(so_far - regret, 0).sum(axis=0)
        if saved.max() <= (_WORTH_A_STEP if len(kept) > 1 else 0):
            break
        kept.append(int(saved.argmax()))
    return kept
