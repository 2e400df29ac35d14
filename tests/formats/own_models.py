"""A user's own models, as the stored pickles name them: never move or rename these.

They inherit no state from scikit-learn, so the samples open under any version of it.
"""

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin


class Line(RegressorMixin, BaseEstimator):
    def fit(self, x, y):
        self.slopes_ = np.linalg.lstsq(np.c_[np.ones(len(x)), x], y)[0]
        return self

    def predict(self, x):
        return self.slopes_[0] + x @ self.slopes_[1:]


class Risk(Line):
    def predict(self, x):
        return expit(4 * super().predict(x) - 2)


def published_risk(known):
    return expit(0.8 * known["x"].fillna(0) - 0.5)
