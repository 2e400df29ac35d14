"""One-Time, a benchmark method of the paper."""

from dataclasses import dataclass

import numpy as np

from ....arrays import Floats, Ints
from ....engine.graph import START, State, tests_in
from ....engine.learners.regressions import (
    Basis,
    Contrast,
    regression,
)
from ....engine.losses import Loss
from ....engine.propensity import CoverageStep
from ....engine.risks import View
from ....engine.solving.goal import Goal
from ....engine.solving.rules import Decide
from ....engine.training import Training
from ..catalogue import Comparator
from ..matching import (
    FEWEST_TO_REGRESS,
    has_our_learners,
    loss_saved,
    matched_comparator,
    quiet_saving,
)
from ..panels import Route, next_on, routes


def comparator(training: Training, goal: Goal) -> Comparator:
    about = "Picks each patient's tests once, from the baseline alone"
    return matched_comparator("One-Time", about, OneTime, goal)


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
        if has_our_learners(training) and not training.settings.paper:
            weight = training.propensity.stable_weight(panel, START)
            rows = np.flatnonzero(weight)
            return quiet_saving(training, self.loss, START, panel, rows, weight[rows])
        everyone, learner = view.rows(START), training.settings.learner("final")
        final = regression(
            learner, view, training.bases[START], self.loss, everyone, training.sample.weight
        )
        return final.fit(self._pseudo_outcome(panel))

    def _pseudo_outcome(self, panel: State) -> Floats:
        """The panel's saving, augmented at each step where the records may lose sight of it."""
        training, rows = self.training, self.training.view.rows(panel)
        expected = np.zeros((len(training.sample), 1))
        expected[rows] = loss_saved(training, self.loss, START, panel, rows)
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
            if len(kept) >= FEWEST_TO_REGRESS:
                model = regression(
                    learner,
                    view,
                    basis,
                    self.loss,
                    places[kept],
                    training.sample.weight[step.rows[kept]],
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
