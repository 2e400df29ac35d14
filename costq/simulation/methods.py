"""The methods that a study compares, and the settings that break their nuisance models."""

from collections.abc import Iterator, Sequence
from typing import Any

from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LogisticRegression

from ..cohort.cohort import Cohort
from ..comparison.comparators.catalogue import (
    ALWAYS_ALL,
    ALWAYS_STOP,
    Learned,
    fixed_panels,
)
from ..comparison.comparators.rivals import bowl, rivals
from ..engine.solving.goal import read_goal
from ..model import CostQ, fit_of, with_learners
from ..policy.policy import Policy

PAPER, DEFAULT = "COST-Q (paper)", "COST-Q (default)"
METHODS: tuple[str, ...] = (
    PAPER,
    DEFAULT,
    "BOWL",
    "Only-Complete",
    "One-Time",
    ALWAYS_STOP,
    ALWAYS_ALL,
)

# The scenarios order tests by a softmax that is linear in the history, so logistic regression is
# the right propensity model. Our own smoother stands for the right contrast model. A wrong model
# ignores the patient altogether.
OWN_LEARNERS = ""
SETTINGS: dict[str, dict[str, Any]] = {
    "A": {"propensity": LogisticRegression(), "auxiliary": None},
    "B": {"propensity": DummyClassifier(), "auxiliary": None},
    "C": {"propensity": LogisticRegression(), "auxiliary": DummyRegressor()},
    "D": {"propensity": DummyClassifier(), "auxiliary": DummyRegressor()},
}


def learn_policies(
    cohort: Cohort, settings: Sequence[str], methods: Sequence[str], *, seed: int, **goal: Any
) -> Iterator[tuple[str, str, Policy | Learned]]:
    """Each setting, method and policy. `goal` holds the keywords of `CostQ.policy`.

    The rivals share the risk models of the paper's method, so they differ from it in their
    decisions alone. The default method has risk models of its own. A rival that the records
    cannot support is left out.
    """
    models = {PAPER: _Models(cohort, "paper", seed), DEFAULT: _Models(cohort, "default", seed)}
    asked = read_goal(cohort.schema, **goal)
    for setting in settings:
        planner = fit_of(models[PAPER].under(setting)).planner
        # BOWL has no contrast model to get wrong, so its own decision rule is made linear instead.
        linear = SETTINGS.get(setting, {}).get("auxiliary") is not None
        training = planner.training
        others = *rivals(training, asked), bowl.comparator(training, asked, linear=linear)
        by_name = {rival.name: rival for rival in (*others, *fixed_panels(training))}
        for method in methods:
            if method in models:
                yield setting, method, models[method].under(setting).policy(**goal)
            elif method in by_name:
                yield setting, method, by_name[method].on(planner, asked.prices)


class _Models:
    """One estimator under each setting, refitting risk models only where they would differ."""

    def __init__(self, cohort: Cohort, method: str, seed: int) -> None:
        self._cohort, self._method, self._seed = cohort, method, seed
        self._by_setting: dict[str, CostQ] = {}
        self._by_weights: dict[str, CostQ] = {}

    def under(self, setting: str) -> CostQ:
        if setting not in self._by_setting:
            self._by_setting[setting] = self._fit(SETTINGS.get(setting, {}))
        return self._by_setting[setting]

    def _fit(self, learners: dict[str, Any]) -> CostQ:
        # Only the default method weights its risk models by the propensities.
        weights = "" if self._method == "paper" else repr(learners.get("propensity"))
        if weights in self._by_weights:
            return with_learners(self._by_weights[weights], **learners)
        model = CostQ(
            method=self._method, evaluation_folds=0, n_jobs=1, random_state=self._seed, **learners
        )
        self._by_weights[weights] = model.fit(self._cohort)
        return model
