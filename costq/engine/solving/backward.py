"""The default backward pass: from the last test to the first, for many prices at once.

A benefit is the paper's contrast with its sign turned and the test's own price left out.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints
from ..graph import START, Edge, State, add, remove, tests_in
from ..learners.regressions import Contrast, RidgeRegression, regression
from ..losses import Loss
from ..training import Training
from .rules import Rules

ENOUGH_OWN = 2000  # an edge with this many patients of its own borrows none
_CAUTION = 4.0
_MARGIN = 0.002  # of the loss with no test


def pseudo_outcome(auxiliary: Floats, weight: Floats, label: Floats) -> Floats:
    """The doubly robust label. `label` is ignored where `weight` is 0."""
    return auxiliary + weight[:, None] * (label - auxiliary)


class _EdgeLearner(Protocol):
    def fit(self, ahead: Floats) -> Contrast:
        """`ahead` is the worth of going on from the richer state, for the patients who cover it."""


class Solver:
    """All that one loss needs worked out once, so that new prices cost a few matrix products."""

    def __init__(self, training: Training, loss: Loss) -> None:
        self.training, self.loss = training, loss
        ours = training.settings.auxiliary is None and training.settings.final is None
        kind = _RidgeEdge if ours else _EstimatorEdge
        self.cheap = ours
        self._edges: dict[Edge, _EdgeLearner] = {e: kind(training, loss, e) for e in training.edges}
        self._margin = _MARGIN * training.baseline_loss(loss)
        self.solve(np.zeros((training.sample.test_count, 1)))  # tunes the penalties

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Rules:
        """`charges` is tests x policies: each price times the cost weight."""
        rules = Rules({}, charges, self.loss, self._margin, tie_break)
        for child in sorted({add(*edge) for edge in self._edges}, reverse=True):
            ahead = rules.worth(self.training.view, child)
            for edge in edges_into(child):
                if edge in self._edges:
                    rules.benefits[edge] = self._edges[edge].fit(ahead)
        return rules


def edges_into(state: State) -> list[Edge]:
    return [(remove(state, test), test) for test in tests_in(state)]


def stands_alone(training: Training, edge: Edge) -> bool:
    """Whether an edge's own patients are many, and of every kind that could come to it."""
    propensity = training.propensity

    def overlaps(state: State, test: int) -> bool:
        if not propensity.taken((state, test)):
            return False
        rare = propensity.choices[state].chance[:, test] < propensity.floor
        arrives = state == START or any(overlaps(*earlier) for earlier in edges_into(state))
        return bool(rare.mean() < 0.02) and arrives

    adjusted = propensity.adjusters.x.shape[1] > 0 and edge[0] != START
    return propensity.taken(edge) >= ENOUGH_OWN and not adjusted and overlaps(*edge)


def _labelled(training: Training, edge: Edge) -> tuple[Ints, Floats]:
    """The patients whose label an edge learns from, and their weights."""
    if stands_alone(training, edge):
        rows, weight = (
            training.propensity.choices[edge[0]].rows,
            training.propensity.own_route(edge),
        )
    else:
        weight = training.propensity.stable_weight(add(*edge), edge[0])
        rows = np.arange(len(weight))
    return rows[weight > 0], weight[weight > 0]


def _savings(
    training: Training, loss: Loss, edge: Edge, rows: Ints, weight: Floats
) -> tuple[Floats, Floats]:
    """Columns of the loss that a test saved: as expected under the new risk, and as observed."""
    before, after = training.aligned_risks(edge, rows, weight)
    expected, observed = (
        (loss(outcome, before) - loss(outcome, after))[:, None]
        for outcome in (after, training.sample.outcome[rows])
    )
    return expected, observed


class _RidgeEdge:
    """With one basis for both steps, weighted least squares is the doubly robust regression.

    On an edge that stands alone it is right if the basis is, whatever the weights; and the best
    fit over all of the state's patients if the weights are, whatever the basis. Borrowed patients
    were chosen on results outside the state, so their part needs the propensities to be right.
    """

    def __init__(self, training: Training, loss: Loss, edge: Edge) -> None:
        view, basis = training.view, training.bases[edge[0]]
        rows, weight = _labelled(training, edge)
        places, self._in_child = view.places(edge[0], rows), view.places(add(*edge), rows)

        def smoother(towards_zero: bool = False) -> RidgeRegression:
            return RidgeRegression(view, basis, loss, places, weight, towards_zero=towards_zero)

        expected, observed = _savings(training, loss, edge, rows, weight)
        surprise = observed - expected
        self._own = smoother().fit(expected).plus(smoother(towards_zero=True).fit(surprise))
        # The best of several noisy options looks better than it is, less so with more patients.
        # Discounting it also puts the test that helps now before the one that only promises.
        self._trust = 1 / (1 + _CAUTION / np.sqrt(len(rows)))
        self._later = smoother() if add(*edge) in dict(training.edges) else None

    def fit(self, ahead: Floats) -> Contrast:
        if self._later is None:
            repeated = np.repeat(self._own.coefficients, ahead.shape[1], axis=1)
            return replace(self._own, coefficients=repeated)
        return self._own.plus(self._later.fit(self._trust * ahead[self._in_child]))


class _EstimatorEdge:
    """With a user's estimator: a cross-fitted auxiliary model, then explicit pseudo-outcomes."""

    def __init__(self, training: Training, loss: Loss, edge: Edge) -> None:
        self._view = view = training.view
        state, basis, settings = edge[0], training.bases[edge[0]], training.settings
        rows, weight = _labelled(training, edge)
        self._places, self._in_child = view.places(state, rows), view.places(add(*edge), rows)
        self._expected, self._observed = _savings(training, loss, edge, rows, weight)
        population, self._ratio = self._population(training, edge)
        self._members = np.flatnonzero(population)
        self._final = regression(
            settings.learner("final"), view, basis, loss, self._members, population[self._members]
        )
        # On its own route the auxiliary model is unweighted, and so free of the propensities.
        weight = np.ones(len(rows)) if stands_alone(training, edge) else weight
        learner, fold = settings.learner("auxiliary"), training.folds.label[view.rows(state)]
        self._auxiliary = [
            (regression(learner, view, basis, loss, self._places[t], weight[t]), t, fold == k)
            for k, (t, _) in enumerate(training.folds.take(rows).splits())
        ]

    @staticmethod
    def _population(training: Training, edge: Edge) -> tuple[Floats, Floats]:
        """For the state's patients: their weight in the final regression, and their label's."""
        view, propensity, state = training.view, training.propensity, edge[0]
        population, ratio = np.zeros((2, len(view.rows(state))))
        if stands_alone(training, edge):
            places = view.places(state, propensity.choices[state].rows)
            population[places], ratio[places] = 1.0, propensity.own_route(edge)
            return population, ratio
        population[:] = training.weights[state]
        ratio[view.within(add(*edge), state)] = training.weights[add(*edge)]
        return population, ratio / np.where(population > 0, population, np.inf)

    def fit(self, ahead: Floats) -> Contrast:
        ahead = ahead[self._in_child]
        auxiliary, label = np.zeros((2, len(self._ratio), ahead.shape[1]))
        for model, train, held in self._auxiliary:
            auxiliary[held] = model.fit((self._expected + ahead)[train])(self._view)[held]
        label[self._places] = self._observed + ahead
        return self._final.fit(pseudo_outcome(auxiliary, self._ratio, label)[self._members])
