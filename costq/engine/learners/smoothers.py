"""The paper's classical smoothers, as scikit-learn regressors for the final step."""

from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ...arrays import Floats
from ...errors import InputError

_CELLS = 2_000_000  # of a kernel matrix held at once


class LocalPolynomial(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits a polynomial around each point, with Gaussian weights.

    `bandwidth` is in standard deviations of the features. The default is Scott's rule, which
    looks at no label and so is the same at every price.
    """

    __module__ = "costq"  # pickles name it by its public home, which never moves

    def __init__(self, *, degree: int = 1, bandwidth: float | None = None) -> None:
        self.degree = degree
        self.bandwidth = bandwidth

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        if self.degree not in (0, 1, 2, 3):
            raise InputError(f"degree is {self.degree!r}. Use 0, 1, 2 or 3.")
        if self.bandwidth is not None and not 0 < self.bandwidth < np.inf:
            raise InputError(f"bandwidth is {self.bandwidth!r}. Use a number above 0, or None.")
        x, self.y_ = validate_data(self, X, y, y_numeric=True, multi_output=True, dtype=float)
        self.weight_ = np.ones(len(x)) if sample_weight is None else np.asarray(sample_weight)
        scott = (1 + self.degree / 2) * len(x) ** (-1 / (x.shape[1] + 4))
        spread = x.std(axis=0)
        self.centre_ = x.mean(axis=0)
        self.width_ = (self.bandwidth or scott) * np.where(spread > 0, spread, 1)
        self.x_ = (x - self.centre_) / self.width_
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self)
        x = (validate_data(self, X, reset=False, dtype=float) - self.centre_) / self.width_
        size = max(1, _CELLS // (len(self.x_) * self._monomials(x[:1]).shape[-1]))
        parts = [
            self._influence(x[start : start + size]) @ self.y_ for start in range(0, len(x), size)
        ]
        return np.concatenate(parts)

    def _influence(self, x: Floats) -> Floats:
        """Points x training rows: how much each label counts in each prediction."""
        distance = cdist(x, self.x_, "sqeuclidean")
        kernel = self.weight_ * np.exp((distance.min(axis=1, keepdims=True) - distance) / 2)
        kernel /= kernel.sum(axis=1, keepdims=True)
        if not self.degree:
            return np.asarray(kernel)
        design = self._monomials(self.x_ - x[:, None])
        weighted = (design * kernel[..., None]).swapaxes(1, 2)
        # A faint ridge on the slopes keeps a point with few neighbours solvable.
        ridge = 1e-8 * np.diag(np.arange(design.shape[-1]) > 0)
        return np.asarray((np.linalg.inv(weighted @ design + ridge)[:, :1] @ weighted)[:, 0])

    def _monomials(self, gaps: Floats) -> Floats:
        powers = [
            list(features)
            for degree in range(self.degree + 1)
            for features in combinations_with_replacement(range(gaps.shape[-1]), degree)
        ]
        return np.stack([gaps[..., features].prod(axis=-1) for features in powers], axis=-1)


class NadarayaWatson(LocalPolynomial):
    """A Gaussian-weighted mean of the labels around each point."""

    __module__ = "costq"

    def __init__(self, *, bandwidth: float | None = None) -> None:
        super().__init__(degree=0, bandwidth=bandwidth)
