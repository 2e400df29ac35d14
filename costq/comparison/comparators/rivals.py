"""Two of the paper's benchmark methods, Only-Complete and One-Time, and matching to a budget.

They get COST-Q's risk models, learners and labels, so that only the way of deciding differs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints
from ...engine.graph import START, State, add, reachable, tests_in
from ...engine.learners.regressions import (
    Basis,
    Contrast,
    RidgeContrast,
    RidgeRegression,
    regression,
)
from ...engine.losses import Loss
from ...engine.propensity import CoverageStep
from ...engine.risks import View
from ...engine.solving.backward import edges_into
from ...engine.solving.budget import TIE_BREAK, order_rates, smallest_weight, weight_grid
from ...engine.solving.goal import Goal
from ...engine.solving.rules import Decide, Rules
from ...engine.training import Training
from .panels import Route, next_on, routes

_FEWEST_TO_REGRESS = 10


class Method(Protocol):
    """A way of learning rules, made ready for one training and one loss."""

    @property
    def cheap(self) -> bool:
        """Whether many prices at once cost little more than one."""

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Decide:
        """`charges` is tests x policies: each price times the cost weight."""


def matched(method: Method, training: Training, goal: Goal) -> Decide:
    """The method's rules at the recipe's cost weight, or at the smallest that meets its budget."""
    if goal.budget is None:
        return method.solve((goal.cost_weight or 0.0) * goal.prices[:, None])
    total = goal.prices.sum() or 1.0
    prices = goal.prices / total

    def solve(weights: Floats) -> Decide:
        return method.solve(np.outer(prices, weights), TIE_BREAK)

    weight = np.inf
    if goal.budget > 0:
        weight = smallest_weight(
            lambda weights: prices @ order_rates(training, solve(weights), len(weights)),
            weight_grid(prices, training.baseline_loss(goal.loss), 24 if method.cheap else 6),
            goal.budget / total * (1 + 1e-10),
            batch=7 if method.cheap else 1,
        )
    if weight == np.inf:
        return method.solve(np.where(prices > 0, np.inf, 0.0)[:, None])
    return solve(np.array([weight]))


def complete_rows(training: Training) -> Ints:
    """The patients who had every test that a policy could order."""
    return training.view.rows(reduce(or_, reachable(training.open_edges)))


class OnlyComplete:
    """Backward Q-learning on the fully tested patients alone, with no weights."""

    def __init__(self, training: Training, loss: Loss) -> None:
        self.training, self.loss, self._rows = training, loss, complete_rows(training)
        self.cheap = _ours(training)
        ahead = reachable(training.edges) if len(self._rows) >= _FEWEST_TO_REGRESS else set()
        self._edges = {e: self._learner(e[0], add(*e)) for e in training.edges if e[0] in ahead}
        self.solve(np.zeros((training.sample.test_count, 1)))  # tunes the penalties

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Rules:
        view, rules = self.training.view, Rules({}, charges, self.loss, 0.0, tie_break)
        for child in sorted({add(*edge) for edge in self._edges}, reverse=True):
            ahead = rules.worth(view, child)[view.places(child, self._rows)]
            for edge in edges_into(child):
                if edge in self._edges:
                    rules.benefits[edge] = self._edges[edge](ahead)
        return rules

    def _learner(self, state: State, child: State) -> Callable[[Floats], Contrast]:
        training, rows, weight = self.training, self._rows, np.ones(len(self._rows))
        view, basis = training.view, training.bases[state]
        if _ours(training) and not training.settings.paper:
            own = _quiet_saving(training, self.loss, state, child, rows, weight)
            later = RidgeRegression(view, basis, self.loss, view.places(state, rows), weight)
            return lambda ahead: own.plus(later.fit(ahead))
        # Its one regression plays the part of the contrast model, which is the auxiliary learner.
        learner = training.settings.learner("auxiliary") or training.settings.learner("final")
        model = regression(learner, view, basis, self.loss, view.places(state, rows), weight)
        saving = _saving(training, self.loss, state, child, rows)
        return lambda ahead: model.fit(saving + ahead)


class OneTime:
    """Chooses a whole panel from the baseline alone, by doubly robust contrasts with no test."""

    cheap = True  # no contrast depends on a price

    def __init__(self, training: Training, loss: Loss) -> None:
        self.training, self.loss = training, loss
        self._routes = routes(training.edges)
        self._benefits = {panel: self._benefit(panel) for panel in self._routes if panel != START}

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Decide:
        return _ChosenPanel(self._routes, self._benefits, charges, self.loss, tie_break)

    def _benefit(self, panel: State) -> Contrast:
        training, view = self.training, self.training.view
        if _ours(training) and not training.settings.paper:
            weight = training.propensity.stable_weight(panel, START)
            rows = np.flatnonzero(weight)
            return _quiet_saving(training, self.loss, START, panel, rows, weight[rows])
        everyone, learner = view.rows(START), training.settings.learner("final")
        final = regression(
            learner, view, training.bases[START], self.loss, everyone, np.ones(len(everyone))
        )
        return final.fit(self._pseudo_outcome(panel))

    def _pseudo_outcome(self, panel: State) -> Floats:
        """The panel's saving, augmented at each step where the records may lose sight of it."""
        training, rows = self.training, self.training.view.rows(panel)
        expected = np.zeros((len(training.sample), 1))
        expected[rows] = _saving(training, self.loss, START, panel, rows)
        pseudo = expected.copy()
        for step in reversed(list(training.propensity.steps(panel))):
            if not step.kept.all():
                expected[step.rows] = fitted = self._cross_fit(step, expected[step.rows])
                pseudo[step.rows] = fitted + step.factor[:, None] * (pseudo[step.rows] - fitted)
        return pseudo

    def _cross_fit(self, step: CoverageStep, label: Floats) -> Floats:
        training, view, fitted = self.training, self.training.view, np.zeros_like(label)
        learner, places = (
            training.settings.learner("auxiliary"),
            view.places(step.history, step.rows),
        )
        basis = training.bases.get(step.history) or Basis.fit(view, step.history)
        for train, held in training.folds.take(step.rows).splits():
            kept = train[step.kept[train]]
            if len(kept) >= _FEWEST_TO_REGRESS:
                model = regression(
                    learner, view, basis, self.loss, places[kept], np.ones(len(kept))
                )
                fitted[held] = model.fit(label[kept])(view)[places[held]]
        return fitted


@dataclass(frozen=True)
class _ChosenPanel:
    routes: dict[State, Route]
    benefits: dict[State, Contrast]
    charges: Floats
    loss: Loss
    tie_break: float

    def __call__(self, view: View, state: State) -> Ints:
        rows = view.rows(state)
        doubt = self.loss.doubt(view.risks.link, view.score(START)[rows])
        best = np.zeros((len(rows), self.charges.shape[1]))
        action = np.full(best.shape, next_on((), state), dtype=np.int8)
        for panel, benefit in self.benefits.items():
            charge = self.charges[tests_in(panel)].sum(axis=0)
            net = benefit(view)[rows] - np.outer(1 - self.tie_break * doubt, charge)
            action[net > best] = next_on(self.routes[panel], state)
            np.maximum(best, net, out=best)
        return action


def _ours(training: Training) -> bool:
    return training.settings.auxiliary is None and training.settings.final is None


def _saving(
    training: Training, loss: Loss, state: State, end: State, rows: Ints, *, expected: bool = False
) -> Floats:
    """Rows x 1: the loss saved between two states, on the outcome or as the later risk expects."""
    before, after = training.honest_risk(state, rows), training.honest_risk(end, rows)
    outcome = after if expected else training.sample.outcome[rows]
    return (loss(outcome, before) - loss(outcome, after))[:, None]


def _quiet_saving(
    training: Training, loss: Loss, state: State, end: State, rows: Ints, weight: Floats
) -> RidgeContrast:
    """As the default method does it: the expected saving, then a shrunken fit of the surprise."""
    view, basis, places = training.view, training.bases[state], training.view.places(state, rows)
    expected = _saving(training, loss, state, end, rows, expected=True)
    surprise = _saving(training, loss, state, end, rows) - expected
    main = RidgeRegression(view, basis, loss, places, weight).fit(expected)
    rest = RidgeRegression(view, basis, loss, places, weight, towards_zero=True).fit(surprise)
    return main.plus(rest)
