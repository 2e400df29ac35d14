"""The default risk model: smooth corrections to the joint model and to earlier states; trees."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...arrays import Floats
from ..encoding import Features
from ..graph import State
from ..sample import Folds
from .curves import ONE, Curves, lines
from .ridge import Problem
from .smooth import FREE_LEVEL, Group, Smooth, fit_smooth, linear_groups
from .trees import Forest, fit_trees

_EVEN_BLEND_FIRMNESS = 4.0
# Guesses at a correction's variance, with their firmness: to the joint model's slopes, and to the
# scale of its score or an earlier state's.
_SLOPES, _SCALE = (0.002, 0.5), (0.005, 1.0)
_SOFTNESS = 2.0  # starts this near in log likelihood share the work, so that a tie flips nothing

Start = dict[State, float]  # the weight of each earlier state's score


@dataclass(frozen=True)
class JointLines:
    """The joint model's scores, each as an intercept and slopes on this state's features."""

    own: Floats
    earlier: dict[State, Floats]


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
    features: Features,
    problem: Problem,
    folds: Folds,
    earlier: dict[State, Floats],
    joint: JointLines | None,
) -> tuple[Blend, Floats]:
    """The model and its out-of-fold scores.

    `earlier` has the out-of-fold scores of states with fewer tests. They learn from more patients,
    so a thin state does well to start from them and to correct only what its own patients show.
    """
    smooth, score = _fit_from({}, features, problem, folds, earlier, joint)
    start = _start(features, problem, earlier, joint)
    if start:
        inherited, rival = _fit_from(start, features, problem, folds, earlier, joint)
        share = _share_of(rival, score, problem)
        smooth = Smooth.mixed([(1 - share, smooth), (share, inherited)])
        score = score + share * (rival - score)
    x = features.followed_by([earlier[state] for state in start])
    trees = fit_trees(x, replace(problem, offset=score), folds)
    forest, score = trees or (None, score)
    return Blend(tuple(start), smooth, forest), score


def _fit_from(
    start: Start,
    features: Features,
    problem: Problem,
    folds: Folds,
    earlier: dict[State, Floats],
    joint: JointLines | None,
) -> tuple[Smooth, Floats]:
    """Corrects the start's scores, and what the joint model would add to them."""
    width, line = features.x.shape[1], _line_beyond(start, features, joint)
    parents, step = list(range(width, width + len(start))), width + len(start)
    x = features.followed_by([*(earlier[state] for state in start), features.x @ line[1:]])
    if joint:
        groups = [*linear_groups(features, *_SLOPES), Group(lines([step]), *_SCALE)]
    else:
        groups = linear_groups(features, 0.05, 0.1) if start else linear_groups(features)
    groups += [Group(lines(parents), *(_SCALE if joint else (0.05, 1.0)))] if start else []
    problem = replace(problem, offset=line[0] + x[:, width:] @ np.r_[list(start.values()), 1.0])
    level = _SLOPES if joint else FREE_LEVEL  # a thin state's own prevalence is mostly noise
    correction, score = fit_smooth(features, problem, folds, groups, x, line[1:], level)
    # The joint model's step is a line in the features, so the saved model needs no input for it.
    is_step = correction.terms.factors[:, -1, 0] == step
    line[1:] *= 1 + correction.coefficients[is_step].sum()
    correction = replace(correction, coefficients=correction.coefficients * ~is_step)
    offset = Smooth(lines([ONE, *range(step)]), np.r_[line, list(start.values())])
    return Smooth.mixed([(1.0, offset), (1.0, correction)]), score


def _line_beyond(start: Start, features: Features, joint: JointLines | None) -> Floats:
    """The joint model's score in this state, less its scores in the start's states."""
    if joint is None:
        return np.zeros(1 + features.x.shape[1])
    return np.asarray(joint.own - sum(k * joint.earlier[state] for state, k in start.items()))


def _start(
    features: Features, problem: Problem, earlier: dict[State, Floats], joint: JointLines | None
) -> Start:
    """A mix, by how well they fit, of each parent's score and of two less what they share."""
    most = max((state.bit_count() for state in earlier), default=0)
    parents = [state for state in earlier if state.bit_count() == most]
    starts = [{parent: 1.0} for parent in parents]
    starts += [
        {a: 1.0, b: 1.0, a & b: -1.0} for a, b in combinations(parents, 2) if a & b in earlier
    ]

    def loss(start: Start) -> float:
        line = _line_beyond(start, features, joint)
        inherited = sum(k * earlier[state] for state, k in start.items())
        return problem.loss(inherited + line[0] + features.x @ line[1:])

    losses = np.array([loss(start) for start in starts])
    shares = np.exp((losses.min(initial=np.inf) - losses) / _SOFTNESS)
    mixed: Start = {}
    for start, share in zip(starts, shares / shares.sum(), strict=True):
        for state, k in start.items():
            mixed[state] = mixed.get(state, 0.0) + share * k
    return mixed


def _share_of(rival: Floats, score: Floats, problem: Problem) -> float:
    """How much of `rival` to mix into `score`: one Newton step on the loss, from an even blend."""
    gap, even = rival - score, (rival + score) / 2
    residual, curvature = problem.slopes(even)
    noise = 1.0 if problem.binary else 2 * problem.loss(even) / problem.weight.sum()
    step = residual @ gap / (curvature @ gap**2 + _EVEN_BLEND_FIRMNESS * noise + 1e-12)
    return float(np.clip(0.5 + step, 0, 1))
