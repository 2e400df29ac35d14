"""When a final risk leads to the procedure: from a set threshold, or one that finds enough."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats
from ..engine.graph import STOP
from ..engine.solving.rules import Decide, walk
from ..engine.training import Training


@dataclass(frozen=True)
class Cases:
    """The final risks of some patients with the disease, highest first."""

    risks: Floats
    found: Floats  # the weighted share of cases at or above each

    @classmethod
    def of(cls, risks: Floats, weights: Floats) -> Self:
        order = np.argsort(-risks[weights > 0], kind="stable")
        weights, risks = weights[weights > 0][order], risks[weights > 0][order]
        return cls(risks, np.cumsum(weights) / (weights.sum() or 1.0))

    @classmethod
    def in_training(
        cls, training: Training, decide: Decide, policies: int = 1, *, weighted: bool = True
    ) -> list[Self]:
        """For each policy, under out-of-fold risks, which are spread as new patients' will be."""
        risks, weights = np.zeros((2, policies, len(training.sample)))
        for state, visit in walk(training.view, decide, policies).items():
            rows, ends = training.view.rows(state), visit.does(STOP).T
            risks[:, rows] += ends * training.honest_risk(training.risks.best_within(state), rows)
            weights[:, rows] += ends * (training.propensity.weight(state)[rows] if weighted else 1)
        weights *= training.sample.weight * training.sample.outcome
        return [cls.of(*own) for own in zip(risks, weights, strict=True)]

    def threshold(self, recall: float) -> float:
        """The highest that finds this share of them; 0 if there are none to go by."""
        return float(np.r_[self.risks, 0.0][np.searchsorted(self.found, recall - 1e-12)])
