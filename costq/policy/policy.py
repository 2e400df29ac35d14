"""A testing policy, as users meet it."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _unpickle_policy
from ..arrays import Floats
from ..cohort.schema import Patients
from ..cohort.spec import Spec
from ..engine.blas import on_one_blas_thread
from ..engine.graph import STOP, State, state_name, state_of, states_of
from ..engine.jobs import map_in_threads
from ..engine.risks import View
from ..engine.solving.goal import find_test
from ..engine.solving.rules import Rules, extended, path_name, tests_on
from ..errors import InputError
from ..files import write_atomically
from ..notes import Note, gravest_first
from .doubts import doubt_notes, doubts_in, unused_results_note, with_reasons
from .file.archive import pack
from .file.pickles import taken_apart
from .fitted import FittedPolicy
from .goal_notes import budget_notes

_CHUNK = 20_000  # rows walked at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Recommendation:
    """Advice for one patient.

    `options` has a row for each open test: its `price`; its `expected_benefit`, the loss that it
    and the tests after it should save, net of those later tests' prices; and its `net_benefit`,
    which also takes off its own price at the policy's cost weight. That is capped at 0 for a test
    that the policy dropped from this step because it gains too little over all patients.
    """

    next_test: str | None
    risk: float
    supported: bool
    options: pd.DataFrame
    notes: tuple[Note, ...]  # why it is not supported, and how the values were read
    act: bool | None = (
        None  # whether to do the procedure; None before the end, or with no threshold
    )


@on_one_blas_thread
class Policy:
    """Which test to order next, and when to stop. Made by `CostQ.policy` and `load_policy`."""

    def __init__(self, fitted: FittedPolicy) -> None:
        self._fitted = fitted

    @property
    def spec(self) -> Spec:
        return self._fitted.schema.spec

    @property
    def budget(self) -> float | None:
        return self._fitted.goal.budget

    @property
    def cost_weight(self) -> float:
        """As given, or as found for the budget."""
        return self._fitted.cost_weight

    @property
    def costs(self) -> dict[str, float]:
        return dict(zip(self._fitted.names, self._fitted.goal.costs, strict=True))

    @property
    def loss(self) -> str:
        return self._fitted.goal.loss.name

    @property
    def threshold(self) -> float | None:
        """The final risk from which the procedure is done: as given, or as found for the goal."""
        return self._fitted.threshold

    @property
    def recall(self) -> float | None:
        return self._fitted.goal.action.recall

    @property
    def confidence(self) -> float | None:
        return self._fitted.goal.action.confidence

    @property
    def consequences(self) -> dict[str, dict[str, float]] | None:
        values = self._fitted.goal.consequences
        return values.cells if values else None

    @property
    def willingness(self) -> float | None:
        values = self._fitted.goal.consequences
        return values.willingness if values else None

    @property
    def harms(self) -> dict[str, float]:
        values = self._fitted.goal.consequences
        harms = values.harms if values else [test.harm for test in self.spec.tests]
        return dict(zip(self._fitted.names, harms, strict=True))

    @property
    def expected_cost(self) -> float:
        """Mean spending per patient, as estimated on the records that it learned from."""
        return self._fitted.expected_cost

    @property
    def notes(self) -> tuple[Note, ...]:
        """What to know before relying on this policy."""
        fitted, barred = self._fitted, bool(np.isinf(self._fitted.rules.charges).all())
        unspent = budget_notes(fitted.goal, self.expected_cost, self.cost_weight, barred=barred)
        return gravest_first([*fitted.origin.notes, *fitted.notes, *unspent])

    def __repr__(self) -> str:
        return (
            f"Policy(budget={self.budget}, cost_weight={self.cost_weight:.4g}, "
            f"loss={self.loss!r}, threshold={self.threshold}, costs={self.costs})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_policy, taken_apart(self._fitted)

    def recommend(
        self, results: Mapping[str, Any], *, unavailable: Iterable[str] = ()
    ) -> Recommendation:
        """The next step for one patient, from all the results given, asked for or not."""
        fitted, at = self._fitted, Position.of(self._fitted, results, unavailable)
        action = int(at.rules(at.view, at.state)[0, 0])
        doubts, risk, threshold = at.doubts(), float(at.view.risk(at.state)[0]), self.threshold
        return Recommendation(
            next_test=None if action == STOP else fitted.names[action],
            risk=risk,
            supported=not doubts,
            options=at.options(),
            notes=(*doubts, *at.patient.notes),
            act=None if action != STOP or threshold is None else risk >= threshold,
        )

    def apply(self, table: Any, *, results: Any = None) -> pd.DataFrame:
        """Walks each row of a table or file, looking only at the results that the policy asks for.

        The table may be laid out as the cohort was, with `results` as its second file.
        `reason` says why a row is unsupported, or could not be read and so has no risk or advice.
        Notes on how the table was read are in the result's `attrs["notes"]`.
        """
        read = isinstance(table, Patients)
        patients: Patients = table if read else self._fitted.schema.read_patients(table, results)
        starts = range(0, max(len(patients.index), 1), _CHUNK)
        parts = map_in_threads(lambda at: self._walk(patients, slice(at, at + _CHUNK)), starts)
        trail, action, risk, reason = map(np.concatenate, zip(*parts, strict=True))
        trails, place = np.unique(trail, return_inverse=True)
        names, prices = self._fitted.names, self._fitted.goal.prices
        result = pd.DataFrame(
            {
                "path": np.array([path_name(names, t) for t in trails.tolist()], object)[place],
                "next_test": np.array([*names, ""], dtype=object)[action],
                "risk": risk,
                "cost": np.array([prices[tests_on(t)].sum() for t in trails.tolist()])[place],
                "supported": reason == "",
                "reason": reason,
            },
            index=patients.index,
        )
        _withhold_advice(result, patients.unread)
        if self.threshold is not None:
            result.insert(result.columns.get_loc("reason"), "act", _acts(result, self.threshold))
        result.attrs["notes"] = patients.notes
        return result

    def to_bytes(self) -> bytes:
        """The content of the file that `save` writes."""
        return pack(self._fitted)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, self.to_bytes())

    def _walk(self, patients: Patients, rows: slice) -> tuple[Any, ...]:
        """Each state's models see only the patients who come to it, with its results alone."""
        fitted, values, has = self._fitted, patients.values[rows], patients.has[rows]
        state, trail, action = np.zeros((3, len(values)), dtype=np.int64)
        risk, reason = np.zeros(len(values)), np.full(len(values), "", dtype=object)
        for current in sorted(fitted.risks.models):
            here = np.flatnonzero(state == current)
            if not len(here):
                continue
            view = View(fitted.risks, values[here], state[here])
            action[here], risk[here] = fitted.usual_rules(view, current)[:, 0], view.risk(current)
            doubts = doubts_in(fitted, view, current, patients.unfamiliar[rows][here])
            reason[here] = with_reasons(reason[here], doubts)
            going = here[(action[here] != STOP) & has[here, action[here]]]
            state[going] |= 1 << action[going]
            trail[going] = extended(trail[going], action[going])
        return trail, action, risk, reason


def _acts(advice: pd.DataFrame, threshold: float) -> pd.Series:
    """Unknown for a row that still wants a test, or could not be read."""
    ended = advice["next_test"] == ""
    return (advice["risk"] >= threshold).astype("boolean").where(ended)


def _withhold_advice(advice: pd.DataFrame, unread: Mapping[int, str]) -> None:
    """A row that could not be read keeps its place, and has only its reason.

    Its `next_test` is missing, since programs take an empty one to mean stop.
    """
    nothing = {"path": "", "supported": False, "reason": list(unread.values())}
    for position, name in enumerate(advice.columns if unread else ()):
        advice.iloc[list(unread), position] = nothing.get(name, np.nan)


def fitted_policy(policy: Policy) -> FittedPolicy:
    """A policy's insides, for the project's own code."""
    if not isinstance(policy, Policy):
        raise InputError(
            f"Expected a policy and got {type(policy).__name__}. Make one with model.policy(...) "
            "or costq.load_policy(...)."
        )
    return policy._fitted


@dataclass(frozen=True)
class Position:
    """Where one patient stands, and the rules that hold from there."""

    fitted: FittedPolicy
    patient: Patients
    view: View
    state: State
    unavailable: State
    rules: Rules

    @classmethod
    def of(
        cls, fitted: FittedPolicy, results: Mapping[str, Any], unavailable: Iterable[str]
    ) -> "Position":
        patient = fitted.schema.read_patient(results)
        view = View(fitted.risks, patient.values, states_of(patient.has))
        done = int(view.state[0])
        state = fitted.risks.best_within(done)
        asked = [unavailable] if isinstance(unavailable, str) else list(unavailable or ())
        blocked = state_of(find_test(fitted.schema, name, "unavailable") for name in asked)
        # A result that no open state can use is not ordered again, and still rules out what
        # may not follow it.
        unused = {name for test, name in enumerate(fitted.names) if (done & ~state) >> test & 1}
        blocked |= state_of(
            position
            for position, test in enumerate(fitted.schema.spec.tests)
            if unused & {test.name, *test.not_after}
        )
        return cls(fitted, patient, view, state, blocked, fitted.rules.column(blocked))

    @property
    def open_tests(self) -> list[int]:
        tests = [test for state, test in self.fitted.summaries if state == self.state]
        return [test for test in tests if not self.unavailable >> test & 1]

    def doubts(self) -> list[Note]:
        """Why the records may not support the advice from here."""
        unfamiliar, ignored = self.patient.unfamiliar, int(self.view.state[0]) & ~self.state
        found = doubts_in(self.fitted, self.view, self.state, unfamiliar, self.unavailable)
        unused = [unused_results_note(state_name(self.fitted.names, ignored))] if ignored else []
        return [*doubt_notes(found), *unused]

    def possible_risks(self, test: int) -> Floats:
        """Equally likely risks once this test's result is known."""
        edge = self.state, test
        return self.fitted.summaries[edge].shift.possible_risks(self.view, edge)

    def options(self) -> pd.DataFrame:
        rows = []
        for test in self.open_tests:
            edge, price = (self.state, test), self.fitted.goal.costs[test]
            benefit, net = 0.0, -price * self.fitted.cost_weight - self.rules.margin
            if edge in self.rules.benefits:
                benefit = self.rules.benefits[edge](self.view)[0, 0]
                net = self.rules.net_benefit(self.view, edge)[0, 0]
                if np.isinf(net):  # no budget at all: nothing is worth its price
                    net = min(benefit - price * self.fitted.cost_weight, 0.0)
            rows.append((price, benefit, net))
        index = pd.Index([self.fitted.names[test] for test in self.open_tests], name="test")
        columns = ["price", "expected_benefit", "net_benefit"]
        return pd.DataFrame(rows, index=index, columns=columns, dtype=float)
