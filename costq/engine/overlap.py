"""The one check of overlap: did patients of every kind have a test, or some kinds hardly ever?"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ..arrays import Bools, Floats, Ints
from .encoding import Encoder, Features
from .graph import Edge, State
from .learners.curves import Curves, curve_table
from .learners.ridge import Problem
from .learners.smooth import Smooth, fit_smooth
from .propensity import adjusters_of
from .risks import View
from .sample import Folds, Sample, as_counts

FEWEST_TO_MODEL = 8  # with and without the test
HARDLY_EVER = 0.05
_MOST_TO_MODEL = 20_000


@dataclass(frozen=True)
class OverlapModel:
    """The chance that a patient like this had the edge's test in the records."""

    model: Smooth
    least: float  # log odds below which the records cannot say what the test is worth

    def misses(self, view: View, edge: Edge) -> Bools:
        return self.model(Curves(view.features(edge[0]).x, view.risks.curves)) < self.least


@dataclass(frozen=True)
class Overlap:
    """The patients with an edge's earlier tests, by their chance of having had its own."""

    tested: Bools
    chance: Floats
    out_of_reach: float  # the share whose like hardly ever had it
    model: OverlapModel | None  # None if nearly everyone had the test, or nearly nobody


class Overlaps:
    """Each edge's overlap, worked out when first asked for."""

    def __init__(self, sample: Sample, encoder: Encoder, folds: Folds) -> None:
        self._sample, self._encoder, self._folds = sample, encoder, folds
        self._adjusters = adjusters_of(sample)
        self._known: dict[tuple[Edge, bool], Overlap] = {}

    def in_records(self, edge: Edge) -> Overlap:
        """Patients are alike if the columns to adjust for are alike too."""
        return self._overlap(edge, adjusted=bool(self._sample.adjuster_columns))

    def for_new_patients(self, edge: Edge) -> OverlapModel | None:
        """They come without the columns to adjust for."""
        return self._overlap(edge, adjusted=False).model

    def covering(self, state: State) -> Ints:
        """The rows with all of the state's tests; of very many, a random part."""
        rows = np.flatnonzero(self._sample.state & state == state)
        return np.sort(rows[np.argsort(self._folds.rank[rows], kind="stable")[:_MOST_TO_MODEL]])

    def features(self, state: State, rows: Ints, *, adjusted: bool = False) -> Features:
        own = self._encoder.select(self._encoder(self._sample.values[rows]), state)
        return own.beside(self._adjusters.take(rows)) if adjusted else own

    def regress(self, features: Features, rows: Ints, tested: Bools) -> tuple[Smooth, Floats]:
        """A model of who was tested, and its out-of-fold log odds."""
        weight = as_counts(self._sample.weight[rows])
        problem = Problem(tested.astype(float), weight, np.zeros(len(rows)), binary=True)
        return fit_smooth(features, problem, self._folds.take(rows))

    def _overlap(self, edge: Edge, *, adjusted: bool) -> Overlap:
        if (edge, adjusted) not in self._known:
            self._known[edge, adjusted] = self._fit(edge, adjusted=adjusted)
        return self._known[edge, adjusted]

    def _fit(self, edge: Edge, *, adjusted: bool) -> Overlap:
        state, test = edge
        rows = self.covering(state)
        tested = self._sample.state[rows] >> test & 1 == 1
        weight = self._sample.weight[rows]
        usual = float(np.average(tested, weights=weight))
        if min(tested.sum(), (~tested).sum()) < FEWEST_TO_MODEL:
            return Overlap(tested, np.full(len(rows), usual), 0.0, None)
        features = self.features(state, rows, adjusted=adjusted)
        model, _ = self.regress(features, rows, tested)
        score = model(Curves(features.x, curve_table()))
        # A test that is rare for everyone alike is a matter of size, not of overlap.
        least = float(logit(min(HARDLY_EVER, usual / 5)))
        share = float(np.average(score < least, weights=weight))
        return Overlap(tested, expit(score), share, OverlapModel(model, least))
