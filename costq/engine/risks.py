"""A risk model for each open state, and patients as those models see them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.schema import Schema
from ..errors import InputError
from .encoding import Encoder, Features
from .graph import State, contains, remove, state_name, state_of, test_names, tests_in
from .learners.blend import Blend, fit_blend
from .learners.curves import curve_table
from .learners.estimators import Estimator, Learner, predicted_mean
from .learners.ridge import Problem
from .losses import Link
from .sample import Folds, Sample
from .settings import Settings, Tick
from .support import StateSupport


@dataclass(frozen=True)
class UsersRisk:
    """A user's estimator, fitted here on the standardised features."""

    model: Estimator


@dataclass(frozen=True)
class ReadyMadeRisk:
    """A fitted model or a function, given a table of the state's columns in their own units."""

    model: Estimator | Callable[[Any], Any]
    schema: Schema

    def __call__(self, values: Floats, columns: list[int], state: State) -> Floats:
        table = self.schema.frame(values).iloc[:, columns]
        if hasattr(self.model, "feature_names_in_"):
            table = table[[name for name in self.model.feature_names_in_ if name in table]]
        name = state_name(test_names(self.schema.spec), state)
        try:
            risk = self.model(table) if callable(self.model) else predicted_mean(self.model, table)
            risk = np.broadcast_to(np.asarray(risk, dtype=float).ravel(), len(table))
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(
                f"The ready-made risk model for {name} failed: {error}. It must take a table with "
                f"the columns {list(table)} and give one number for each row."
            ) from error
        valid = (risk >= 0) & (risk <= 1) if self.schema.binary else np.isfinite(risk)
        if not valid.all():
            raise InputError(
                f"The ready-made risk model for {name} gave {risk[~valid][0]}. It must give a "
                "risk from 0 to 1 (a finite number, for a continuous outcome) for every patient."
            )
        return np.asarray(risk)


@dataclass(frozen=True)
class Risks:
    encoder: Encoder
    link: Link
    curves: Floats  # the table that smooth terms are read from
    models: dict[State, Blend | UsersRisk | ReadyMadeRisk]

    def best_within(self, state: State) -> State:
        """The open state that uses most of these results."""
        inside = [other for other in self.models if contains(state, other)]
        return max(inside, key=lambda other: (other.bit_count(), -other))


class View:
    """Some patients, state by state. Every array has a row for each patient who covers the state."""

    def __init__(self, risks: Risks, values: Floats, state: Ints) -> None:
        self.risks, self.values, self.state = risks, values, state
        self._encoded = risks.encoder(values)
        self._rows: dict[State, Ints] = {}
        self._scores: dict[State, Floats] = {}
        self.designs: dict[State, Floats] = {}  # kept here by the contrasts' bases

    def __len__(self) -> int:
        return len(self.state)

    def rows(self, state: State) -> Ints:
        """The patients who have all of a state's tests."""
        if state not in self._rows:
            self._rows[state] = np.flatnonzero(self.state & state == state)
        return self._rows[state]

    def within(self, state: State, parent: State) -> Ints:
        """Where a state's patients are among those of a state with fewer tests."""
        return np.flatnonzero(self.state[self.rows(parent)] & state == state)

    def places(self, state: State, rows: Ints) -> Ints:
        """Where these patients are among a state's."""
        return np.searchsorted(self.rows(state), rows)

    def features(self, state: State) -> Features:
        return self.risks.encoder.select(self._encoded[self.rows(state)], state)

    def risk(self, state: State) -> Floats:
        return self.risks.link.risk(self.score(state))

    def score(self, state: State) -> Floats:
        """A closed state gets the score of the best open state inside it."""
        if state not in self._scores:
            self._scores[state] = self._predict(state) if len(self.rows(state)) else np.empty(0)
        return self._scores[state]

    def _inherit(self, state: State, parent: State) -> Floats:
        return self.score(parent)[self.within(state, parent)]

    def _predict(self, state: State) -> Floats:
        model = self.risks.models.get(state)
        if model is None:
            return self._inherit(state, self.risks.best_within(state))
        if isinstance(model, Blend):
            inherited = [self._inherit(state, parent) for parent in model.parents]
            return model.score(self.features(state), inherited, self.risks.curves)
        if isinstance(model, UsersRisk):
            return self.risks.link.score(predicted_mean(model.model, self.features(state).x))
        columns = self.risks.encoder.columns_of(state)
        return self.risks.link.score(model(self.values[self.rows(state)], columns, state))


def fit_risks(
    sample: Sample,
    encoder: Encoder,
    support: dict[State, StateSupport],
    folds: Folds,
    settings: Settings,
    tick: Tick,
) -> tuple[View, dict[State, Floats]]:
    """The training patients under the new models, and the scores to take their losses from.

    Those scores are out of fold, except under the paper's method.
    """
    link = Link.fit(sample.outcome, sample.schema.binary)
    view = View(Risks(encoder, link, curve_table(), {}), sample.values, sample.state)
    ready_made = _ready_made(sample.schema, settings.risk)
    learner = None if isinstance(settings.risk, Mapping) else settings.learner("risk")
    honest: dict[State, Floats] = {}
    for state, own in support.items():
        tick()
        if own.closed:
            continue
        places, own_folds = view.places(state, own.rows), folds.take(own.rows)
        features, outcome = view.features(state).take(places), sample.outcome[own.rows]
        out_of_fold = None
        if state in ready_made:
            view.risks.models[state] = ReadyMadeRisk(ready_made[state], sample.schema)
        elif learner:
            view.risks.models[state] = UsersRisk(learner.fit(features.x, outcome, own.weight))
            if not settings.paper:
                risk = _cross_fit(learner, features.x, outcome, own.weight, own_folds)
                out_of_fold = link.score(risk)
        else:
            parents = [] if settings.paper else [remove(state, test) for test in tests_in(state)]
            inherited = {p: honest[p][view.places(p, own.rows)] for p in parents if p in honest}
            problem = Problem(link.target(outcome), own.weight, np.zeros(len(places)), link.binary)
            model, out_of_fold = fit_blend(features, problem, own_folds, inherited)
            view.risks.models[state] = model
        honest[state] = view.score(state).copy()
        if out_of_fold is not None and not settings.paper:
            honest[state][places] = out_of_fold
    return view, honest


def _cross_fit(learner: Learner, x: Floats, y: Floats, weight: Floats, folds: Folds) -> Floats:
    predicted = np.empty(len(y))
    for train, held in folds.splits():
        predicted[held] = predicted_mean(learner.fit(x[train], y[train], weight[train]), x[held])
    return predicted


def _ready_made(schema: Schema, risk: object) -> dict[State, Any]:
    """Keys name a state's tests: () for the baseline, "PHI", or ("PHI", "MPS")."""
    if not isinstance(risk, Mapping):
        return {}
    names, models = test_names(schema.spec), {}
    for key, model in risk.items():
        tests = list(key) if isinstance(key, tuple | frozenset) else [key]
        if not set(tests) <= set(names):
            raise InputError(
                f"risk has a model for {key!r}, but the tests are {names}. Use a tuple of their "
                "names as the key, and () for the baseline."
            )
        models[state_of(map(names.index, tests))] = model
    return models
