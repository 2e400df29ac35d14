"""Users' scikit-learn estimators: cloned, seeded, weighted, and safe on one-class folds."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError

Estimator = Any  # anything with scikit-learn's fit and predict


@dataclass(frozen=True)
class Learner:
    estimator: Estimator
    role: str  # the keyword that it was given under
    seed: int

    def fit(self, x: Floats, y: Floats | Ints, weight: Floats | None = None) -> Estimator:
        from sklearn.base import clone
        from sklearn.dummy import DummyClassifier, DummyRegressor

        if np.ptp(y) == 0 or not x.shape[1]:
            classifies = hasattr(self.estimator, "predict_proba")
            return (DummyClassifier() if classifies else DummyRegressor()).fit(x, y, weight)
        model = clone(self.estimator)
        unseeded = [key for key, value in model.get_params().items() if value is None]
        model.set_params(**{key: self.seed for key in unseeded if key.endswith("random_state")})
        with _blamed_on(model, f"could not be fitted as {self.role}= on {len(x)} patients"):
            return _fit_weighted(model, x, y, weight)

    def chances(self, model: Estimator, x: Floats, classes: Ints) -> Floats:
        """Rows x classes, with 0 for a class that the model never saw."""
        chances = np.zeros((len(x), len(classes)))
        with _blamed_on(model, "could not predict"):
            chances[:, np.searchsorted(classes, model.classes_)] = model.predict_proba(x)
        return chances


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
