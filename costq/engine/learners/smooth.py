"""A penalised regression that starts linear, and adds the curves and interactions the data show.

On a small, near-linear cohort it stays a logistic regression and pays nothing for its flexibility.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...arrays import Floats, Ints
from ..encoding import Features
from ..sample import Folds
from .curves import ONE, Curves, Terms, bend, curve_table, lines, slope, surface
from .ridge import FIXED, Posterior, Prior, Problem, gram_of

_BEYOND_A_PRIOR = 1.0  # the further evidence needed where a joint model has had its say
FREE_LEVEL = (25.0, FIXED)
_ROUNDS = 4
_SHORTLIST = 4  # candidates weighed exactly in a round
_INTERACTING = 6  # the features with most effect are tried in pairs
_IN_THREES = 4
_SURFACE = (1.0, 1.0, 0.9, 0.7, 0.45, 0.25, 0.12)
_MOST_TERMS_ADDED = 130
_SCREENED_ROWS = 40_000
_VARIANCES = np.geomspace(1e-4, 3, 14)


@dataclass(frozen=True)
class Smooth:
    terms: Terms
    coefficients: Floats

    @classmethod
    def mixed(cls, parts: "list[tuple[float, Smooth]]") -> "Smooth":
        """A weighted sum of models, with each distinct term once."""
        terms = Terms.joined([model.terms for _, model in parts])
        effects = np.hstack([share * model.coefficients for share, model in parts]) * terms.size
        factors, place = np.unique(terms.factors[effects != 0], axis=0, return_inverse=True)
        summed = np.bincount(place.ravel(), effects[effects != 0], len(factors))
        return cls(Terms(factors, np.ones(len(factors))), summed.astype(float))

    def __call__(self, curves: Curves) -> Floats:
        return np.asarray(self.coefficients @ self.terms.design(curves))


@dataclass(frozen=True)
class Group:
    terms: Terms
    guess: float
    firmness: float


def linear_groups(features: Features, guess: float = 0.25, firmness: float = 2.0) -> list[Group]:
    """Each test's columns share a penalty, so that a useless test shrinks away as a whole."""
    blocks = [np.flatnonzero(features.block == block) for block in np.unique(features.block)]
    return [Group(lines(block.tolist()), guess, firmness) for block in blocks]


def fit_smooth(
    features: Features,
    problem: Problem,
    folds: Folds,
    groups: list[Group] | None = None,
    x: Floats | None = None,
    slopes: Floats | float = 0.0,
    level: tuple[float, float] = FREE_LEVEL,
) -> tuple[Smooth, Floats]:
    """The model, and its out-of-fold scores with the offset included.

    `groups` are the terms to start from, the features' lines first. They may refer to further
    inputs, which follow the features in `x`. `slopes` are the features' effects in the offset.
    `level` is the guess and firmness for the intercept.
    """
    groups = [Group(lines([ONE]), *level), *(groups or linear_groups(features))]
    curves = Curves(features.x if x is None else x, curve_table())
    design = Terms.joined([group.terms for group in groups]).design(curves)
    start, variance = np.zeros(len(design)), np.array([group.guess for group in groups])
    search, most = _Search(features, problem, curves, slopes), len(design) + _MOST_TERMS_ADDED
    for remaining in range(_ROUNDS, -1, -1):
        prior = Prior.of([(len(g.terms), g.guess, g.firmness) for g in groups])
        fit = problem.solve(design, prior, start, variance, tolerance=0.5)
        found = search.best(design, fit) if remaining and len(design) < most else []
        if not found:
            break
        # A guess of 0 lets a group that got in by chance shrink away again.
        added = [Group(terms, 0.0, 0.3) for terms, _ in found]
        groups += added
        design = np.vstack([design, *(group.terms.design(curves) for group in added)])
        start = np.r_[fit.coefficients, np.zeros(len(design) - len(fit.coefficients))]
        variance = np.r_[fit.variance, [first_guess for _, first_guess in found]]
    model = Smooth(Terms.joined([group.terms for group in groups]), fit.coefficients)
    return model, problem.out_of_fold(design, prior, fit, folds)


def _evidence(score: Floats, information: Floats) -> tuple[float, float]:
    """The log Bayes factor for independent terms at their best variance, and that variance."""
    spread = _VARIANCES[:, None] * information
    gains = (score**2 * _VARIANCES[:, None] / (1 + spread) - np.log1p(spread)).sum(axis=1) / 2
    return float(gains.max()), float(_VARIANCES[gains.argmax()])


class _Search:
    """Finds the groups of terms that the residuals call for, by score tests."""

    def __init__(
        self, features: Features, problem: Problem, curves: Curves, slopes: Floats | float
    ) -> None:
        self.features, self.problem, self.slopes = features, problem, slopes
        self.stride = -(-len(features.x) // _SCREENED_ROWS)
        self.curves = (
            Curves(features.x[:: self.stride], curves.table) if self.stride > 1 else curves
        )
        self.candidates: list[Terms] | None = None

    def best(self, design: Floats, fit: Posterior) -> list[tuple[Terms, float]]:
        """The terms to add now, each with the variance that suits it."""
        slopes = self.problem.slopes(self.problem.offset + fit.coefficients @ design)
        residual, curvature = (part[:: self.stride] / fit.noise for part in slopes)
        if self.candidates is None:
            self.candidates = self._propose(fit, residual, curvature)
        if not self.candidates:
            return []
        rough = self._rough_evidence(self.candidates, residual, curvature)
        needed = 1 + 0.5 * np.log(len(self.candidates)) + _BEYOND_A_PRIOR * np.any(self.slopes)
        inverse = fit.inverse * fit.noise * self.stride
        weighted = design[:, :: self.stride] * curvature
        weighed = []
        for place in np.argsort(-rough, kind="stable")[:_SHORTLIST].tolist():
            if rough[place] > needed / 6:
                extra = self.candidates[place].design(self.curves)
                shared = weighted @ extra.T
                information = gram_of(extra, curvature) - shared.T @ inverse @ shared
                strengths, directions = np.linalg.eigh(information)
                score = (extra @ residual) @ directions
                # Uneven weights, or one surprising patient, make scores noisier than assumed.
                leverage = (extra**2).sum(axis=0)
                excess = max(1.0, leverage @ residual**2 / (leverage @ curvature + 1e-12))
                evidence = _evidence(score / excess, np.maximum(strengths, 0) / excess)
                weighed.append((*evidence, place))
        # A runner-up is often an echo of the winner, so it waits unless it is strong itself.
        weighed.sort(reverse=True)
        bar = max(needed, weighed[0][0] / 2) if weighed else needed
        taken = [item for k, item in enumerate(weighed) if item[0] > (bar + 6 if k else needed)]
        found = [(self.candidates[place], variance) for _, variance, place in taken]
        places = {place for _, _, place in taken}
        self.candidates = [terms for k, terms in enumerate(self.candidates) if k not in places]
        return found

    def _propose(self, fit: Posterior, residual: Floats, curvature: Floats) -> list[Terms]:
        x, curved = self.features.x, self.features.curved
        bends = [bend(feature) for feature in np.flatnonzero(curved).tolist()]
        slopes = self.slopes + fit.coefficients[1 : 1 + x.shape[1]]
        effect = (slopes * x.std(axis=0)) ** 2 * curvature.sum() / 2
        if bends and x.shape[1] > _INTERACTING:
            effect[curved] += self._rough_evidence(bends, residual, curvature)
        leading = np.argsort(-effect, kind="stable")[:_INTERACTING].tolist()
        candidates = bends
        for first, second in combinations(leading, 2):
            if curved[first] and curved[second]:
                candidates += [slope([first], second, 7), slope([second], first, 7)]
                candidates.append(surface(first, second, _SURFACE, 0.1))
            elif curved[first]:
                candidates.append(slope([second], first, 5))
            else:
                candidates.append(slope([first], second, 5 if curved[second] else 1))
        for trio in combinations(leading[:_IN_THREES], 3):
            for along in trio:
                others = [feature for feature in trio if feature != along]
                candidates.append(slope(others, along, 5 if curved[along] else 1))
        return candidates

    def _rough_evidence(self, options: list[Terms], residual: Floats, curvature: Floats) -> Floats:
        """As if terms were uncorrelated, which lets one matrix product score them all."""
        terms = Terms.joined(options)
        left, first = self._distinct(terms.factors[:, :2])
        right, second = self._distinct(terms.factors[:, 2:])
        score = ((left * residual) @ right.T)[first, second] * terms.size
        information = ((left**2 * curvature) @ (right**2).T)[first, second] * terms.size**2
        spread = _VARIANCES[:, None] * information
        gains = (score**2 * _VARIANCES[:, None] / (1 + spread) - np.log1p(spread)) / 2
        starts = np.cumsum([0, *(len(option) for option in options[:-1])])
        return np.asarray(np.add.reduceat(gains, starts, axis=1).max(axis=0))

    def _distinct(self, factors: Ints) -> tuple[Floats, Ints]:
        """The design of each distinct product of factors, and which one each term has."""
        distinct, place = np.unique(factors, axis=0, return_inverse=True)
        return Terms(distinct, np.ones(len(distinct))).design(self.curves), place.ravel()
