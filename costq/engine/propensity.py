"""How clinicians ordered tests: the propensities, and the weights that undo their choices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..arrays import Bools, Floats, Ints
from .encoding import Encoder, Features
from .graph import START, STOP, Edge, State, add, contains
from .learners.curves import Curves, curve_table
from .learners.estimators import Learner
from .learners.ridge import Problem
from .learners.smooth import fit_smooth
from .sample import Folds, Sample, as_counts
from .settings import Settings

BLIND_SHARE = 0.05
_FEWEST_TO_MODEL = 8  # with fewer on either side of a choice, its propensity is a constant


def propensity_floor(count: int) -> float:
    """The least chance that a path is given. It falls with the sample, so its bias does too."""
    return float(min(0.05, 5 / (np.sqrt(count) * np.log(count))))


def effective_size(weight: Floats) -> float:
    """The number of equally weighted patients that would be as informative."""
    return float(weight.sum() ** 2 / (weight @ weight)) if weight.any() else 0.0


@dataclass(frozen=True)
class Choices:
    """What was done next for the patients whose own order of tests passed through one state."""

    rows: Ints
    action: Ints  # a test, or STOP
    chance: Floats  # rows x (tests, then stop), out of fold
    by_fold: Floats | None  # folds x rows x actions: every fold's model on every row


@dataclass(frozen=True)
class CoverageStep:
    """The choices in one state, seen as keeping a target state within reach or not."""

    history: State
    rows: Ints
    action: Ints
    kept: Bools
    chance: Floats  # of keeping, before clipping
    floor: Floats  # rises along a patient's steps, so that their product is bounded too

    @property
    def factor(self) -> Floats:
        return np.asarray(self.kept / np.maximum(self.chance, self.floor))

    @property
    def clipped(self) -> Bools:
        return self.chance < self.floor


class PropensityModel:
    def __init__(self, sample: Sample, encoder: Encoder, settings: Settings) -> None:
        self.count, self.test_count = len(sample), sample.test_count
        self.floor = propensity_floor(len(sample))
        self.folds = Folds.by_content(sample, settings.folds)
        if settings.paper:
            self.folds = Folds.draw(sample.patient, settings.folds, settings.seed)
        self._encoder, self._population = encoder.with_flags(), sample.weight
        self._encoded, self.adjusters = self._encoder(sample.values), adjusters_of(sample)
        if sample.testing_follows_outcome:
            outcome = (sample.outcome - sample.outcome.mean()) / (sample.outcome.std() or 1)
            self.adjusters = self.adjusters.beside(Features.plain(outcome[:, None]))
        self.choices = {
            state: self._model_choices(state, rows, action, settings)
            for state, rows, action in _histories(sample.order)
        }
        self._routes = {edge for edge in self._edges() if self._is_route(edge)}
        self._keeps: dict[State, dict[State, Bools]] = {}

    def features(self, state: State, rows: Ints) -> Features:
        """What a clinician in this state knew, with the columns to adjust for."""
        return self._encoder.select(self._encoded[rows], state).beside(self.adjusters.take(rows))

    def steps(self, target: State) -> Iterator[CoverageStep]:
        """Every decision taken before `target` was covered, earliest states first."""
        so_far = np.ones(self.count)
        for history, keeps in self._keeping(target).items():
            choices = self.choices[history]
            kept, chance = keeps[choices.action], choices.chance @ keeps
            floor = np.clip(self.floor * so_far[choices.rows], self.floor, 1 - 1e-9)
            step = CoverageStep(history, choices.rows, choices.action, kept, chance, floor)
            so_far[choices.rows] *= step.factor
            yield step

    def _keeping(self, target: State) -> dict[State, Bools]:
        """In each state short of `target`, the actions that keep it within reach."""
        if target not in self._keeps:
            viable = {state for state in self.choices if contains(state, target)}
            found = {}
            for history in sorted(self.choices.keys() - viable, reverse=True):
                tests = [t for t in range(self.test_count) if add(history, t) in viable]
                found[history] = keeps = np.isin(np.arange(self.test_count + 1), tests)
                # If going on hangs on a result outside the target, as when B follows only a high
                # A, those who went on cannot stand for the rest, and no model of B alone can tell.
                hidden = not contains(target, history) and self._is_blind(history, keeps)
                if not hidden and any((history, test) in self._routes for test in tests):
                    viable.add(history)
            self._keeps[target] = dict(sorted(found.items()))
        return self._keeps[target]

    def _is_blind(self, state: State, keeps: Bools) -> bool:
        """Whether a notable share of a state's patients had next to no chance of going on."""
        choices = self.choices[state]
        shut_out = choices.chance @ keeps < self.floor
        return bool(np.average(shut_out, weights=self._population[choices.rows]) > BLIND_SHARE)

    def weight(self, target: State) -> Floats:
        """Makes those who had all of `target`'s tests stand for everyone. Its mean is near 1."""
        weight = np.ones(self.count)
        for step in self.steps(target):
            weight[step.rows] *= step.factor
        return weight

    def stable_weight(self, target: State, given: State) -> Floats:
        """A steadier weight, for a regression on what is known in `given`. It sums to its ESS.

        It includes the sample's own weights, which `weight` and `own_route` leave out.
        A factor that depends on `given` alone cannot bias such a regression, so it is dropped.
        That leaves each way out of `given` a valid sample of its own, to count by its precision.
        """
        if self.adjusters.x.shape[1]:
            return self._without_trend(self._population * self.weight(target), given)
        weight, way_out = self._population.copy(), np.zeros(self.count, dtype=int)
        lost = np.zeros(self.count)
        for step in self.steps(target):
            if contains(given, step.history):
                weight[step.rows] *= step.kept
            else:
                lost[step.rows] += weight[step.rows] * (step.chance < self.floor)
                weight[step.rows] *= step.factor
                way_out[step.rows[way_out[step.rows] == 0]] = step.history
        # A way out that loses some kinds of patient is used only if there is no other.
        blind = np.bincount(way_out, lost) > BLIND_SHARE * np.bincount(way_out, self._population)
        if effective_size(weight * ~blind[way_out]) >= _FEWEST_TO_MODEL:
            weight *= ~blind[way_out]
        total, squares = np.bincount(way_out, weight), np.bincount(way_out, weight**2)
        return np.asarray(weight * (total / np.maximum(squares, 1e-12))[way_out])

    def own_route(self, edge: Edge) -> Floats:
        """The paper's weight, for the patients who passed through the edge's state."""
        choices = self.choices[edge[0]]
        return np.asarray(
            (choices.action == edge[1]) / np.maximum(choices.chance[:, edge[1]], self.floor)
        )

    def taken(self, edge: Edge) -> int:
        """How many patients went along this very edge."""
        choices = self.choices.get(edge[0])
        return int((choices.action == edge[1]).sum()) if choices else 0

    def _without_trend(self, weight: Floats, given: State) -> Floats:
        """With columns to adjust for no factor can be dropped, but its trend in `given` can."""
        rows = np.flatnonzero(weight)
        if not len(rows):
            return weight
        x = self._encoder.select(self._encoded[rows], given).x
        x = x - x.mean(axis=0)
        trend = np.linalg.solve(x.T @ x + 10 * np.eye(x.shape[1]), x.T @ np.log(weight[rows]))
        weight[rows] /= np.exp(x @ trend)
        return as_counts(weight)

    def _edges(self) -> list[Edge]:
        return [(state, test) for state in self.choices for test in range(self.test_count)]

    def _is_route(self, edge: Edge) -> bool:
        """Taken often enough for weights to lean on it."""
        taken = self.taken(edge)
        return taken >= 30 or taken >= max(3, 0.02 * len(self.choices[edge[0]].rows))

    def _model_choices(self, state: State, rows: Ints, action: Ints, settings: Settings) -> Choices:
        features, folds = self.features(state, rows), self.folds.take(rows)
        learner, width = settings.learner("propensity"), self.test_count + 1
        decisions = _Decisions(features, action, as_counts(self._population[rows]), folds, width)
        if learner is None and not settings.paper:
            return Choices(rows, action, decisions.nested_chances(), None)
        by_fold = np.array([decisions.refit(train, learner) for train, _ in folds.splits()])
        chance = by_fold[folds.label, np.arange(len(rows))]
        return Choices(rows, action, chance, by_fold if settings.paper else None)


def adjusters_of(sample: Sample) -> Features:
    encoder = Encoder.fit(sample.adjuster_columns, sample.adjusters, sample.state).with_flags()
    return encoder.select(encoder(sample.adjusters), START)


def _histories(order: Ints) -> list[tuple[State, Ints, Ints]]:
    """Each state that somebody passed through, with those rows and what they had next."""
    found = []
    rows, state = np.arange(len(order)), np.zeros(len(order), dtype=np.int64)
    for column in np.column_stack([order, np.full(len(order), STOP)]).astype(np.int64).T:
        action = column[rows]
        found += [(h, rows[state == h], action[state == h]) for h in np.unique(state).tolist()]
        going = action != STOP
        rows, state = rows[going], state[going] | 1 << action[going]
    return sorted(found, key=lambda history: history[0])


@dataclass(frozen=True)
class _Decisions:
    """What clinicians knew and did in one state."""

    features: Features
    action: Ints
    weight: Floats
    folds: Folds
    width: int  # the tests, and stopping

    def nested_chances(self, train: Ints | None = None) -> Floats:
        """A chain of yes-or-no models: stop or go on, then the first test or another, and so on.

        They learn from `train`; without it, from every row, and predict out of fold.
        """
        features, action = self.features, self.action
        chance, left = np.zeros((len(action), self.width)), np.ones(len(action))
        rows = np.arange(len(action)) if train is None else train
        for option in np.unique(action[rows]).tolist():
            chose, weight = (action[rows] == option).astype(float), self.weight[rows]
            share = np.full(len(action), weight @ chose / (weight.sum() or 1))
            if min(chose.sum(), len(rows) - chose.sum()) >= _FEWEST_TO_MODEL:
                problem = Problem(chose, weight, np.zeros(len(rows)), binary=True)
                model, out_of_fold = fit_smooth(features.take(rows), problem, self.folds.take(rows))
                share = expit(model(Curves(features.x, curve_table())))
                if train is None:
                    share[rows] = expit(out_of_fold)
            chance[:, option], left = left * share, left * (1 - share)
            rows = rows[chose == 0]
        return chance

    def refit(self, train: Ints, learner: Learner | None) -> Floats:
        """Every row's chances under a model of the training rows alone."""
        if learner is None or len(train) < 2 * _FEWEST_TO_MODEL:
            return self.nested_chances(train if len(train) else None)
        options, chance = np.unique(self.action), np.zeros((len(self.action), self.width))
        model = learner.fit(self.features.x[train], self.action[train], self.weight[train])
        chance[:, options] = learner.chances(model, self.features.x, options)
        return chance
