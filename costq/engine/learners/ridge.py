"""Ridge regression whose penalties, one per group of terms, maximise the marginal likelihood.

That choice is steadier than cross-validation on small samples, and needs only the Gram matrix.
Designs here are terms x rows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from ...arrays import Floats, Ints
from ..sample import Folds

FIXED = 1e9  # a firmness that the data cannot move
_VARIANCE_RANGE = (1e-8, 100.0)


@dataclass(frozen=True)
class Prior:
    """Terms of one group share a variance, guessed with the weight of `firmness` coefficients."""

    group: Ints  # of each term
    guess: Floats  # of each group
    firmness: Floats

    @classmethod
    def of(cls, groups: list[tuple[int, float, float]]) -> Self:
        """From each group's number of terms, guess and firmness."""
        sizes, guess, firmness = zip(*groups, strict=True)
        return cls(np.repeat(np.arange(len(sizes)), sizes), np.array(guess), np.array(firmness))


@dataclass(frozen=True)
class Posterior:
    coefficients: Floats
    inverse: Floats  # of the Gram matrix plus the penalty
    variance: Floats  # of each group
    noise: float


def tune(
    gram: Floats,
    moment: Floats,
    prior: Prior,
    *,
    variance: Floats | None = None,
    scatter: tuple[float, float] | None = None,
    rounds: int = 8,
) -> Posterior:
    """MacKay's fixed-point updates. `scatter` is a label's sum of squares and its count.

    Without `scatter` the noise variance is 1, as in a logistic regression's Newton step.
    """
    variance = prior.guess if variance is None else variance
    noise = max(scatter[0] / scatter[1], 1e-12) if scatter else 1.0
    identity = np.eye(len(gram))
    for remaining in range(rounds, -1, -1):
        root = np.sqrt(variance[prior.group] / noise)
        outer = np.outer(root, root)
        shrink = np.linalg.inv(identity + gram * outer)
        coefficients = root * (shrink @ (root * moment))
        if not remaining:
            break
        freedom = np.bincount(prior.group, 1 - shrink.diagonal(), len(variance))
        size = np.bincount(prior.group, coefficients**2, len(variance))
        variance = (size + prior.firmness * prior.guess) / (freedom + prior.firmness + 1e-12)
        variance = np.clip(variance, *_VARIANCE_RANGE)
        if scatter:
            squares, count = scatter
            left = squares - coefficients @ (2 * moment - gram @ coefficients)
            spare = max(count - float(freedom.sum()), 1.0)
            noise = max(float(left) / spare, 1e-6 * squares / count, 1e-12)
    return Posterior(coefficients, shrink * outer, variance, noise)


def deviance(binary: bool, y: Floats, score: Floats) -> Floats:
    """Each row's negative log likelihood, up to a constant."""
    return np.logaddexp(0, score) - y * score if binary else (y - score) ** 2 / 2


@dataclass(frozen=True)
class Problem:
    """A weighted logistic or linear regression that starts from an offset."""

    y: Floats
    weight: Floats
    offset: Floats
    binary: bool

    def slopes(self, score: Floats) -> tuple[Floats, Floats]:
        """Each row's weighted residual and curvature."""
        if not self.binary:
            return self.weight * (self.y - score), self.weight
        risk = expit(score)
        return self.weight * (self.y - risk), self.weight * (risk * (1 - risk) + 1e-6)

    def loss(self, score: Floats) -> float:
        return float(self.weight @ deviance(self.binary, self.y, score))

    def solve(
        self, design: Floats, prior: Prior, start: Floats, variance: Floats, tolerance: float
    ) -> Posterior:
        if not self.binary:
            label = self.y - self.offset
            scatter = float(self.weight @ label**2), float(self.weight.sum())
            gram, moment = gram_of(design, self.weight), design @ (self.weight * label)
            return tune(gram, moment, prior, variance=variance, scatter=scatter)
        coefficients, score = start, self.offset + start @ design
        for _ in range(25):
            residual, curvature = self.slopes(score)
            gram = gram_of(design, curvature)
            moment = design @ residual + gram @ coefficients
            fit = tune(gram, moment, prior, variance=variance, rounds=2)
            variance, step = fit.variance, fit.coefficients - coefficients
            move = step @ design
            length = self._safe_length(score, move, coefficients, step, variance[prior.group])
            coefficients, score = coefficients + length * step, score + length * move
            if step @ gram @ step < tolerance:
                break
        return Posterior(coefficients, fit.inverse, variance, 1.0)

    def _safe_length(
        self, score: Floats, move: Floats, coefficients: Floats, step: Floats, variance: Floats
    ) -> float:
        """Newton's method can overshoot when classes nearly separate: halve until it descends."""
        if np.abs(move).max() < 1:
            return 1.0

        def objective(length: float) -> float:
            penalty = ((coefficients + length * step) ** 2 / variance).sum() / 2
            return self.loss(score + length * move) + float(penalty)

        now = objective(0.0)
        return next((0.5**k for k in range(12) if objective(0.5**k) <= now), 0.0)

    def out_of_fold(self, design: Floats, prior: Prior, fit: Posterior, folds: Folds) -> Floats:
        """Each row's score with its fold left out, by one Newton step from the full fit."""
        score = self.offset + fit.coefficients @ design
        residual, curvature = self.slopes(score)
        parts = [(held, design[:, held]) for _, held in folds.splits()]
        grams = [gram_of(part, curvature[held]) for held, part in parts]
        whole = sum(grams) + np.diag(fit.noise / fit.variance[prior.group])
        for (held, part), gram in zip(parts, grams, strict=True):
            score[held] -= np.linalg.solve(whole - gram, part @ residual[held]) @ part
        return score


def gram_of(design: Floats, weight: Floats) -> Floats:
    rooted = design * np.sqrt(weight)
    return rooted @ rooted.T
