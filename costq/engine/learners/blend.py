"""The default risk model: a smooth model, another that starts from the parent states, and trees."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...arrays import Floats
from ..encoding import Features
from ..graph import State
from ..sample import Folds
from .curves import Curves, lines
from .ridge import Problem
from .smooth import Group, Smooth, fit_smooth, linear_groups
from .trees import Forest, fit_trees

_EVEN_BLEND_FIRMNESS = 4.0


@dataclass(frozen=True)
class Blend:
    """Its inputs are the state's features followed by the scores of `parents`."""

    parents: tuple[State, ...]
    smooth: Smooth
    forest: Forest | None

    def score(self, features: Features, inherited: list[Floats], table: Floats) -> Floats:
        x = features.followed_by(inherited)
        score = self.smooth(Curves(x, table))
        return score + self.forest(x) if self.forest else score


def fit_blend(
    features: Features, problem: Problem, folds: Folds, earlier: dict[State, Floats]
) -> tuple[Blend, Floats]:
    """The model and its out-of-fold scores.

    `earlier` has the out-of-fold scores of states with fewer tests. They learn from more patients,
    so a thin state does well to start from them and to correct only what its own patients show.
    """
    smooth, score = fit_smooth(features, problem, folds)
    start = _best_start(earlier, problem)
    x = features.followed_by([earlier[state] for state in start])
    if start:
        inputs = lines(list(range(features.x.shape[1], x.shape[1])))
        inherited = Smooth(inputs, np.array(list(start.values())))
        offset = x[:, -len(start) :] @ inherited.coefficients
        groups = [*linear_groups(features, 0.05, 0.1), Group(inputs, 0.05, 1.0)]
        correction, rival = fit_smooth(features, replace(problem, offset=offset), folds, groups, x)
        share = _share_of(rival, score, problem)
        smooth = Smooth.mixed([(1 - share, smooth), (share, inherited), (share, correction)])
        score = score + share * (rival - score)
    trees = fit_trees(x, replace(problem, offset=score), folds)
    forest, score = trees or (None, score)
    return Blend(tuple(start), smooth, forest), score


def _best_start(earlier: dict[State, Floats], problem: Problem) -> dict[State, float]:
    """The weight of each input score: one parent's, or two parents' less what they share."""
    most = max((state.bit_count() for state in earlier), default=0)
    parents = [state for state in earlier if state.bit_count() == most]
    starts = [{parent: 1.0} for parent in parents]
    starts += [
        {a: 1.0, b: 1.0, a & b: -1.0} for a, b in combinations(parents, 2) if a & b in earlier
    ]

    def loss(start: dict[State, float]) -> float:
        return problem.loss(np.sum([earlier[state] * k for state, k in start.items()], axis=0))

    return dict.fromkeys(parents, 0.0) | min(starts, key=loss, default={})


def _share_of(rival: Floats, score: Floats, problem: Problem) -> float:
    """How much of `rival` to mix into `score`: one Newton step on the loss, from an even blend."""
    gap, even = rival - score, (rival + score) / 2
    residual, curvature = problem.slopes(even)
    noise = 1.0 if problem.binary else 2 * problem.loss(even) / problem.weight.sum()
    step = residual @ gap / (curvature @ gap**2 + _EVEN_BLEND_FIRMNESS * noise + 1e-12)
    return float(np.clip(0.5 + step, 0, 1))
