"""How many patients end on each path of a policy, overall and by risk group."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..engine.graph import STOP, State, test_names
from ..engine.solving.rules import Visit, tests_on
from .held_out import PolicyEvaluation
from .quintiles import RiskGroups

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


def whole_people(shares: Floats, total: int) -> Ints:
    """Rounds shares that sum to 1 into counts that sum to `total`."""
    exact = shares * total
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts


def path_shares(evaluation: PolicyEvaluation, groups: RiskGroups) -> PathShares:
    """Held-out shares for a trial of one policy, over everyone and not only the fully tested.

    Those who reach a point of the tree are divided among its branches by the augmented estimates.
    So the first step is exact, and no path gets more patients than came its way.
    """
    members = np.column_stack([np.eye(len(groups.names))[groups.label], np.ones(len(groups.label))])
    arriving: dict[tuple[int, ...], Floats] = {(): np.ones(members.shape[1])}
    ends: dict[tuple[int, ...], tuple[Floats, Floats]] = {}
    for state, visit in sorted(evaluation.trajectories.visits.items()):
        forks = _forks(evaluation, state, visit, members)
        for route, (actions, seen, estimated) in forks.items():
            shares = _divide(arriving.pop(route), actions, seen, estimated)
            for action, share, count in zip(actions.tolist(), shares, seen, strict=True):
                if action == STOP:
                    ends[route] = share, count
                else:
                    arriving[*route, action] = share
    # No record follows these any further, so they are shown as far as they are known.
    ends |= {route: (share, np.zeros_like(share)) for route, share in arriving.items()}
    names = test_names(evaluation.records.sample.schema.spec)
    routes = sorted(route for route, (share, _) in ends.items() if share.any())
    shares, followed = (np.array([ends[route][part] for route in routes]) for part in (0, 1))
    named = [tuple(names[test] for test in route) for route in routes]
    return PathShares(groups, named, shares[:, -1], shares[:, :-1], followed[:, :-1].astype(int))


def final_shares(evaluation: PolicyEvaluation, groups: RiskGroups) -> PathShares:
    """As `path_shares`, for the policy learned from everyone. The folds' policies can differ."""
    return path_shares(
        replace(evaluation, trajectories=evaluation.final or evaluation.trajectories), groups
    )


def share_moved(one: PathShares, other: PathShares) -> float:
    """The least share of patients who would have to change paths to make the two alike."""
    shares = dict(zip(other.routes, other.overall.tolist(), strict=True))
    pairs = zip(one.routes, one.overall.tolist(), strict=True)
    return float(sum(max(share - shares.get(route, 0.0), 0.0) for route, share in pairs))


def _forks(
    evaluation: PolicyEvaluation, state: State, visit: Visit, members: Floats
) -> dict[tuple[int, ...], tuple[Ints, Floats, Floats]]:
    """For each route into a state: its actions, and by group the records and shares taking each."""
    rows, trail, action = (
        evaluation.trajectories.layout.rows(state),
        visit.trail[:, 0],
        visit.action[:, 0],
    )
    forks = {}
    for own in np.unique(trail[visit.here[:, 0]]).tolist():
        actions = np.unique(action[trail == own])
        takes = 1.0 * ((trail == own)[:, None] & (action[:, None] == actions))
        estimated = evaluation.records.aipw.scores(state, rows, takes).T @ members / members.sum(0)
        forks[tuple(tests_on(own))] = actions, takes.T @ members[rows], estimated
    return forks


def _divide(arriving: Floats, actions: Ints, seen: Floats, estimated: Floats) -> Floats:
    """Actions x groups, summing to `arriving`. The last group is everyone."""
    shares = np.where(seen > 0, np.maximum(estimated, 0), 0.0)
    if actions[0] == STOP:  # as in `evaluate`, those who stop are those who do not go on
        shares[0] = np.where(seen[0] > 0, np.maximum(arriving - shares[1:].sum(axis=0), 0), 0.0)
    # A group that the records lose sight of here is taken to be like everyone.
    everyone = shares[:, -1:] if shares[:, -1].any() else seen[:, -1:]
    shares = np.where(shares.any(axis=0), shares, np.where(seen.any(axis=0), seen, everyone))
    return np.asarray(arriving * shares / shares.sum(axis=0))
