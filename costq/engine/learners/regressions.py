"""Regressions of a contrast on what is known in a state, many columns of labels at once."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Protocol, Self

import numpy as np

from ...arrays import Floats, Ints
from ..graph import State
from ..losses import Loss
from ..propensity import effective_size
from ..risks import View
from .curves import ONE, Curves, Terms, bend, lines, slope, surface
from .estimators import Estimator, Learner, predicted_mean
from .ridge import FIXED, Posterior, Prior, gram_of, tune

_CURVED = 6  # features that get curves of their own
_PAIRED = 3
_SCEPTICISM = 3  # a correction is tuned as if this much noisier, so chance seldom makes one
_LEAST_SPREAD = 0.5  # keeps a risk that hardly varies from being stretched into noise


@dataclass(frozen=True)
class Basis:
    """Curves of the current score, then lines, curves and products of the state's features."""

    state: State
    centre: float
    spread: float
    terms: Terms
    group_sizes: tuple[int, ...]

    @classmethod
    def fit(cls, view: View, state: State) -> Self:
        features, score = view.features(state), view.score(state)
        at = features.x.shape[1]  # the score follows the features
        relevance = np.abs((score - score.mean()) @ features.x) * features.curved
        ranked = [k for k in np.argsort(-relevance, kind="stable").tolist() if features.curved[k]]
        pairs = combinations(ranked[:_PAIRED], 2)
        products = [surface(*pair, (1.0, 0.6, 0.36, 0.216), 0.2) for pair in pairs]
        products += [slope([feature], at, 1) for feature in ranked[_PAIRED:_CURVED]]
        groups = [
            lines([ONE]),
            Terms.joined([lines([at]), bend(at)]),
            lines(list(range(at))),
            Terms.joined([lines([]), *(bend(feature, 5) for feature in ranked[:_CURVED])]),
            Terms.joined([lines([]), *products]),
        ]
        spread = max(float(score.std()), _LEAST_SPREAD)
        sizes = tuple(len(group) for group in groups if len(group))
        return cls(state, float(score.mean()), spread, Terms.joined(groups), sizes)

    def design(self, view: View) -> Floats:
        """Terms x the state's patients."""
        if self.state not in view.designs:
            score = (view.score(self.state) - self.centre) / self.spread
            x = view.features(self.state).followed_by([score])
            view.designs[self.state] = self.terms.design(Curves(x, view.risks.curves))
        return view.designs[self.state]


class Contrast(Protocol):
    def __call__(self, view: View) -> Floats:
        """The state's patients x the columns of labels."""

    def column(self, column: int) -> "Contrast": ...


class Regression(Protocol):
    """Bound to its training patients and their weights; only the labels change."""

    def fit(self, labels: Floats) -> Contrast: ...


@dataclass(frozen=True)
class RidgeContrast:
    """A share of the loss at stake, so that it fades where a patient has little to gain."""

    basis: Basis
    loss: Loss
    coefficients: Floats  # terms x columns
    prior: Floats | None = None  # grid x columns: the share by score, which the terms correct

    def __call__(self, view: View) -> Floats:
        state = self.basis.state
        share = 0.0 if self.prior is None else view.on_grid(state) @ self.prior
        if self.prior is None or self.coefficients.any():
            share = share + self.basis.design(view).T @ self.coefficients
        return np.asarray(view.stake(self.loss, state)[:, None] * share)

    def column(self, column: int) -> "RidgeContrast":
        prior = None if self.prior is None else self.prior[:, [column]]
        return RidgeContrast(self.basis, self.loss, self.coefficients[:, [column]], prior)

    def plus(self, other: "RidgeContrast") -> "RidgeContrast":
        return replace(self, coefficients=self.coefficients + other.coefficients)


class RidgeRegression:
    """A linear smoother. Its penalties are tuned on the first labels it sees, and then stay.

    Solvers show it the labels for free tests first, so that no penalty depends on a price.
    """

    def __init__(
        self,
        view: View,
        basis: Basis,
        loss: Loss,
        places: Ints,
        weight: Floats,
        *,
        towards_zero: bool = False,
    ) -> None:
        self.basis, self.loss, self.places, self.weight = basis, loss, places, weight
        self._view, self._towards_zero = view, towards_zero
        self._posterior: Posterior | None = None

    def fit(self, labels: Floats) -> RidgeContrast:
        design = self.basis.design(self._view)
        # Spreading the labels over all of the state's patients spares a copy of the design.
        spread = np.zeros((design.shape[1], labels.shape[1]))
        spread[self.places] = self.weight[:, None] * labels
        moments = design @ spread
        if self._posterior is None:
            self._posterior = self._tune(design[:, self.places], labels[:, 0], moments[:, 0])
        return RidgeContrast(self.basis, self.loss, self._posterior.inverse @ moments)

    def _tune(self, design: Floats, label: Floats, moment: Floats) -> Posterior:
        score = self._view.score(self.basis.state)[self.places]
        stake = self.loss.at_stake(self._view.risks.link, score)
        stake = np.maximum(stake, 0.02 * stake.mean())
        # Labels are shares of the stake with a variance inverse to it, on a scale of about 1.
        squares = float(self.weight @ (label**2 / stake))
        gram = gram_of(design, self.weight * stake)
        unit = np.sqrt(squares / gram[0, 0]) or 1.0
        level = (1, 0.01, 0.0) if self._towards_zero else (1, 100.0, FIXED)
        shapes = [(size, 0.01, 0.0) for size in self.basis.group_sizes[1:]]
        count = effective_size(self.weight) / (_SCEPTICISM if self._towards_zero else 1)
        scatter = squares / unit**2, count
        return tune(gram, moment / unit, Prior.of([level, *shapes]), scatter=scatter, rounds=12)


@dataclass(frozen=True)
class EstimatorContrast:
    state: State
    models: tuple[Estimator, ...]
    model_of_column: Ints

    def __call__(self, view: View) -> Floats:
        x = view.features(self.state).x
        distinct = np.column_stack([predicted_mean(model, x) for model in self.models])
        return distinct[:, self.model_of_column]

    def column(self, column: int) -> "EstimatorContrast":
        model = self.models[self.model_of_column[column]]
        return EstimatorContrast(self.state, (model,), np.zeros(1, dtype=int))


@dataclass(frozen=True)
class EstimatorRegression:
    view: View
    state: State
    learner: Learner
    places: Ints
    weight: Floats

    def fit(self, labels: Floats) -> EstimatorContrast:
        x = self.view.features(self.state).x[self.places]
        distinct, column = np.unique(labels.T, axis=0, return_inverse=True)
        models = tuple(self.learner.fit(x, label, self.weight) for label in distinct)
        return EstimatorContrast(self.state, models, column.ravel())


def regression(
    learner: Learner | None, view: View, basis: Basis, loss: Loss, places: Ints, weight: Floats
) -> Regression:
    """The user's estimator if there is one, or else ours."""
    if learner is None:
        return RidgeRegression(view, basis, loss, places, weight)
    return EstimatorRegression(view, basis.state, learner, places, weight)
