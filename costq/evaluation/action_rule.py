"""When a final risk leads to the procedure: from a set threshold, or one that finds enough."""

from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np

from ..arrays import Floats
from ..cohort.schema import Schema
from ..engine.graph import STOP
from ..engine.losses import Loss
from ..engine.solving.rules import Decide, walk
from ..engine.training import Training
from ..errors import InputError

USUAL_RECALL = 0.9


@dataclass(frozen=True)
class ActionRule:
    """Exactly one is set, or neither for a continuous outcome."""

    recall: float | None = None
    threshold: float | None = None


def read_action_rule(
    schema: Schema, loss: Loss, recall: float | None = None, threshold: float | None = None
) -> ActionRule:
    """By default the decision loss's own threshold, or else the usual recall."""
    if recall is None and threshold is None:
        if not schema.binary:
            return ActionRule()
        return ActionRule(None, loss.threshold) if loss.threshold else ActionRule(USUAL_RECALL)
    if not schema.binary:
        raise InputError(
            f"A recall or risk threshold needs a yes-or-no outcome, and {schema.spec.outcome!r} "
            "is continuous. Leave them out."
        )
    if recall is not None and threshold is not None:
        raise InputError("Give a recall or a risk threshold to act on, not both.")
    if recall is not None:
        return ActionRule(recall=read_share(recall, "The recall"))
    return ActionRule(threshold=read_share(threshold, "The risk threshold"))


def read_share(value: object, what: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{what} is {value!r}. Give a share between 0 and 1: 0.9 for 90%.")
    return float(value)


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
