"""What a policy keeps of the records for advising one patient, without any patient's row."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats
from ..engine.graph import Edge, add
from ..engine.learners.regressions import RidgeContrast, RidgeRegression
from ..engine.losses import FLAT
from ..engine.overlap import OverlapModel, Overlaps
from ..engine.risks import View
from ..engine.training import Training

_LEVELS = 50
_BANDS = 4
_BAND_SIZE = 100


@dataclass(frozen=True)
class RiskShift:
    """How far the edge's test moves the score: a size for each patient, a shape by band of risk."""

    variance: RidgeContrast
    least_variance: float
    band_edges: Floats
    shapes: Floats  # bands x equally likely moves, in units of the patient's own size

    @classmethod
    def fit(cls, training: Training, edge: Edge) -> Self:
        view, state = training.view, edge[0]
        weight = training.propensity.stable_weight(add(*edge), state)
        rows = np.flatnonzero(weight) if weight.any() else view.rows(add(*edge))
        weight = weight[rows] if weight.any() else np.ones(len(rows))
        places = view.places(state, rows)
        score = view.score(state)[places]
        move = view.score(add(*edge))[view.places(add(*edge), rows)] - score
        smoother = RidgeRegression(view, training.bases[state], FLAT, places, weight)
        variance = smoother.fit(move[:, None] ** 2)
        least = float(0.05 * np.average(move**2, weights=weight)) + 1e-12
        move /= np.sqrt(np.maximum(variance(view)[places, 0], least))
        bands = int(np.clip(len(rows) // _BAND_SIZE, 1, _BANDS))
        members = np.array_split(np.argsort(score, kind="stable"), bands)
        edges = np.array([score[band[0]] for band in members[1:]]).round(2)
        return cls(variance, least, edges, np.array([_shape(move[b], weight[b]) for b in members]))

    def possible_risks(self, view: View, edge: Edge) -> Floats:
        """Equally likely risks after the test, for one patient. Their mean is today's risk."""
        link, score = view.risks.link, view.score(edge[0])[0]
        size = np.sqrt(max(self.variance(view)[0, 0], self.least_variance))
        scores = score + size * self.shapes[np.searchsorted(self.band_edges, score)]
        shifts = np.linspace(-8, 8, 801)
        means = link.risk(scores + shifts[:, None]).mean(axis=1)
        return link.risk(scores + np.interp(view.risk(edge[0])[0], means, shifts))


def _shape(move: Floats, weight: Floats) -> Floats:
    levels = (np.arange(_LEVELS) + 0.5) / _LEVELS
    return np.asarray(np.quantile(move, levels, weights=weight, method="inverted_cdf")).round(2)


@dataclass(frozen=True)
class EdgeSummary:
    reach: OverlapModel | None  # None if nearly everyone had the test
    shift: RiskShift


def summarise_edges(training: Training, overlaps: Overlaps) -> dict[Edge, EdgeSummary]:
    return {
        edge: EdgeSummary(overlaps.for_new_patients(edge), RiskShift.fit(training, edge))
        for edge in training.open_edges
    }
