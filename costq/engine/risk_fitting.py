"""Fitting a risk model for each open state, from the fewest tests to the most."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.schema import Schema
from ..errors import InputError
from .blanks import with_stand_ins
from .encoding import Encoder
from .graph import State, contains, state_name, state_of, test_names
from .learners.blend import Blend, JointLines, fit_blend
from .learners.curves import curve_table
from .learners.estimators import Learner, check_gives_chances, classifies, predicted_mean
from .learners.ridge import Problem
from .losses import Link
from .pooling import Pooled
from .propensity import adjusters_of
from .risks import ReadyMadeRisk, Risks, UsersRisk, View
from .sample import Folds, Sample
from .settings import Settings, Tick
from .support import StateSupport


class RiskFit:
    """The training patients under their risk models, and the scores to take their losses from."""

    def __init__(self, sample: Sample, encoder: Encoder, folds: Folds, settings: Settings) -> None:
        self._sample, self._folds, self._paper = sample, folds, settings.paper
        self._link = Link.fit(sample.outcome, sample.schema.binary)
        self._risks = Risks(encoder, self._link, curve_table(), {})
        self._ready_made = _ready_made(sample.schema, settings.risk)
        self._learner = None if isinstance(settings.risk, Mapping) else settings.learner("risk")
        for given in [self._learner.estimator] if self._learner else self._ready_made.values():
            _check_kind(given, sample.schema)
        self._taught = View(self._risks, with_stand_ins(sample), sample.state)
        self._scores: dict[State, Floats] = {}
        self.pooled: Pooled | None = None
        if not self._paper and not self._learner:
            every = encoder.select(encoder(self._taught.values), 2**sample.test_count - 1)
            target = self._link.target(sample.outcome)
            self.pooled = Pooled.fit(sample, every, adjusters_of(sample), target, folds)

    def run(
        self, support: dict[State, StateSupport], tick: Tick
    ) -> tuple[View, dict[State, Floats]]:
        """The scores are out of fold, except under the paper's method."""
        for state, own in support.items():
            tick()
            if not own.closed:
                self._fit_state(state, own)
        view = taught = self._taught
        if taught.values is not self._sample.values:
            view = View(self._risks, self._sample.values, self._sample.state)
        honest: dict[State, Floats] = {}
        for state, model in self._risks.models.items():
            honest[state] = self._scores[state] + (view.score(state) - taught.score(state))
            if self.pooled and isinstance(model, Blend):
                fold = self._folds.label[view.rows(state)]
                honest[state] -= self.pooled.optimism(state, view.features(state).x, fold)
        return view, honest

    def _fit_state(self, state: State, own: StateSupport) -> None:
        models, places = self._risks.models, self._taught.places(state, own.rows)
        out_of_fold = None
        if state in self._ready_made:
            models[state] = ReadyMadeRisk(self._ready_made[state], self._sample.schema)
        elif self._learner:
            models[state], out_of_fold = self._users(self._learner, state, own)
        else:
            models[state], out_of_fold = self._ours(state, own)
        self._scores[state] = score = self._taught.score(state).copy()
        if out_of_fold is not None and not self._paper:
            score[places] = out_of_fold
        if not isinstance(models[state], Blend):
            _check_not_labels(self._link.risk(score[places]), self._sample, state, own.rows)

    def _users(
        self, learner: Learner, state: State, own: StateSupport
    ) -> tuple[UsersRisk, Floats | None]:
        x = self._taught.features(state).x[self._taught.places(state, own.rows)]
        outcome = self._sample.outcome[own.rows]
        model = UsersRisk(learner.fit(x, outcome, own.weight))
        if self._paper:
            return model, None
        risk = _cross_fit(learner, x, outcome, own.weight, self._folds.take(own.rows))
        return model, self._link.score(risk)

    def _ours(self, state: State, own: StateSupport) -> tuple[Blend, Floats]:
        view, link, pooled = self._taught, self._link, self.pooled
        near = [s for s in self._scores if contains(state, s) and (state ^ s).bit_count() <= 2]
        earlier = {s: self._scores[s][view.places(s, own.rows)] for s in near if not self._paper}
        joint = None
        if pooled:
            joint = JointLines(pooled.line(state, state), {s: pooled.line(s, state) for s in near})
        target = link.target(self._sample.outcome[own.rows])
        problem = Problem(target, own.weight, np.zeros(len(target)), link.binary)
        features = view.features(state).take(view.places(state, own.rows))
        return fit_blend(features, problem, self._folds.take(own.rows), earlier, joint)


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
