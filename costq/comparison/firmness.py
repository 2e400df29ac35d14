"""How often policies learned from resampled patients give the same advice."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools, Ints
from ..engine.blas import on_one_blas_thread
from ..engine.graph import START, STOP, State, state_name
from ..engine.risks import View
from ..engine.solving.budget import Flow, flows
from ..engine.solving.rules import UNVISITED
from ..engine.training import Training
from ..policy.fitted import FittedPolicy
from ..policy.policy import Position

FIRM = 0.95  # of the refits


@dataclass(frozen=True)
class PatientFirmness:
    next_test: str | None  # the policy's own advice; None is to stop
    has_choice: bool  # False if no test is left that the policy could order
    refits: int
    votes: dict[str | None, int]  # the refits that advise each step, the commonest first
    same_action: int | None  # those that agree on the procedure; None unless the policy acts here

    @property
    def same(self) -> int:
        return self.votes.get(self.next_test, 0)


@on_one_blas_thread
@dataclass(frozen=True, eq=False)
class Firmness:
    """Made by `Comparison.firmness`. Shares are of the population that the cohort stands for.

    `steps` has a row for each set of results on the policy's paths: the share of patients who have
    `reached` it; the share of refits that advise the `same` next step, on average over those
    patients; and the share of them for whom the step is `firm`, with 19 in 20 refits agreeing.
    """

    steps: pd.DataFrame = field(repr=False)
    same_path: float  # the share of patients whose every step a refit repeats, on average
    same_action: float | None  # the same for the procedure, from the same results
    _policy: FittedPolicy = field(repr=False)
    _refitted: Sequence[FittedPolicy] = field(repr=False)

    @property
    def refits(self) -> int:
        return len(self._refitted)

    def of_patient(
        self, results: Mapping[str, Any], *, unavailable: Iterable[str] = ()
    ) -> PatientFirmness:
        """What the refits advise for one patient, given as to `Policy.recommend`."""
        lacking = [unavailable] if isinstance(unavailable, str) else list(unavailable or ())
        at = Position.of(self._policy, results, lacking)
        test, acts = _advice(at)
        others = [_advice(Position.of(own, results, lacking)) for own in self._refitted]
        votes = dict(Counter(other for other, _ in others).most_common())
        ends = test is None and acts is not None
        same_action = sum(other == acts for _, other in others) if ends else None
        return PatientFirmness(test, bool(at.open_tests), self.refits, votes, same_action)


def firmness(training: Training, fitted: FittedPolicy, refitted: list[FittedPolicy]) -> Firmness:
    """Each refit is asked at the policy's own steps, so it needs no result beyond those."""
    visited = list(flows(training, fitted.usual_rules, 1))
    answers = [_answers(training, own, visited) for own in refitted]
    acts = _answers(training, fitted, visited)
    so_far = np.ones((len(training.sample), len(refitted)), dtype=bool)
    steps, ends = {}, []
    for flow in visited:  # a patient's states come in the order of their path
        state, here = flow.state, flow.visit.here[:, 0]
        if not here.any():
            continue
        rows, action = training.view.rows(state)[here], flow.visit.action[here]
        share = flow.scale[0] * flow.weight[here]
        same = np.column_stack([own[state][0][here] for own in answers]) == action
        same_act = np.column_stack([own[state][1] == acts[state][1] for own in answers])[here]
        so_far[rows] &= same
        stops = action[:, 0] == STOP
        ends.append(np.column_stack([share, so_far[rows].mean(1), same_act.mean(1)])[stops])
        if share.any() and state.bit_count() < len(fitted.names):  # a test is left to choose
            agreed = same.mean(axis=1)
            means = np.average([agreed, agreed >= FIRM], axis=1, weights=share)
            name = "none" if state == START else state_name(fitted.names, state)
            steps[name] = share.sum(), *means
    ended = np.vstack(ends)
    shares = np.average(ended[:, 1:], axis=0, weights=ended[:, 0])
    same_path, same_action = shares.round(12).tolist()  # so that everyone is exactly 1
    table = pd.DataFrame.from_dict(
        steps, orient="index", columns=["reached", "same", "firm"]
    ).round(12)
    acting = None if fitted.threshold is None else same_action
    return Firmness(table.rename_axis("results"), same_path, acting, fitted, refitted)


def _answers(
    training: Training, fitted: FittedPolicy, visited: list[Flow]
) -> dict[State, tuple[Ints, Bools]]:
    """For the cohort's patients in each state: the next step, and whether it would act there."""
    view = View(fitted.risks, training.sample.values, training.sample.state)
    threshold = np.inf if fitted.threshold is None else fitted.threshold
    answers = {}
    for state in (flow.state for flow in visited if flow.visit.here.any()):
        step = fitted.usual_rules(view, state)[:, 0]
        if state not in fitted.risks.models:  # it stops for want of records, which is no agreement
            step = np.full_like(step, UNVISITED)
        answers[state] = step, view.risk(state) >= threshold
    return answers


def _advice(at: Position) -> tuple[str | None, bool | None]:
    action, threshold = int(at.rules(at.view, at.state)[0, 0]), at.fitted.threshold
    acts = None if threshold is None else bool(at.view.risk(at.state)[0] >= threshold)
    return None if action == STOP else at.fitted.names[action], acts
