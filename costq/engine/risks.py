"""A risk model for each open state, and patients as those models see them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Bools, Floats, Ints
from ..cohort.schema import Schema
from ..cohort.values.labels import label_key
from ..errors import InputError
from .encoding import Encoder, Features
from .graph import State, contains, state_name, test_names
from .learners.blend import Blend
from .learners.estimators import Estimator, predicted_mean
from .learners.grid import interpolation
from .losses import Link, Loss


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
            risk = np.asarray(self._predict(table), dtype=float)
            if risk.shape == (len(table), 2):
                raise ValueError("it gave two columns; for predict_proba, pass the model itself")
            risk = np.broadcast_to(risk.ravel(), len(table))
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
    shift: float = 0.0  # of every risk's log odds, for another prevalence
    shift_steers: bool = False  # whether the rules go by the shifted scores too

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
        self._stakes: dict[State, tuple[Loss | None, Floats]] = {}
        self._on_grid: dict[State, csr_array] = {}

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
        return self.risks.link.risk(self._as_fitted(state) + self.risks.shift)

    def score(self, state: State) -> Floats:
        """What the rules go by."""
        own = self._as_fitted(state)
        return own + self.risks.shift if self.risks.shift_steers else own

    def _as_fitted(self, state: State) -> Floats:
        """A closed state gets the score of the best open state inside it."""
        if state not in self._scores:
            self._scores[state] = self._predict(state) if len(self.rows(state)) else np.empty(0)
        return self._scores[state]

    def stake(self, loss: Loss, state: State) -> Floats:
        """The loss to expect on stopping here. Only the latest loss's is kept."""
        kept, stake = self._stakes.get(state, (None, np.empty(0)))
        if kept != loss:
            stake = loss.at_stake(self.risks.link, self.score(state))
            self._stakes[state] = loss, stake
        return stake

    def on_grid(self, state: State) -> csr_array:
        """The state's patients x the grid: reads a function of the score off its values there."""
        if state not in self._on_grid:
            self._on_grid[state] = interpolation(self.score(state))
        return self._on_grid[state]

    def _inherit(self, state: State, parent: State) -> Floats:
        return self._as_fitted(parent)[self.within(state, parent)]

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
