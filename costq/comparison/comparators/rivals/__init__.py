"""Other ways of spending the same budget.

Each module here is found by itself. It has `comparator(training, goal)`, which gives None where
the records or the goal leave it nothing to do.
"""

from importlib import import_module
from pkgutil import iter_modules

from ....engine.solving.goal import Goal
from ....engine.training import Training
from ..catalogue import Comparator


def rivals(training: Training, goal: Goal) -> list[Comparator]:
    modules = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__)]
    return [own for module in modules if (own := module.comparator(training, goal))]
