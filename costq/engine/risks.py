"""A risk model for each open state, and patients as those models see them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..cohort.schema import Schema
from ..cohort.values.cells import label_key
from ..errors import InputError
from .encoding import Encoder, Features
from .graph import State, contains, state_name, state_of, test_names
from .learners.blend import Blend, fit_blend
from .learners.curves import curve_table
from .learners.estimators import Estimator, Learner, check_gives_chances, classifies, predicted_mean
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

    model: Estimator
    schema: Schema

    def __call__(self, values: Floats, columns: list[int], state: State) -> Floats:
        table = self.schema.frame(values).iloc[:, columns]
        if hasattr(self.model, "feature_names_in_"):
            table = table[[name for name in self.model.feature_names_in_ if name in table]]
        name = state_name(test_names(self.schema.spec), state)
        try:
            risk = self._predict(table)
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

    def _predict(self, table: Any) -> Any:
        if callable(self.model):
            return self.model(table)
        if not hasattr(self.model, "classes_"):
            return self.model.predict(table)
        return self.model.predict_proba(table) @ self._event_classes()

    def _event_classes(self) -> Bools:
        """Which of a classifier's classes mean the event: those the spec names, or else 1."""
        classes, event = (
            [label_key(str(label)) for label in self.model.classes_],
            self.schema.spec.event,
        )
        named = [event] if isinstance(event, str) else event or ()
        is_event = np.isin(classes, [label_key(label) for label in named])
        if is_event.any() and not is_event.all():
            return is_event
        if list(self.model.classes_) == [0, 1]:
            return np.array([False, True])
        raise ValueError(f"it is unclear which of its classes {classes} is the event")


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
    """Some patients, state by state. An array has a row for each one who covers the state."""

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
        return self.risks.encoder.select(self._encoded, state, self.rows(state))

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
    for given in [learner.estimator] if learner else ready_made.values():
        _check_kind(given, sample.schema)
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
            near = [s for s in honest if contains(state, s) and (state ^ s).bit_count() <= 2]
            earlier = {s: honest[s][view.places(s, own.rows)] for s in near if not settings.paper}
            problem = Problem(link.target(outcome), own.weight, np.zeros(len(places)), link.binary)
            model, out_of_fold = fit_blend(features, problem, own_folds, earlier)
            view.risks.models[state] = model
        honest[state] = view.score(state).copy()
        if out_of_fold is not None and not settings.paper:
            honest[state][places] = out_of_fold
        if state in ready_made or learner:
            _check_not_labels(link.risk(honest[state][places]), sample, state, own.rows)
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
        check_gives_chances(model, "risk")
        models[state_of(map(names.index, tests))] = model
    return models


def _check_kind(model: Any, schema: Schema) -> None:
    if classifies(model) and not schema.binary:
        raise InputError(
            f"risk={type(model).__name__} is a classifier, and {schema.spec.outcome!r} is "
            "continuous. Use a regressor."
        )


def _check_not_labels(risk: Floats, sample: Sample, state: State, rows: Ints) -> None:
    """Certainty about everyone, and wrong about some: a user's model is giving its verdicts."""
    certain = np.minimum(risk, 1 - risk).max() < 1e-5
    if sample.schema.binary and certain and (risk.round() != sample.outcome[rows]).any():
        raise InputError(
            f"Your risk model for {state_name(test_names(sample.schema.spec), state)} gives only 0 "
            "and 1, which are labels. It must give probabilities, as predict_proba does."
        )
