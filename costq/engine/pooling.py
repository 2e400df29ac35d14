"""What all the states of one sample share: the joint model, and its refits without each fold."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from .encoding import Features
from .graph import State
from .learners.joint import JointModel, Moments, fit_joint
from .sample import Folds, Sample, as_counts

_MOST_FEATURES = 150  # its time grows with their cube


@dataclass(frozen=True)
class Pooled:
    block: Ints  # of each feature: 0 for the baseline, and a test's position plus 1
    whole: JointModel
    by_fold: tuple[JointModel, ...]

    @classmethod
    def fit(
        cls, sample: Sample, features: Features, adjusters: Features, target: Floats, folds: Folds
    ) -> Self | None:
        """`adjusters` join the model, since testing follows them, and no state's risk."""
        block, both = features.block, features.beside(adjusters)
        if not 0 < len(both.block) <= _MOST_FEATURES:
            return None
        patterns, pattern = np.unique(sample.state, return_inverse=True)
        seen = np.ones((len(patterns), len(both.block)), dtype=bool)
        seen[:, : len(block)] = (2 * patterns[:, None] + 1) >> block & 1
        weight = as_counts(sample.weight) / sample.rows_per_patient

        def moments(rows: Ints) -> Moments:
            return Moments.of(both.x[rows], target[rows], weight[rows], seen, pattern[rows])

        parts = [moments(held) for _, held in folds.splits()]
        sums, binary = np.sum([part.sums for part in parts], axis=0), sample.schema.binary
        whole = fit_joint(Moments(seen, sums), both, binary)
        by_fold = (fit_joint(Moments(seen, sums - p.sums), both, binary, whole) for p in parts)
        return cls(block, whole, tuple(by_fold))

    def line(self, state: State, among: State) -> Floats:
        """A state's intercept and slopes, laid out on the features of a state that holds it."""
        intercept, slopes = self.whole.line(self._known(state))
        spread = np.zeros(len(self.whole.shift))
        spread[self._known(state)] = slopes
        return np.asarray(np.r_[intercept, spread[self._known(among)]])

    def optimism(self, state: State, x: Floats, fold: Ints) -> Floats:
        """How much each row's score owes to its own fold."""
        models = self.whole, *self.by_fold
        lines = np.array([np.r_[model.line(self._known(state))] for model in models])
        owed = (lines[0] - lines[1:])[fold]
        return np.asarray(owed[:, 0] + np.einsum("ij,ij->i", owed[:, 1:], x))

    def separation(self, state: State) -> float:
        return self.whole.separation(self._known(state))

    def _known(self, state: State) -> Bools:
        known = np.zeros(len(self.whole.shift), dtype=bool)
        known[: len(self.block)] = (2 * state + 1) >> self.block & 1
        return known
