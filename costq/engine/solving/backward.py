"""The default backward pass: from the last test to the first, for many prices at once.

A benefit is the paper's contrast with its sign turned and the test's own price left out.
"""

from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from ...arrays import Floats
from ..graph import START, Edge, State, add, remove, tests_in
from ..learners.regressions import Contrast, RidgeRegression, regression
from ..losses import Loss
from ..training import Training
from .labels import Ahead, EdgeRecords
from .pooled_edge import PooledEdge
from .rules import Rules

ENOUGH_OWN = 2000  # an edge with this many patients of its own borrows none
_MARGIN = 0.002  # of the loss with no test


def pseudo_outcome(auxiliary: Floats, weight: Floats, label: Floats) -> Floats:
    """The doubly robust label. `label` is ignored where `weight` is 0."""
    return auxiliary + weight[:, None] * (label - auxiliary)


class _EdgeLearner(Protocol):
    def fit(self, ahead: Ahead) -> Contrast: ...


class Solver:
    """All that one loss needs worked out once, so that new prices cost a few matrix products.

    `usual` is this training's solver for its usual loss, which lends what no loss affects.
    """

    def __init__(self, training: Training, loss: Loss, usual: "Solver | None" = None) -> None:
        self.training, self.loss = training, loss
        self.cheap = training.settings.auxiliary is None and training.settings.final is None
        self._records: dict[Edge, EdgeRecords] = (
            usual._records if usual else {edge: _records(training, edge) for edge in training.edges}
        )
        self._edges = {edge: self._learner(edge, usual) for edge in training.edges}
        self._margin = _MARGIN * training.baseline_loss(loss)
        if not (usual and self.cheap and training.pooled):
            self.solve(np.zeros((training.sample.test_count, 1)))  # tunes the penalties

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Rules:
        """`charges` is tests x policies: each price times the cost weight."""
        rules = Rules({}, charges, self.loss, self._margin, tie_break)
        for child in sorted({add(*edge) for edge in self._edges}, reverse=True):
            ahead = Ahead(rules, self.training.view, child)
            for edge in edges_into(child):
                if edge in self._edges:
                    rules.benefits[edge] = self._edges[edge].fit(ahead)
        return rules

    def _learner(self, edge: Edge, usual: "Solver | None") -> _EdgeLearner:
        training, records = self.training, self._records[edge]
        if not self.cheap:
            return _EstimatorEdge(training, self.loss, records)
        if not training.pooled:
            return _RidgeEdge(training, self.loss, records)
        like = usual._edges[edge] if usual else None
        if isinstance(like, PooledEdge):
            return like.under(self.loss)
        return PooledEdge.tuned(training, training.pooled, self.loss, records)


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


def _records(training: Training, edge: Edge) -> EdgeRecords:
    propensity = training.propensity
    if stands_alone(training, edge):
        rows = propensity.choices[edge[0]].rows
        weight: Floats = propensity.own_route(edge) * training.sample.weight[rows]
    else:
        weight = propensity.stable_weight(add(*edge), edge[0])
        rows = np.arange(len(weight))
    return EdgeRecords.of(training, edge, rows[weight > 0], weight[weight > 0])


class _RidgeEdge:
    """With one basis for both steps, weighted least squares is the doubly robust regression.

    On an edge that stands alone it is right if the basis is, whatever the weights; and the best
    fit over all of the state's patients if the weights are, whatever the basis. Borrowed patients
    were chosen on results outside the state, so their part needs the propensities to be right.
    """

    def __init__(self, training: Training, loss: Loss, records: EdgeRecords) -> None:
        view, edge, self._records = training.view, records.edge, records
        smoother = partial(
            RidgeRegression, view, training.bases[edge[0]], loss, records.places, records.weight
        )
        expected, observed = records.savings(loss)
        surprise = observed - expected
        self._own = smoother().fit(expected).plus(smoother(towards_zero=True).fit(surprise))
        self._later = smoother() if add(*edge) in dict(training.edges) else None

    def fit(self, ahead: Ahead) -> Contrast:
        if self._later is None:
            repeated = np.repeat(self._own.coefficients, ahead.policies, axis=1)
            return replace(self._own, coefficients=repeated)
        worth = self._records.trust * ahead.of_patients[self._records.in_child]
        return self._own.plus(self._later.fit(worth))


class _EstimatorEdge:
    """With a user's estimator: a cross-fitted auxiliary model, then explicit pseudo-outcomes."""

    def __init__(self, training: Training, loss: Loss, records: EdgeRecords) -> None:
        self._view = view = training.view
        edge, rows, weight = records.edge, records.rows, records.weight
        state, basis, settings = edge[0], training.bases[edge[0]], training.settings
        self._places, self._in_child = records.places, records.in_child
        self._expected, self._observed = records.savings(loss)
        population, self._ratio = self._population(training, edge)
        self._members = np.flatnonzero(population)
        self._final = regression(
            settings.learner("final"), view, basis, loss, self._members, population[self._members]
        )
        # On its own route the auxiliary model is free of the propensities.
        weight = training.sample.weight[rows] if stands_alone(training, edge) else weight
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
            rows = propensity.choices[state].rows
            places = view.places(state, rows)
            population[places] = training.sample.weight[rows]
            ratio[places] = propensity.own_route(edge)
            return population, ratio
        population[:] = training.weights[state]
        ratio[view.within(add(*edge), state)] = training.weights[add(*edge)]
        return population, ratio / np.where(population > 0, population, np.inf)

    def fit(self, ahead: Ahead) -> Contrast:
        worth = ahead.of_patients[self._in_child]
        auxiliary, label = np.zeros((2, len(self._ratio), ahead.policies))
        for model, train, held in self._auxiliary:
            auxiliary[held] = model.fit((self._expected + worth)[train])(self._view)[held]
        label[self._places] = self._observed + worth
        return self._final.fit(pseudo_outcome(auxiliary, self._ratio, label)[self._members])
