"""The worth of what follows a decision, and the decision loss that it comes to.

A cell's worth is willingness x health - cost. Acting gains B on a patient with the disease and
loses H on one without. So net monetary benefit is a constant, less B + H times the decision loss at
H / (B + H), less the tests' prices and harms.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...cohort.consequences import CELLS


@dataclass(frozen=True)
class Consequences:
    cost: tuple[float, ...]  # of each of CELLS
    health: tuple[float, ...]
    willingness: float | None  # money for a unit of health; None if no health is at stake
    harms: tuple[float, ...]  # the health that each test itself costs

    @property
    def cells(self) -> dict[str, dict[str, float]]:
        """As a user writes them."""
        parts = zip(CELLS, self.cost, self.health, strict=True)
        return {cell: {"cost": cost, "health": health} for cell, cost, health in parts}

    @property
    def gain(self) -> float:
        """B: what it is worth to find a case rather than miss it."""
        return self._difference("found", "missed")

    @property
    def harm(self) -> float:
        """H: what it is worth to spare a well patient the procedure."""
        return self._difference("spared", "needless")

    @property
    def stake(self) -> float:
        """The money in one unit of decision loss."""
        return abs(self.gain) + abs(self.harm)

    @property
    def foregone(self) -> bool:
        """Whether one action is best for the ill and the well alike, so that no test can matter."""
        return min(self.gain, self.harm) <= 0

    @property
    def threshold(self) -> float:
        """0 if the procedure is always best, and 1 if it never is."""
        return float(self.gain <= 0) if self.foregone else self.harm / self.stake

    @property
    def harm_prices(self) -> Floats:
        """Each test's harm, in money."""
        return np.asarray(np.multiply(self.harms, self.willingness or 0.0))

    def _difference(self, cell: str, other: str) -> float:
        one, two = CELLS.index(cell), CELLS.index(other)
        healthier = (self.willingness or 0.0) * (self.health[one] - self.health[two])
        return healthier - (self.cost[one] - self.cost[two])
