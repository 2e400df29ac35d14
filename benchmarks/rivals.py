"""The ways of learning a policy that are compared.

Both rivals get the same tuned network as their risk model, on standardised columns with skew
removed, and five folds, as the default has.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer

import costq
from costq.arrays import Floats, Ints
from costq.cohort.cohort import Cohort
from costq.engine.graph import START, STOP, State, add, tests_in
from costq.engine.losses import Loss
from costq.engine.propensity import propensity_floor

Apply = Callable[[pd.DataFrame], pd.DataFrame]  # complete patients -> their `risk` and `cost`

_FEWEST = 20  # patients, for a state or an action to be learned
_FEWEST_PER_CLASS = 4


def tuned_network() -> Any:
    network = MLPClassifier((16,), activation="tanh", solver="lbfgs", max_iter=150, random_state=0)
    return GridSearchCV(network, {"alpha": [0.3, 2, 12]}, scoring="neg_log_loss", cv=3)


def default(cohort: Cohort, cost_weight: float) -> Apply:
    model = costq.CostQ(evaluation_folds=0, n_jobs=1)
    return model.fit(cohort).policy(cost_weight=cost_weight).apply


def paper_with_network(cohort: Cohort, cost_weight: float) -> Apply:
    model = costq.CostQ(method="paper", risk=tuned_network(), evaluation_folds=0, n_jobs=1)
    return model.fit(cohort).policy(cost_weight=cost_weight).apply


def _kernel_ridge() -> Any:
    """Its penalty is tuned by leave-one-out error, and can shrink it to a constant."""
    basis = Nystroem(gamma=0.25, n_components=40, random_state=0)
    return make_pipeline(basis, RidgeCV(np.geomspace(0.01, 1e4, 13)))


class EconMLPass:
    """The paper's backward pass with a DRLearner in each state, for tests of one column each.

    Its treatment is the next action, and its outcome the loss that this action and the best ones
    after it save, so each treatment's effect is a contrast.
    """

    def __init__(self, cohort: Cohort, cost_weight: float) -> None:
        self._columns = [column.name for column in cohort.schema.columns]
        self._prices = np.array([test.cost for test in cohort.spec.tests])
        self._charges = cost_weight * self._prices
        self._scale = PowerTransformer().fit(cohort.values)
        self._risks: dict[State, Any] = {}
        self._rules: dict[State, tuple[list[int], Any]] = {}
        values, outcome = self._scale.transform(cohort.values), cohort.outcome
        for state in reversed(range(2 ** len(self._prices))):
            rows, action = _passed_through(state, cohort.order)
            events = outcome[rows].sum()
            if len(rows) >= _FEWEST and min(events, len(rows) - events) >= _FEWEST_PER_CLASS:
                self._risks[state] = tuned_network().fit(_known(values[rows], state), outcome[rows])
                self._learn_rule(state, values[rows], outcome[rows], action)

    def __call__(self, table: pd.DataFrame) -> pd.DataFrame:
        values = self._scale.transform(table[self._columns].to_numpy())
        at, (risk, cost) = np.full(len(table), START), np.zeros((2, len(table)))
        for state in sorted(self._risks):
            rows = np.flatnonzero(at == state)
            if len(rows):
                risk[rows] = self._risk(state, values[rows])
                cost[rows] = self._prices[tests_in(state)].sum()
                tests, _ = self._rules.get(state, ([], None))
                onward = np.array([state, *(add(state, test) for test in tests)])
                at[rows] = onward[self._gains(state, values[rows]).argmax(axis=1)]
        return pd.DataFrame({"risk": risk, "cost": cost}, index=table.index)

    def _risk(self, state: State, values: Floats) -> Floats:
        risk = self._risks[state].predict_proba(_known(values, state))[:, 1]
        return np.asarray(np.clip(risk, 1e-6, 1 - 1e-6))

    def _gains(self, state: State, values: Floats) -> Floats:
        """Rows x (stopping, then each open test)."""
        tests, learner = self._rules.get(state, ([], None))
        effects = [learner.const_marginal_effect(_known(values, state))] if tests else []
        return np.column_stack([np.zeros(len(values)), *effects])

    def _learn_rule(self, state: State, values: Floats, outcome: Floats, action: Ints) -> None:
        from econml.dr import DRLearner

        common = [a for a in np.unique(action).tolist() if (action == a).sum() >= _FEWEST]
        tests = [test for test in common if test != STOP and add(state, test) in self._risks]
        if not tests or STOP not in common:
            return
        saved = np.zeros(len(action))
        for test in tests:
            went, child = action == test, add(state, test)
            before, after = (
                Loss("log")(outcome[went], self._risk(s, values[went])) for s in (state, child)
            )
            ahead = self._gains(child, values[went]).max(axis=1)
            saved[went] = before - after + ahead - self._charges[test]
        learner = DRLearner(
            model_propensity=LogisticRegression(),  # the form of the simulated clinicians' rule
            model_regression=_kernel_ridge(),
            model_final=_kernel_ridge(),
            min_propensity=propensity_floor(len(action)),
            cv=5,
            random_state=0,
        )
        used = np.isin(action, [STOP, *tests])
        learner.fit(saved[used], action[used], X=_known(values[used], state), inference=None)
        self._rules[state] = tests, learner


def _known(values: Floats, state: State) -> Floats:
    return values[:, [0, *(1 + test for test in tests_in(state))]]


def _passed_through(state: State, order: Ints) -> tuple[Ints, Ints]:
    """The patients whose first tests were just this state's, and what they had next."""
    done = tests_in(state)
    rows = np.flatnonzero((np.sort(order[:, : len(done)]) == done).all(axis=1))
    return rows, np.column_stack([order, np.full(len(order), STOP)])[rows, len(done)]
