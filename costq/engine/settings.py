"""How to fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .learners.estimators import Estimator, Learner

Tick = Callable[[], None]  # called after each unit of slow work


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
        needs = {"propensity": "predict_proba", "auxiliary": "predict", "final": "predict"}
        if not isinstance(self.risk, Mapping):
            needs["risk"] = "predict"
        for role, predicts in needs.items():
            given = getattr(self, role)
            usable = all(hasattr(given, name) for name in ("fit", "get_params", predicts))
            if given is not None and (isinstance(given, type) or not usable):
                raise InputError(
                    f"{role} is {given!r}. Give an instance of a scikit-learn estimator that has "
                    f"fit and {predicts}, or None for the default."
                )

    @property
    def paper(self) -> bool:
        return self.method == "paper"

    def learner(self, role: str) -> Learner | None:
        """The user's estimator for a role, or None for ours."""
        estimator = getattr(self, role)
        return None if estimator is None else Learner(estimator, role, self.seed)
