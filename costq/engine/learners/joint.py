"""One model of all the columns at once: given the outcome they are normal, with one covariance.

Every patient informs it, whichever tests they had, and each state's risk follows by leaving the
other columns out. So states agree with each other, and none needs a propensity weight: the
likelihood is right if testing followed recorded results, or even the outcome. Real columns are not
normal, so it is only where the risk models and the benefits start from.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logit

from ...arrays import Bools, Floats, Ints
from ..encoding import Features
from .ridge import FIXED, Prior, tune

_PRIOR_PATIENTS = 150.0  # what the simple covariance counts for
# Prior variances, on the scale of the score. A test's is the least: on real records, where results
# are not normal, its effect comes out too large, and a policy would pay for that.
_BASELINE_EFFECT, _TEST_EFFECT, _FACTOR_EFFECT = 0.25, 0.1, 4.0
_FIRMNESS = 12.0
_JITTER = 1e-3  # a category's features sum to 0, which would leave the covariance singular
_MOST_ROUNDS = 60
_SETTLED = 1e-3


@dataclass(frozen=True)
class Moments:
    """Weighted sums of squares and products of (1, outcome, features), by pattern of tests."""

    seen: Bools  # patterns x features
    sums: Floats  # patterns x (features + 2) x (features + 2)

    @classmethod
    def of(cls, x: Floats, y: Floats, weight: Floats, seen: Bools, pattern: Ints) -> Self:
        rooted = np.column_stack([np.ones(len(y)), y, x]) * np.sqrt(weight)[:, None]
        parts = (rooted[pattern == k] for k in range(len(seen)))
        return cls(seen, np.array([part.T @ part for part in parts]))


@dataclass(frozen=True)
class JointModel:
    binary: bool
    level: float  # the outcome's mean
    variance: float  # and its variance
    centre: Floats  # each feature's mean
    shift: Floats  # how far a unit of the outcome moves it
    covariance: Floats  # given the outcome

    def line(self, known: Bools) -> tuple[float, Floats]:
        """The intercept and slopes of the score, from the known features."""
        slopes = np.linalg.solve(self.covariance[np.ix_(known, known)], self.shift[known])
        separation = float(slopes @ self.shift[known])
        if self.binary:
            start = float(logit(self.level)) + (self.level - 0.5) * separation
        else:
            start, slopes = self.level, slopes / (1 / self.variance + separation)
        return start - float(slopes @ self.centre[known]), slopes

    def separation(self, known: Bools) -> float:
        """The squared Mahalanobis distance between outcomes a unit apart."""
        shift = self.shift[known]
        return float(shift @ np.linalg.solve(self.covariance[np.ix_(known, known)], shift))


def fit_joint(
    moments: Moments, features: Features, binary: bool, start: JointModel | None = None
) -> JointModel:
    """By EM, with the covariance drawn towards a simple one and the effects towards 0."""
    count, total, squares = moments.sums[:, [0, 0, 1], [0, 1, 1]].sum(axis=0)
    covariance = start.covariance if start else _apart(moments)
    for _ in range(_MOST_ROUNDS):
        precisions = _precisions(covariance, moments.seen)
        means, information = _means(moments, precisions)
        expected = _expected_covariance(moments, covariance, precisions, means)
        simple = _simple(expected, features)
        before = covariance
        covariance = (count * expected + _PRIOR_PATIENTS * simple) / (count + _PRIOR_PATIENTS)
        if np.abs(covariance - before).max(initial=0) < _SETTLED:
            break
    covariance = _regular(covariance)
    level = float(np.clip(total / count, 1e-4, 1 - 1e-4) if binary else total / count)
    shift = _shrunken(means[1], information, covariance, features)
    variance = max(squares / count - level**2, 1e-9)
    # The features' means are known best at the outcomes of those who had them.
    width = len(shift)
    pull = np.linalg.solve(information[:width, :width], information[:width, width:])
    centre = means[0] + pull @ (means[1] - shift) + level * shift
    return JointModel(binary, level, variance, centre, shift, covariance)


def _regular(covariance: Floats) -> Floats:
    return np.asarray(covariance + _JITTER * np.eye(len(covariance)))


def _apart(moments: Moments) -> Floats:
    """Each feature's variance among those who had it."""
    count = np.maximum(moments.sums[:, 0, 0] @ moments.seen, 1e-9)
    sums = moments.sums.sum(axis=0)
    return np.diag(np.maximum(sums.diagonal()[2:] / count - (sums[0, 2:] / count) ** 2, 0))


def _precisions(covariance: Floats, seen: Bools) -> Floats:
    """For each pattern, the inverse covariance of its features, with 0 for the others."""
    both = seen[:, :, None] & seen[:, None, :]
    return np.asarray(
        np.linalg.inv(np.where(both, _regular(covariance), np.eye(len(covariance)))) * both
    )


def _means(moments: Moments, precisions: Floats) -> tuple[Floats, Floats]:
    """Generalised least squares of the features on (1, outcome), and its information."""
    width = moments.seen.shape[1]
    information = np.tensordot(moments.sums[:, :2, :2], precisions, (0, 0))
    information = information.transpose(0, 2, 1, 3).reshape(2 * width, 2 * width)
    information += 1e-3 * np.eye(2 * width)  # for a test that nobody had
    moment = (moments.sums[:, :2, 2:] @ precisions).sum(axis=0)
    return np.linalg.solve(information, moment.ravel()).reshape(2, width), information


def _expected_covariance(
    moments: Moments, covariance: Floats, precisions: Floats, means: Floats
) -> Floats:
    """The scatter about the means, had everyone had every test."""
    whitened = precisions @ np.hstack([-means.T, np.eye(len(covariance))])
    counts = moments.sums[:, :1, :1]
    excess = whitened @ moments.sums @ whitened.transpose(0, 2, 1) - counts * precisions
    expected = covariance + covariance @ excess.sum(axis=0) @ covariance / counts.sum()
    return np.asarray((expected + expected.T) / 2)


def _factor(covariance: Floats, features: Features) -> Floats:
    """Each feature's loading on the one factor that best explains how columns go together."""
    spread = np.sqrt(_regular(covariance).diagonal())
    apart = features.column[:, None] != features.column
    strengths, directions = np.linalg.eigh(apart * covariance / np.outer(spread, spread))
    return np.asarray(spread * np.clip(directions[:, -1] * np.sqrt(abs(strengths[-1])), -0.9, 0.9))


def _simple(covariance: Floats, features: Features) -> Floats:
    """Results of different tests go together through the common factor, and no further."""
    factor = _factor(covariance, features)
    common, together = np.outer(factor, factor), features.block[:, None] == features.block
    strengths, directions = np.linalg.eigh(np.where(together, covariance, common))
    return np.asarray(directions * np.maximum(strengths, 0) @ directions.T)


def _shrunken(shift: Floats, information: Floats, covariance: Floats, features: Features) -> Floats:
    """The shift's posterior mean, so that a test gains little where the records know little.

    The prior expects disease to move the common factor, and each column to add a little of its own.
    A test of many columns is expected to tell no more than a test of one.
    """
    width = len(shift)
    level, cross = information[:width, :width], information[:width, width:]
    information = information[width:, width:] - cross.T @ np.linalg.solve(level, cross)
    blocks, group = np.unique(features.block, return_inverse=True)
    columns = np.array([len(set(features.column[group == k])) for k in range(len(blocks))])
    prior = Prior(
        np.r_[group, len(blocks)],
        np.r_[np.where(blocks, _TEST_EFFECT, _BASELINE_EFFECT) / columns, _FACTOR_EFFECT],
        np.r_[np.full(len(blocks), _FIRMNESS), FIXED],
    )
    basis = np.column_stack([covariance, _factor(covariance, features)])
    gram, moment = basis.T @ information @ basis, basis.T @ information @ shift
    return np.asarray(basis @ tune(gram, moment, prior).coefficients)
