"""Functions of the score, held as their values on a grid. Saved policies rely on this grid."""

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats

GRID = np.linspace(-9, 9, 181)


def interpolation(score: Floats) -> csr_array:
    """Scores x grid: how much the point on either side of each score counts."""
    place = np.clip((score - GRID[0]) / (GRID[1] - GRID[0]), 0, len(GRID) - 1.000001)
    below = place.astype(np.intp)
    points = np.column_stack([below, below + 1]).ravel()
    shares = np.column_stack([below + 1 - place, place - below]).ravel()
    starts = np.arange(0, len(points) + 1, 2)
    return csr_array((shares, points, starts), shape=(len(score), len(GRID)))
