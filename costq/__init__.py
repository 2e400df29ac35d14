"""Learn from hospital records which diagnostic test to order next, and when to stop.

The names in `__all__` are public and stay working. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from .cohort.read import read_cohort
    from .cohort.spec import Spec
    from .comparison.comparators.rule import Rule
    from .engine.learners.smoothers import LocalPolynomial, NadarayaWatson
    from .evaluation.recalibration import recalibrate
    from .evaluation.validation import validate
    from .model import CostQ
    from .policy.load import load_policy
    from .present.report.document import report_html

__version__ = "0.1.0"
__all__ = [
    "CostQ",
    "InputError",
    "LocalPolynomial",
    "NadarayaWatson",
    "Rule",
    "Spec",
    "load_policy",
    "read_cohort",
    "recalibrate",
    "report_html",
    "validate",
]

# Imported on first use, so that `costq --help` does not wait for pandas and scikit-learn.
_HOMES = {
    "CostQ": ".model",
    "LocalPolynomial": ".engine.learners.smoothers",
    "NadarayaWatson": ".engine.learners.smoothers",
    "Rule": ".comparison.comparators.rule",
    "Spec": ".cohort.spec",
    "load_policy": ".policy.load",
    "read_cohort": ".cohort.read",
    "recalibrate": ".evaluation.recalibration",
    "report_html": ".present.report.document",
    "validate": ".evaluation.validation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'costq' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def _unpickle_policy(*parts: Any) -> Any:
    """Every pickled policy names this function, so it can never move or be renamed."""
    from .policy.file.pickles import put_together
    from .policy.policy import Policy

    return Policy(put_together(*parts))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
