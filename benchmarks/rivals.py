"""The ways of learning a policy that are compared. Each rival can take any fit's risk models."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline

import costq
from costq.arrays import Floats, Ints
from costq.cohort.cohort import Cohort
from costq.comparison.comparators.catalogue import Learned
from costq.engine.graph import STOP, State, add, states_of, test_names, tests_in
from costq.engine.losses import Loss
from costq.engine.propensity import propensity_floor
from costq.engine.risks import View
from costq.engine.training import Training
from costq.model import fit_of

Apply = Callable[[pd.DataFrame], pd.DataFrame]  # complete patients -> their `risk` and `cost`

_FEWEST = 10  # patients, for an action to be learned: as many as the paper's method needs


def fit(cohort: Cohort, **settings: Any) -> costq.CostQ:
    return costq.CostQ(evaluation_folds=0, n_jobs=1, **settings).fit(cohort)


def tuned_network() -> Any:
    network = MLPClassifier((16,), activation="tanh", solver="lbfgs", max_iter=150, random_state=0)
    return GridSearchCV(network, {"alpha": [0.3, 2, 12]}, scoring="neg_log_loss", cv=3)


def risks_of(model: costq.CostQ) -> dict[tuple[str, ...], Callable[[pd.DataFrame], Floats]]:
    """Its risk models, as ready-made ones for another fit."""
    training, names = _training(model), test_names(model.cohort_.spec)
    return {
        tuple(names[test] for test in tests_in(state)): partial(_risk, training, state)
        for state in range(2 ** len(names))
    }


def fixed_panels(model: costq.CostQ, table: pd.DataFrame) -> list[pd.DataFrame]:
    """The patients' `risk` and `cost` under each set of tests, the empty one too."""
    view, prices = _view(_training(model), table), _prices(model)
    return [
        pd.DataFrame({"risk": view.risk(state), "cost": prices[tests_in(state)].sum()})
        for state in view.risks.models
    ]


def econml(model: costq.CostQ, cost_weight: float) -> Apply:
    training, prices = _training(model), _prices(model)
    return Learned(training, EconMLPass(training, cost_weight * prices), prices).apply


class EconMLPass:
    """The paper's backward pass with a DRLearner in each state.

    Its treatment is the next action, and its outcome the loss that this action and the best ones
    after it save, so each treatment's effect is a contrast.
    """

    def __init__(self, training: Training, charges: Floats) -> None:
        self._training, self._charges = training, charges
        self._rules: dict[State, tuple[list[int], Any]] = {}
        for state in sorted(training.risks.models, reverse=True):
            self._learn_rule(state, *_passed_through(state, training.sample.order))

    def __call__(self, view: View, state: State) -> Ints:
        tests, _ = self._rules.get(state, ([], None))
        return np.array([STOP, *tests])[self._gains(view, state).argmax(axis=1), None]

    def _gains(self, view: View, state: State) -> Floats:
        """The state's patients x (stopping, then each open test)."""
        tests, learner = self._rules.get(state, ([], None))
        effects = [learner.const_marginal_effect(self._known(view, state))] if tests else []
        return np.column_stack([np.zeros(len(view.rows(state))), *effects])

    def _known(self, view: View, state: State) -> Floats:
        """The risk's log odds, and the columns, scaled down so that many do not drown it."""
        x, spread = view.features(state).x, self._training.view.score(state).std() or 1.0
        return np.column_stack([view.score(state) / spread, x / max(x.shape[1] / 2, 1) ** 0.5])

    def _learn_rule(self, state: State, rows: Ints, action: Ints) -> None:
        from econml.dr import DRLearner

        training, view = self._training, self._training.view
        common = [a for a in np.unique(action).tolist() if (action == a).sum() >= _FEWEST]
        tests = [a for a in common if a != STOP and add(state, a) in training.risks.models]
        if not tests or STOP not in common:
            return
        saved = np.zeros(len(action))
        for test in tests:
            went, child = rows[action == test], add(state, test)
            ahead = self._gains(view, child).max(axis=1)[view.places(child, went)]
            own = training.saving(Loss("log"), (state, test), went)
            saved[action == test] = own + ahead - self._charges[test]
        learner = DRLearner(
            model_propensity=LogisticRegression(),  # the form of the simulated clinicians' rule
            model_regression=_kernel_ridge(),
            model_final=_kernel_ridge(),
            min_propensity=propensity_floor(len(action)),
            cv=5,
            random_state=0,
        )
        used = np.isin(action, [STOP, *tests])
        known = self._known(view, state)[view.places(state, rows[used])]
        learner.fit(saved[used], action[used], X=known, inference=None)
        self._rules[state] = tests, learner


def _kernel_ridge() -> Any:
    """Its penalty is tuned by leave-one-out error, and can shrink it to a constant."""
    basis = Nystroem(gamma=0.25, n_components=40, random_state=0)
    return make_pipeline(basis, RidgeCV(np.geomspace(0.01, 1e4, 13)))


def _passed_through(state: State, order: Ints) -> tuple[Ints, Ints]:
    """The patients whose first tests were just this state's, and what they had next."""
    done = tests_in(state)
    rows = np.flatnonzero((np.sort(order[:, : len(done)]) == done).all(axis=1))
    return rows, np.column_stack([order, np.full(len(order), STOP)])[rows, len(done)]


def _training(model: costq.CostQ) -> Training:
    return fit_of(model).planner.training


def _prices(model: costq.CostQ) -> Floats:
    return np.array([test.cost for test in model.cohort_.spec.tests])


def _view(training: Training, table: pd.DataFrame) -> View:
    patients = training.sample.schema.read_patients(table)
    return View(training.risks, patients.values, states_of(patients.has))


def _risk(training: Training, state: State, table: pd.DataFrame) -> Floats:
    return _view(training, table).risk(state)
