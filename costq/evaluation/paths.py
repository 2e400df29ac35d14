"""How many patients end on each path of the policy that is saved, overall and by risk group.

A path needs no outcome, so there is nothing to hold out.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..engine.graph import STOP
from ..engine.solving.rules import extended, tests_on
from .estimate import Estimate
from .held_out import PolicyEvaluation
from .quintiles import RiskGroups, whole_people

__all__ = ["PathShares", "Route", "path_estimates", "path_shares", "whole_people"]

Route = tuple[str, ...]  # the names of the tests taken, in order


@dataclass(frozen=True, eq=False)
class PathShares:
    """Rows are `routes`, in the order of a walk through the tree of tests."""

    groups: RiskGroups
    routes: list[Route]
    overall: Floats
    by_group: Floats  # routes x groups; each column sums to 1
    followed: Ints  # routes x groups: the records that hold every result on the way

    @property
    def patients(self) -> Ints:
        """Routes x groups: the shares as whole patients, who add up to each group's size."""
        columns = zip(self.by_group.T, self.groups.sizes.tolist(), strict=True)
        return np.column_stack([whole_people(shares, size) for shares, size in columns])

    def table(self) -> pd.DataFrame:
        """A row for each risk group and path."""
        groups, patients = self.groups, self.patients
        return pd.DataFrame(
            {
                "group": groups.names[g],
                "score": groups.ranges[g],
                "path": " > ".join(route),
                "share": self.by_group[r, g],
                "patients": patients[r, g],
                "followed": self.followed[r, g],
            }
            for g in range(len(groups.names))
            for r, route in enumerate(self.routes)
        )


@dataclass(frozen=True)
class _Ending:
    """Those who end on one path. The last group is everyone."""

    share: Floats  # of each group
    followed: Floats  # in each group, the records that hold every result on the way
    scores: Floats  # a term for each row, whose spread is that of everyone's share


def path_shares(evaluation: PolicyEvaluation, groups: RiskGroups) -> PathShares:
    """For an evaluation of one policy, over everyone and not only the fully tested."""
    members = np.eye(len(groups.names))[groups.label]
    ends = _endings(evaluation, members)
    trails = sorted((trail for trail, end in ends.items() if end.share.any()), key=tests_on)
    shares = np.array([ends[trail].share for trail in trails])
    followed = np.array([ends[trail].followed for trail in trails]).astype(int)
    routes = [tuple(evaluation.tests[test] for test in tests_on(trail)) for trail in trails]
    return PathShares(groups, routes, shares[:, -1], shares[:, :-1], followed[:, :-1])


def path_estimates(evaluation: PolicyEvaluation) -> dict[int, Estimate]:
    """The same overall shares with their uncertainty, by trail, shortest first."""
    ends = _endings(evaluation, np.zeros((len(evaluation.outcome), 0)))
    return {
        trail: evaluation.population.estimate(end.scores[:, None]).moved_to(end.share)
        for trail, end in sorted(ends.items())
    }


def _endings(evaluation: PolicyEvaluation, groups: Floats) -> dict[int, _Ending]:
    """Divides those who reach a point of the tree among its branches, by augmented estimates.

    So the first step is exact, and no path gets more patients than came its way.
    """
    cohort, trajectories = evaluation.cohort, evaluation.in_use
    members = np.column_stack([groups, np.ones(len(groups))])
    mass = cohort.population.mean(members)
    arriving = {0: _Ending(np.ones(len(mass)), np.zeros(len(mass)), np.ones(len(members)))}
    ends = {}
    for state, visit in sorted(trajectories.visits.items()):
        rows, trails, action = (
            trajectories.layout.rows(state),
            visit.trail[:, 0],
            visit.action[:, 0],
        )
        for trail in np.unique(trails[visit.here[:, 0]]).tolist():
            here, actions = arriving.pop(trail), np.unique(action[trails == trail])
            takes = 1.0 * ((trails == trail)[:, None] & (action[:, None] == actions))
            scores, seen = cohort.aipw.scores(state, rows, takes), takes.T @ members[rows]
            estimated = np.array([cohort.population.mean(members * s[:, None]) for s in scores.T])
            shares = _divide(here.share, actions, seen, estimated / np.where(mass > 0, mass, 1))
            for k, test in enumerate(actions.tolist()):
                if test == STOP:
                    ends[trail] = _Ending(
                        shares[k], seen[k], here.scores - scores[:, 1:].sum(axis=1)
                    )
                else:
                    arriving[int(extended(trail, test))] = _Ending(
                        shares[k], 0 * seen[k], scores[:, k]
                    )
    # No record follows those who are still arriving, so they are shown as far as they are known.
    return ends | arriving


def _divide(arriving: Floats, actions: Ints, seen: Floats, estimated: Floats) -> Floats:
    """Actions x groups, summing to `arriving`. The last group is everyone."""
    shares = np.where(seen > 0, np.maximum(estimated, 0), 0.0)
    if actions[0] == STOP:  # those who stop are those who do not go on
        shares[0] = np.where(seen[0] > 0, np.maximum(arriving - shares[1:].sum(axis=0), 0), 0.0)
    # A group that the records lose sight of here is taken to be like everyone.
    everyone = shares[:, -1:] if shares[:, -1].any() else seen[:, -1:]
    shares = np.where(shares.any(axis=0), shares, np.where(seen.any(axis=0), seen, everyone))
    return np.asarray(arriving * shares / shares.sum(axis=0))
