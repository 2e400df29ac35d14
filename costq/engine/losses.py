"""The outcome's scale, and the three prediction losses."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logit

from ..arrays import Floats

LOSSES = ("log", "squared", "decision")
_SUREST = 1e-6  # no risk is nearer than this to 0 or 1


@dataclass(frozen=True)
class Link:
    """Models work on a score: the log odds, or a continuous outcome's z-score."""

    binary: bool
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def fit(cls, outcome: Floats, binary: bool) -> Self:
        return cls(True) if binary else cls(False, float(outcome.mean()), float(outcome.std() or 1))

    def target(self, outcome: Floats) -> Floats:
        return (outcome - self.centre) / self.spread

    def risk(self, score: Floats) -> Floats:
        if self.binary:
            return np.asarray(np.clip(expit(score), _SUREST, 1 - _SUREST))
        return self.centre + self.spread * score

    def score(self, risk: Floats) -> Floats:
        if self.binary:
            return np.asarray(logit(np.clip(risk, _SUREST, 1 - _SUREST)))
        return self.target(risk)


@dataclass(frozen=True)
class Loss:
    name: str
    threshold: float | None = None  # the decision loss's

    def __post_init__(self) -> None:
        if self.name not in (*LOSSES, "flat"):
            raise ValueError(f"there is no loss {self.name!r:.40}")
        if (self.name == "decision") != (self.threshold is not None):
            raise ValueError(f"the {self.name} loss cannot have the threshold {self.threshold}")

    def __call__(self, outcome: Floats, risk: Floats) -> Floats:
        """Given a true risk in place of the outcome, differences are expected differences."""
        if self.name == "log":
            return np.asarray(-outcome * np.log(risk) - (1 - outcome) * np.log1p(-risk))
        if self.threshold is None:
            return (outcome - risk) ** 2
        needless, missed = self.threshold * (1 - outcome), (1 - self.threshold) * outcome
        return np.where(risk >= self.threshold, needless, missed)

    def excess(self, true: Floats, given: Floats) -> Floats:
        """The loss to expect from a given risk, above that from the true one."""
        if self.threshold is None:
            return self(true, given) - self(true, true)
        wrong_side = (true >= self.threshold) != (given >= self.threshold)
        return np.asarray(np.abs(true - self.threshold) * wrong_side)

    def at_stake(self, link: Link, score: Floats) -> Floats:
        """The loss to expect on stopping now, which is the most that testing could save."""
        if self == FLAT:
            return np.ones(len(score))
        if not link.binary:
            return np.full(len(score), link.spread**2)
        risk = link.risk(score)
        return risk * self(np.ones(1), risk) + (1 - risk) * self(np.zeros(1), risk)

    def doubt(self, link: Link, score: Floats) -> Floats:
        """From 0 to 1, how near a patient is to the risk at which tests have most to give."""
        if not link.binary:
            return np.asarray(expit(score))
        return np.asarray(np.exp(-np.abs(score - logit(self.threshold or 0.5))))


FLAT = Loss("flat")  # the same stake for everyone, to regress something that is not a loss
