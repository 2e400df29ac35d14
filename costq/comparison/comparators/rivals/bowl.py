"""Backward outcome weighted learning (Zhao, Zeng, Laber and Kosorok, 2015).

From the last decision to the first, it classifies patients by action, weighting each by reward
over propensity. It models no contrast. Two choices make it a stronger rival than the plain form:
rewards are taken against stopping, whose loss is known for everyone, and prices are not weighted.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ....arrays import Floats, Ints
from ....engine.graph import STOP, State, add
from ....engine.learners.ridge import FIXED, Prior, Problem
from ....engine.losses import Loss
from ....engine.propensity import effective_size
from ....engine.risks import View
from ....engine.solving.goal import Goal
from ....engine.solving.rules import Decide
from ....engine.training import Training
from ..catalogue import Comparator
from ..matching import matched_comparator

_FEWEST_ON_EDGE = 10
_PRICE_STEP = 0.004  # in logs; a budget search refits no finer than this


def comparator(training: Training, goal: Goal, *, linear: bool = False) -> Comparator:
    about = (
        "Backward outcome weighted learning: it classifies patients by the action that served "
        "people like them best"
    )
    return matched_comparator("BOWL", about, partial(Bowl, linear=linear), goal)


@dataclass(frozen=True)
class _Classifier:
    actions: Ints
    coefficients: Floats  # actions x terms

    def __call__(self, design: Floats) -> Ints:
        return np.asarray(self.actions[(self.coefficients @ design).argmax(axis=0)])


class Bowl:
    """With `linear`, decision boundaries are straight in the features: a wrong model on purpose."""

    cheap = False

    def __init__(self, training: Training, loss: Loss, *, linear: bool = False) -> None:
        self.training, self.loss, self.linear = training, loss, linear
        self._tests: dict[State, list[int]] = {}
        for state, test in training.edges:
            if training.propensity.taken((state, test)) >= _FEWEST_ON_EDGE:
                self._tests.setdefault(state, []).append(test)
        self._learned = cache(self._backward)

    def solve(self, charges: Floats, tie_break: float = 0.0) -> Decide:
        if tie_break:  # a budget search, which would otherwise bisect a jump to the last bit
            with np.errstate(divide="ignore"):
                charges = np.exp(np.round(np.log(charges) / _PRICE_STEP) * _PRICE_STEP)
        policies = [self._learned(tuple(column)) for column in charges.T]

        def decide(view: View, state: State) -> Ints:
            action = np.full((len(view.rows(state)), len(policies)), STOP, dtype=np.int8)
            for column, rules in enumerate(policies):
                if state in rules and len(action):
                    action[:, column] = rules[state](self._design(view, state))
            return action

        return decide

    def _backward(self, charges: tuple[float, ...]) -> dict[State, _Classifier]:
        training, rules = self.training, {}
        gains: dict[State, Floats] = {}  # each patient's weighted reward under the later rules
        for state in sorted(self._tests, reverse=True):
            tests = [test for test in self._tests[state] if np.isfinite(charges[test])]
            if not tests:
                continue
            rows = training.propensity.choices[state].rows
            rewards = np.zeros((len(tests) + 1, len(rows)))
            for position, test in enumerate(tests, start=1):
                rewards[position] = self._reward(state, test, gains) - charges[test]
            design = self._design(training.view, state)[:, training.view.places(state, rows)]
            weighted = rewards * training.sample.weight[rows]
            coefficients = _classify(design, self._prior(state, len(design)), weighted)
            rules[state] = _Classifier(np.array([STOP, *tests]), coefficients)
            gains[state] = np.zeros(len(training.sample))
            gains[state][rows] = rewards[(coefficients @ design).argmax(axis=0), range(len(rows))]
        return rules

    def _reward(self, state: State, test: int, gains: dict[State, Floats]) -> Floats:
        propensity = self.training.propensity
        weight = propensity.own_route((state, test))
        went, reward = propensity.choices[state].rows[weight > 0], np.zeros(len(weight))
        later = gains[add(state, test)][went] if add(state, test) in gains else 0.0
        reward[weight > 0] = self.training.saving(self.loss, (state, test), went) + later
        return reward * weight

    def _design(self, view: View, state: State) -> Floats:
        if not self.linear:
            return self.training.bases[state].design(view)
        x = view.features(state).x
        return np.vstack([np.ones(len(x)), x.T])

    def _prior(self, state: State, terms: int) -> Prior:
        sizes = (terms - 1,) if self.linear else self.training.bases[state].group_sizes[1:]
        return Prior.of([(1, 100.0, FIXED), *((size, 0.05, 1.0) for size in sizes)])


def _classify(design: Floats, prior: Prior, rewards: Floats) -> Floats:
    """Actions x terms: weighted logistic regressions of each action against the rest.

    An action's weight is its reward above the patient's worst, so the likeliest action is the
    one with the highest mean reward.
    """
    mass = rewards - rewards.min(axis=0)
    total, none = mass.sum(axis=0), np.zeros(len(design))
    if not total.any():
        return np.zeros((len(mass), len(design)))
    weight = total * effective_size(total) / total.sum()

    def fit(own: Floats) -> Floats:
        problem = Problem(own / np.maximum(total, 1e-300), weight, np.zeros(len(own)), True)
        return problem.solve(design, prior, none, prior.guess, 0.05).coefficients

    return np.array([none, fit(mass[1])] if len(mass) == 2 else [fit(own) for own in mass])
