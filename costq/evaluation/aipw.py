"""Means over everyone, of quantities that are known only for those who had some tests.

At each of a patient's own steps the weighted value is augmented with a regression on what was
known then. The mean is right if the propensities are, or if those regressions are.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..engine.encoding import Features
from ..engine.graph import State
from ..engine.learners.curves import ONE, Curves, Terms, bend, curve_table, lines
from ..engine.propensity import CoverageStep, PropensityModel
from .estimate import Population

Design = Callable[[State, Ints], Floats]  # terms x those rows, the constant first

_PENALTY = 20.0
_CURVED = 4


def history_design(features: Features, score: Floats, outcome: Floats) -> Floats:
    """Curves of the risk and of the history, apart for each outcome, which is always known."""
    at = features.x.shape[1]
    curved = np.flatnonzero(features.curved)[-_CURVED:].tolist()
    terms = Terms.joined([lines([ONE, *range(at + 1)]), bend(at, 4), *(bend(k, 3) for k in curved)])
    x = np.column_stack([features.x, _standardised(score)])
    design = terms.design(Curves(x, curve_table()))
    return np.vstack([design, design * _standardised(outcome)])


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean()) / (values.std() + 1e-9))


class AipwEstimator:
    def __init__(self, propensity: PropensityModel, population: Population, design: Design) -> None:
        self.propensity, self.design = propensity, design
        self._fold, self._stands_for = population.fold, population.weight
        self._histories: dict[State, tuple[Ints, list[slice], Floats]] = {}
        self._chains: dict[State, list[_Augmentation]] = {}
        self._weights: dict[State, Floats] = {}

    def weight(self, state: State) -> Floats:
        if state not in self._weights:
            self._weights[state] = self.propensity.weight(state)
        return self._weights[state]

    def scores(self, state: State, rows: Ints, known: Floats) -> Floats:
        """A term for every patient, from `known`: the `rows` that cover `state` x columns."""
        weight = (self.weight(state) * self._stands_for)[rows]
        centre = weight @ known / weight.sum() if weight.any() else np.zeros(known.shape[1])
        expected = np.zeros((self.propensity.count, known.shape[1]))
        expected[rows] = known - centre
        scores = expected.copy()
        for link in self._chain(state):
            expected[link.rows] = fitted = link.regress(expected[link.rows])
            scores[link.rows] = fitted + link.factor * (scores[link.rows] - fitted)
        return np.asarray(scores + centre)

    def _chain(self, state: State) -> "list[_Augmentation]":
        """The steps that lost somebody, last first."""
        if state not in self._chains:
            steps = [s for s in self.propensity.steps(state) if s.kept.any() and not s.kept.all()]
            self._chains[state] = [
                _Augmentation(step, self._stands_for, *self._history(step))
                for step in reversed(steps)
            ]
        return self._chains[state]

    def _history(self, step: CoverageStep) -> tuple[Ints, list[slice], Floats]:
        """A state's patients sorted by fold, each fold's part of them, and their design."""
        if step.history not in self._histories:
            order = np.argsort(self._fold[step.rows], kind="stable")
            ends = np.cumsum(np.bincount(self._fold[step.rows])).tolist()
            parts = [slice(start, end) for start, end in pairwise([0, *ends])]
            self._histories[step.history] = (
                order,
                parts,
                self.design(step.history, step.rows[order]),
            )
        return self._histories[step.history]


class _Augmentation:
    """One step's cross-fitted ridge regression. It needs no propensity."""

    def __init__(
        self, step: CoverageStep, weight: Floats, order: Ints, parts: list[slice], design: Floats
    ) -> None:
        self.rows, self.factor = step.rows[order], step.factor[order, None]
        self._kept, self._parts, self._design = step.kept[order] * weight[self.rows], parts, design
        grams = np.array([(design[:, p] * self._kept[p]) @ design[:, p].T for p in parts])
        penalty = np.diag(np.r_[1.0, np.full(len(design) - 1, _PENALTY)])
        self._inverses = np.linalg.inv(grams.sum(axis=0) - grams + penalty)

    def regress(self, labels: Floats) -> Floats:
        labels = labels * self._kept[:, None]
        moments = np.array([self._design[:, part] @ labels[part] for part in self._parts])
        coefficients = self._inverses @ (moments.sum(axis=0) - moments)
        pairs = zip(self._parts, coefficients, strict=True)
        return np.vstack([self._design[:, part].T @ own for part, own in pairs])


class Observed(AipwEstimator):
    """For quantities that are known for everyone, such as those of the tests really done."""

    def __init__(self, count: int) -> None:
        self._count = count

    def weight(self, state: State) -> Floats:
        return np.ones(self._count)

    def scores(self, state: State, rows: Ints, known: Floats) -> Floats:
        scores = np.zeros((self._count, known.shape[1]))
        scores[rows] = known
        return scores
