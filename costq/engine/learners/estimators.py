"""Users' scikit-learn estimators: cloned, seeded, weighted, and safe on one-class folds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError

Estimator = Any  # anything with scikit-learn's fit and predict

_PREDICTORS = ("classifier", "regressor")


@dataclass(frozen=True)
class Learner:
    estimator: Estimator
    role: str  # the keyword that it was given under
    seed: int

    def fit(self, x: Floats, y: Floats | Ints, weight: Floats | None = None) -> Estimator:
        from sklearn import config_context
        from sklearn.dummy import DummyClassifier, DummyRegressor

        if np.ptp(y) == 0 or not x.shape[1]:
            dummy = DummyClassifier() if classifies(self.estimator) else DummyRegressor()
            return dummy.fit(x, y, weight)
        model = _seeded(self.estimator, self.seed)
        # The weights are ours to pass on, so no user should have to request them.
        with (
            config_context(enable_metadata_routing=False),
            _blamed_on(model, f"could not be fitted as {self.role}= on {len(x)} patients"),
        ):
            model = _fit_weighted(model, x, y, weight)
        check_gives_chances(model, self.role)
        return model

    def chances(self, model: Estimator, x: Floats, classes: Ints) -> Floats:
        """Rows x classes, with 0 for a class that the model never saw."""
        chances = np.zeros((len(x), len(classes)))
        with _blamed_on(model, "could not predict"):
            chances[:, np.searchsorted(classes, model.classes_)] = model.predict_proba(x)
        return chances


def _kind(model: Estimator) -> str | None:
    """By scikit-learn's tags. Some estimators, such as stacks, gain their methods when fitted."""
    if not hasattr(model, "__sklearn_tags__"):
        return None
    from sklearn.utils import get_tags

    try:
        return cast(str | None, get_tags(model).estimator_type)
    except AttributeError:  # a mixin's tags with no BaseEstimator beneath
        return None


def classifies(model: Estimator) -> bool:
    return hasattr(model, "predict_proba") or _kind(model) == "classifier"


def check_learner(given: Estimator, role: str) -> None:
    """What can be told before it is fitted."""
    usable = not isinstance(given, type) and hasattr(given, "fit") and hasattr(given, "get_params")
    if role == "propensity":
        usable, needs = usable and classifies(given), "predict_proba"
    else:
        predicts = usable and (hasattr(given, "predict") or _kind(given) in _PREDICTORS)
        usable, needs = predicts, "predict"
    if not usable:
        raise InputError(
            f"{role} is {given!r}. Give an instance of a scikit-learn estimator that has fit and "
            f"{needs}, or None for the default."
        )


def check_gives_chances(fitted: Estimator, role: str) -> None:
    if classifies(fitted) and not hasattr(fitted, "predict_proba"):
        raise InputError(
            f"{role}={type(fitted).__name__} gives classes and not probabilities. Use a classifier "
            "with predict_proba, or wrap this one in CalibratedClassifierCV."
        )


def _seeded(estimator: Estimator, seed: int) -> Estimator:
    """A clone, with the seed wherever it has none: in nested estimators and in their splitters."""
    from sklearn.base import clone

    model = clone(estimator)
    for key, value in model.get_params().items():
        if value is None and key.endswith("random_state"):
            model.set_params(**{key: seed})
        elif hasattr(value, "get_n_splits") and getattr(value, "random_state", seed) is None:
            value.random_state = seed  # the clone has its own copy of a splitter
    return model


def _fit_weighted(
    model: Estimator, x: Floats, y: Floats | Ints, weight: Floats | None
) -> Estimator:
    from sklearn.pipeline import Pipeline
    from sklearn.utils.validation import has_fit_parameter

    if weight is None or np.ptp(weight) == 0:
        return model.fit(x, y)
    weight = weight / weight.mean()
    last, keyword = model, "sample_weight"
    if isinstance(model, Pipeline):
        last, keyword = model[-1], f"{model.steps[-1][0]}__sample_weight"
    if has_fit_parameter(last, "sample_weight"):
        return model.fit(x, y, **{keyword: weight})
    # It takes no weights, so each row is repeated about as often as its weight says.
    rows = np.searchsorted(np.cumsum(weight), np.arange(len(weight)) + 0.5)
    return model.fit(x[rows], y[rows])


def predicted_mean(model: Estimator, x: Any) -> Floats:
    """A classifier's chance of class 1, or a regressor's prediction."""
    if not len(x):
        return np.empty(0)
    with _blamed_on(model, "could not predict"):
        if not hasattr(model, "predict_proba"):
            return np.asarray(model.predict(x), dtype=float).reshape(len(x))
        return np.asarray(model.predict_proba(x) @ (np.asarray(model.classes_) == 1), dtype=float)


@contextmanager
def _blamed_on(model: Estimator, failure: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{type(model).__name__} {failure}: {error} Change its settings, or use the default."
        ) from error
