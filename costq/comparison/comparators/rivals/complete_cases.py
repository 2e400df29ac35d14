"""Only-Complete, a benchmark method of the paper."""

from collections.abc import Callable
from functools import reduce
from operator import or_

import numpy as np

from ....arrays import Floats, Ints
from ....engine.graph import State, add, reachable
from ....engine.learners.regressions import (
    Contrast,
    RidgeRegression,
    regression,
)
from ....engine.losses import Loss
from ....engine.solving.backward import edges_into
from ....engine.solving.goal import Goal
from ....engine.solving.rules import Rules
from ....engine.support import FEWEST_IN_STATE
from ....engine.training import Training
from ..catalogue import Comparator
from ..matching import (
    FEWEST_TO_REGRESS,
    has_our_learners,
    loss_saved,
    matched_comparator,
    quiet_saving,
)


def comparator(training: Training, goal: Goal) -> Comparator | None:
    if len(complete_rows(training)) < FEWEST_IN_STATE:
        return None
    about = "Learns step by step from the fully tested patients alone"
    return matched_comparator("Only-Complete", about, OnlyComplete, goal)


def complete_rows(training: Training) -> Ints:
    """The patients who had every test that a policy could order."""
    return training.view.rows(reduce(or_, reachable(training.open_edges)))


class OnlyComplete:
    """Backward Q-learning on the fully tested patients alone, as if they were like everyone."""

    def __init__(self, training: Training, loss: Loss) -> None:
        self.training, self.loss, self._rows = training, loss, complete_rows(training)
        self.cheap = has_our_learners(training)
        ahead = reachable(training.edges) if len(self._rows) >= FEWEST_TO_REGRESS else set()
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
        training, rows, weight = self.training, self._rows, self.training.sample.weight[self._rows]
        view, basis = training.view, training.bases[state]
        if has_our_learners(training) and not training.settings.paper:
            own = quiet_saving(training, self.loss, state, child, rows, weight)
            later = RidgeRegression(view, basis, self.loss, view.places(state, rows), weight)
            return lambda ahead: own.plus(later.fit(ahead))
        # Its one regression plays the part of the contrast model, which is the auxiliary learner.
        learner = training.settings.learner("auxiliary") or training.settings.learner("final")
        model = regression(learner, view, basis, self.loss, view.places(state, rows), weight)
        saving = loss_saved(training, self.loss, state, child, rows)
        return lambda ahead: model.fit(saving + ahead)
