"""Functions of the score, held as their values on a grid. Saved policies rely on this grid."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ..losses import Link, Loss

GRID = np.linspace(-9, 9, 181)


@lru_cache(maxsize=64)
def stake_on_grid(loss: Loss, link: Link) -> Floats:
    """Grid x 1. Every solve asks for it at every state, so it is shared: never change it."""
    return loss.at_stake(link, GRID)[:, None]


def interpolation(score: Floats) -> csr_array:
    """Scores x grid: how much the point on either side of each score counts."""
    place = np.clip((score - GRID[0]) / (GRID[1] - GRID[0]), 0, len(GRID) - 1.000001)
    below = place.astype(np.intp)
    points = np.column_stack([below, below + 1]).ravel()
    shares = np.column_stack([below + 1 - place, place - below]).ravel()
    starts = np.arange(0, len(points) + 1, 2)
    return csr_array((shares, points, starts), shape=(len(score), len(GRID)))
