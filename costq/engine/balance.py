"""What weights that were fitted to known totals take off an estimate's sampling error."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Verification:
    """Verified rows were weighted to match the whole cohort on these features."""

    design: Floats  # verified rows x features
    chance: Floats  # of being verified
    weight: Floats  # sampling weights over that chance
    unverified: Floats  # a root of the unverified rows' weighted Gram matrix
    ridge: Floats  # of each feature

    def errors(self, parts: Floats) -> tuple[Floats, Floats]:
        """What the features foretell of a row's part was seen in everyone, verified or not."""
        stands_for = self.weight * (1 - self.chance)
        inverse = np.linalg.inv((self.design.T * stands_for) @ self.design + np.diag(self.ridge))
        slopes = inverse @ (self.design.T * (1 - self.chance)) @ parts
        foretold = self.weight[:, None] * (self.design @ slopes)
        # A regression hugs its own rows, so its residuals are widened by their leverage.
        leverage = stands_for * ((self.design @ inverse) * self.design).sum(axis=1)
        left = (parts - foretold) / np.sqrt(1 - leverage.clip(0, 0.75))[:, None]
        return left + self.chance[:, None] * foretold, self.unverified @ slopes


@dataclass(frozen=True, eq=False)
class Balance:
    outcome: Floats | None = None  # if its prevalence was given
    verification: Verification | None = None

    def errors(self, scores: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Each row's part in the error of `weight @ scores`, and further independent parts.

        `scores` is rows x columns. A given prevalence has no error, so only differences within
        the ill and within the well count.
        """
        group = np.zeros(len(weight), int) if self.outcome is None else self.outcome.astype(int)
        members = weight * (group == np.arange(group.max() + 1)[:, None])
        means = members @ scores / members.sum(axis=1, keepdims=True)
        parts = weight[:, None] * (scores - means[group])
        return self.verification.errors(parts) if self.verification else (parts, parts[:0])


NO_TOTALS = Balance()
