"""Estimates as they would be had clinicians sensed each test's result before they ordered it.

Among patients with one history and outcome, let the odds of going on to a test be multiplied by
`ratio` for each standard deviation by which its result is more worrying. A tested patient then
stands for `ratio ** -worry` times as many untested ones as before, and the total is unchanged.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..engine.graph import State, add, edges_between
from ..engine.propensity import CoverageStep
from ..engine.risks import View
from ..engine.sample import Sample, spread
from .aipw import AipwEstimator, Observed
from .held_out import EvaluationSet, PolicyEvaluation

_MOST_WORRY = 3.0  # in standard deviations
_PENALTY = 5.0


def worries(view: View, sample: Sample) -> Floats:
    """Rows x tests: how far each result raised the risk, as a z-score among those who had it."""
    found = np.zeros((len(view), sample.test_count))
    edges = sorted(edges_between(view.risks.models), key=lambda edge: -edge[0].bit_count())
    for test, before in {test: state for state, test in edges}.items():  # the fewest tests before
        after = add(before, test)
        move = view.score(after) - view.score(before)[view.within(after, before)]
        if len(move) and move.std() > 1e-9:
            weight = sample.weight[view.rows(after)]
            move = move - np.average(move, weights=weight)
            found[view.rows(after), test] = move / spread(move, weight)
    return found.clip(-_MOST_WORRY, _MOST_WORRY)


@dataclass(frozen=True, eq=False)
class _TiltedStep:
    """One step on the way to a state, for the patients who took it and came to cover that state."""

    rows: Ints
    stands_in: Floats  # for this many who stopped short here
    design: Floats  # terms of the history and the outcome x rows
    projection: Floats  # takes a value of each row to the terms' coefficients
    worry: Floats  # of the next test that the state needs, beyond what those terms foretell

    def unforeseen(self, values: Floats) -> Floats:
        return np.asarray(values - self.design.T @ (self.projection @ values))


class Tilting:
    """All that does not depend on the size of the tilt."""

    def __init__(self, cohort: EvaluationSet, view: View) -> None:
        self.cohort, self._worries = cohort, worries(view, cohort.sample)
        self._steps: dict[State, list[_TiltedStep]] = {}

    def tilted(self, evaluation: PolicyEvaluation, ratio: float) -> PolicyEvaluation:
        """The same policies and thresholds. What really happened needs no tilt."""
        if isinstance(evaluation.cohort.aipw, Observed) or ratio == 1:
            return evaluation
        cohort = copy(self.cohort)
        cohort.aipw = _TiltedEstimator(self, ratio)
        return evaluation.estimated_by(cohort)

    def steps(self, state: State) -> list[_TiltedStep]:
        if state not in self._steps:
            aipw, found = self.cohort.aipw, []
            covers, earlier = aipw.weight(state) > 0, np.ones(len(self.cohort.sample))
            for step in aipw.propensity.steps(state):
                if covers[step.rows].any() and not step.kept.all():
                    found.append(self._step(state, step, covers[step.rows], earlier))
                earlier[step.rows] *= step.factor
            self._steps[state] = found
        return self._steps[state]

    def _step(
        self, state: State, step: CoverageStep, covers: Bools, earlier: Floats
    ) -> _TiltedStep:
        sample, aipw, rows = self.cohort.sample, self.cohort.aipw, step.rows[covers]
        design = aipw.design(step.history, step.rows)[:, covers]
        later = (
            sample.weight[rows] * aipw.weight(state)[rows] / (earlier[rows] * step.factor[covers])
        )
        later /= later.mean()
        penalty = np.diag(np.r_[1e-6, np.full(len(design) - 1, _PENALTY)])
        projection = np.linalg.solve((design * later) @ design.T + penalty, design * later)
        order = sample.order[rows].astype(np.int64)
        needed = (order >= 0) & ((state & ~step.history) >> order.clip(0) & 1 == 1)
        worry = self._worries[rows, order[np.arange(len(rows)), needed.argmax(axis=1)]]
        worry -= design.T @ (projection @ worry)
        return _TiltedStep(rows, step.factor[covers] - 1, design, projection, worry)


class _TiltedEstimator(AipwEstimator):
    """The usual scores, plus what each step's change of weights adds."""

    def __init__(self, tilting: Tilting, ratio: float) -> None:
        self._tilting, self._ratio, self._usual = tilting, ratio, tilting.cohort.aipw
        self._known: dict[State, tuple[Floats, list[Floats]]] = {}

    def weight(self, state: State) -> Floats:
        return self._tilt(state)[0]

    def scores(self, state: State, rows: Ints, known: Floats) -> Floats:
        scores = self._usual.scores(state, rows, known)
        for step, change in zip(self._tilting.steps(state), self._tilt(state)[1], strict=True):
            own = known[np.searchsorted(rows, step.rows)]
            scores[step.rows] += change[:, None] * step.unforeseen(own)
        return scores

    def _tilt(self, state: State) -> tuple[Floats, list[Floats]]:
        """The tilted weights, and the change that each step makes to them. The last goes first."""
        if state not in self._known:
            sample = self._tilting.cohort.sample
            group = sample.outcome.astype(int) if sample.schema.binary else 0 * sample.patient
            weight = self._usual.weight(state).copy()
            changes: list[Floats] = []
            for step in reversed(self._tilting.steps(state)):
                rows, lean = step.rows, self._ratio**-step.worry
                borrowed = weight[rows] * step.stands_in / (1 + step.stands_in)
                mass, own = borrowed * sample.weight[rows], group[rows]
                lean *= (np.bincount(own, mass) / (np.bincount(own, mass * lean) + 1e-12))[own]
                changes.append(borrowed * (lean - 1))
                weight[rows] += changes[-1]
            self._known[state] = weight, changes[::-1]
        return self._known[state]
