"""How to fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .learners.estimators import Estimator, Learner, check_learner

Tick = Callable[[], None]  # called after each unit of slow work

LEARNERS = ("risk", "propensity", "auxiliary", "final")


@dataclass(frozen=True)
class Settings:
    method: str = "default"
    risk: Estimator | Mapping[Any, Any] | None = None
    propensity: Estimator | None = None
    auxiliary: Estimator | None = None
    final: Estimator | None = None
    folds: int = 5
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in ("default", "paper"):
            raise InputError(f"method is {self.method!r}. Choose 'default' or 'paper'.")
        for role in LEARNERS:
            given = getattr(self, role)
            if given is not None and not (role == "risk" and isinstance(given, Mapping)):
                check_learner(given, role)

    @property
    def paper(self) -> bool:
        return self.method == "paper"

    def learner(self, role: str) -> Learner | None:
        """The user's estimator for a role, or None for ours."""
        estimator = getattr(self, role)
        return None if estimator is None else Learner(estimator, role, self.seed)
