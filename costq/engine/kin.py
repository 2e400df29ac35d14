"""A blank in a column that others foretell takes the value that they lead one to expect.

At the centre it could make a pair that no patient has, such as a high total and an average part.
A model that reads their difference would take that for a strong sign.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_CLOSE = 0.5  # the correlation from which a column foretells another
_MOST_KIN = 4
_FEWEST_ROWS = 30
_JITTER = 0.01  # kin may be copies of each other


@dataclass(frozen=True)
class Kin:
    """How one number's z-score goes with a few others that are known whenever it should be."""

    columns: tuple[int, ...]  # its own position, then theirs
    means: Floats
    covariance: Floats

    def expected(self, others: Floats) -> Floats:
        """From rows x the other columns, of which any may be blank too."""
        patterns = ~np.isnan(others) @ 2 ** np.arange(others.shape[1])
        found = np.zeros(len(others))
        for pattern in np.unique(patterns[patterns > 0]):
            rows, known = patterns == pattern, np.flatnonzero(pattern >> np.arange(_MOST_KIN) & 1)
            among = self.covariance[np.ix_(known + 1, known + 1)] + _JITTER * np.eye(len(known))
            slopes = np.linalg.solve(among, self.covariance[0, known + 1])
            found[rows] = self.means[0] + (others[rows][:, known] - self.means[known + 1]) @ slopes
        return found


def find_kin(scores: Floats, tests: Sequence[int | None]) -> Iterator[Kin]:
    """`scores` is rows x columns, blank for a category. Kin are of the baseline or its test."""
    known, closeness = ~np.isnan(scores), _closeness(scores)
    for own, test in enumerate(tests):
        if tests.count(test) == 1:  # with its only column blank, a test was not done
            continue
        near = closeness[own] * [other in (None, test) for other in tests]
        if near.max() < _CLOSE:
            continue
        columns, rows = [own], known[:, own]
        for other in np.argsort(-near, kind="stable")[:_MOST_KIN].tolist():
            if near[other] and (rows & known[:, other]).sum() >= _FEWEST_ROWS:
                columns, rows = [*columns, other], rows & known[:, other]
        together = scores[:, columns][rows]
        yield Kin(tuple(columns), together.mean(axis=0), np.cov(together.T))


def _closeness(scores: Floats) -> Floats:
    """The size of each pair's correlation, among the rows that have both; 0 if those are few."""
    known, filled = 1.0 * ~np.isnan(scores), np.nan_to_num(scores)
    rows = known.T @ known
    means = filled.T @ known / np.maximum(rows, 1)
    spread = np.sqrt(np.maximum((filled**2).T @ known - rows * means**2, 1e-6))
    found = np.abs(filled.T @ filled - rows * means * means.T) / (spread * spread.T)
    np.fill_diagonal(found, 0)
    return np.asarray(found.round(9) * (rows >= _FEWEST_ROWS))
