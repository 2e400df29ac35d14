"""The default risk model: a smooth model, another that starts from the parent states, and trees."""

from dataclasses import dataclass, replace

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
        x = np.column_stack([features.x, *inherited]) if inherited else features.x
        score = self.smooth(Curves(x, table))
        return score + self.forest(x) if self.forest else score


def fit_blend(
    features: Features, problem: Problem, folds: Folds, inherited: dict[State, Floats]
) -> tuple[Blend, Floats]:
    """The model and its out-of-fold scores. `inherited` has the parents' out-of-fold scores."""
    smooth, score = fit_smooth(features, problem, folds)
    x = np.column_stack([features.x, *inherited.values()])
    if inherited:
        heir, heir_score = _fit_from_parents(features, x, problem, folds)
        share = _share_of(heir_score, score, problem)
        smooth = Smooth.mixed([(1 - share, smooth), (share, heir)])
        score = score + share * (heir_score - score)
    trees = fit_trees(x, replace(problem, offset=score), folds)
    forest, score = trees or (None, score)
    return Blend(tuple(inherited), smooth, forest), score


def _fit_from_parents(
    features: Features, x: Floats, problem: Problem, folds: Folds
) -> tuple[Smooth, Floats]:
    """Corrects the best parent's score. Parents learn from more patients than a thin state has."""
    parents = list(range(features.x.shape[1], x.shape[1]))
    best = min(parents, key=lambda parent: problem.loss(x[:, parent]))
    groups = [*linear_groups(features, 0.05, 0.1), Group(lines(parents), 0.05, 1.0)]
    correction, score = fit_smooth(features, replace(problem, offset=x[:, best]), folds, groups, x)
    return Smooth.mixed([(1.0, correction), (1.0, Smooth(lines([best]), np.ones(1)))]), score


def _share_of(rival: Floats, score: Floats, problem: Problem) -> float:
    """How much of `rival` to mix into `score`: one Newton step on the loss, from an even blend."""
    gap, even = rival - score, (rival + score) / 2
    residual, curvature = problem.slopes(even)
    noise = 1.0 if problem.binary else 2 * problem.loss(even) / problem.weight.sum()
    step = residual @ gap / (curvature @ gap**2 + _EVEN_BLEND_FIRMNESS * noise + 1e-12)
    return float(np.clip(0.5 + step, 0, 1))
