"""A verdict on each decision to order a test: how well can the tested stand for everyone?"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..engine.graph import START, Edge, State, add, state_name, tests_in
from ..engine.propensity import effective_size
from ..wording import count, listing
from .gaps import ENOUGH_PATIENTS, NOTABLE_SHARE
from .ordering import Ordering

WELL_SUPPORTED, THIN, CLOSED = "well supported", "thin", "closed"
DECISION_COLUMNS = (
    *("decision", "after", "test", "verdict", "reason", "patients", "effective_patients"),
    *("clipped", "mean_weight", "out_of_reach"),
)
OVERLAP_COLUMNS = ("decision", "lower", "upper", "tested", "untested")

_ENOUGH_PER_CLASS = 10
_WEIGHT_SLACK = 0.2
_BINS = np.linspace(0, 1, 21)


@dataclass(frozen=True)
class _Weights:
    """How well those who had a state's tests can stand for everyone."""

    patients: int  # who had the tests
    used: int  # of them, by a route that the weights can lean on
    effective: float
    clipped: int
    mean: float
    rarer_class: float

    @classmethod
    def of(cls, ordering: Ordering, state: State) -> Self:
        sample, weight = ordering.sample, ordering.propensity.weight(state)
        used, clipped = weight > 0, np.zeros(len(weight), dtype=bool)
        for step in ordering.propensity.steps(state):
            clipped[step.rows] |= step.clipped
        events = sample.outcome[used].sum()
        effective = effective_size(weight * sample.weight) / sample.rows_per_patient
        return cls(
            int((sample.state & state == state).sum()),
            int(used.sum()),
            min(effective, ordering.support[state].effective),
            int((clipped & used).sum()),
            float(np.average(weight, weights=sample.weight)),
            min(events, used.sum() - events) if sample.schema.binary else np.inf,
        )

    def doubts(self) -> list[str]:
        checks = {
            f"its records count for only {int(self.effective)} patients": (
                self.effective < ENOUGH_PATIENTS
            ),
            f"only {self.rarer_class:.0f} have the rarer outcome": (
                self.rarer_class < _ENOUGH_PER_CLASS
            ),
            f"only {self.used:,} came to it by a route open to all kinds of patient": (
                self.used < min(self.patients / 2, ENOUGH_PATIENTS)
            ),
            f"{count(self.clipped, 'weight')} had to be clipped": (
                self.clipped > NOTABLE_SHARE * self.used
            ),
            f"weighted, the tested stand for {self.mean:.0%} of the cohort": (
                abs(self.mean - 1) > _WEIGHT_SLACK
            ),
        }
        return [reason for reason, holds in checks.items() if holds]


def decision_table(ordering: Ordering) -> pd.DataFrame:
    weights = {s: _Weights.of(ordering, s) for s in {add(*edge) for edge in ordering.decisions}}
    shut_out = {k: why for own in ordering.by_subgroup for k, why in own.shut_out().items()}
    lines = []
    for edge in ordering.decisions:
        own, unseen = weights[add(*edge)], ordering.overlaps.in_records(edge).out_of_reach
        closed, doubts = ordering.support[add(*edge)].closed, own.doubts()
        if unseen >= NOTABLE_SHARE:
            doubts.append(f"for {unseen:.0%} of patients, hardly anyone like them had it")
        doubts += [why for k, why in shut_out.items() if k in tests_in(add(*edge))]
        lines.append(
            (
                _name(ordering, edge),
                state_name(ordering.names, edge[0]),
                ordering.names[edge[1]],
                CLOSED if closed else THIN if doubts else WELL_SUPPORTED,
                closed or "; ".join(doubts),
                *(own.patients, own.effective, own.clipped, own.mean, unseen),
            )
        )
    return pd.DataFrame(lines, columns=list(DECISION_COLUMNS))


def overlap_table(ordering: Ordering) -> pd.DataFrame:
    """For each decision, patients by their chance of having had the test."""
    histograms = []
    for edge in ordering.decisions:
        own = ordering.overlaps.in_records(edge)
        counts = [np.histogram(own.chance[who], _BINS)[0] for who in (own.tested, ~own.tested)]
        parts = (_name(ordering, edge), _BINS[:-1].round(2), _BINS[1:].round(2), *counts)
        histograms.append(pd.DataFrame(dict(zip(OVERLAP_COLUMNS, parts, strict=True))))
    return pd.concat(histograms, ignore_index=True)


def verdict_sentence(decisions: pd.DataFrame, *, biased: bool) -> str:
    """The verdicts count patients, which says nothing of a bias that they all share."""
    tally = decisions["verdict"].value_counts()
    if set(tally.index) == {WELL_SUPPORTED} and biased:
        return "Enough patients had each test, but see the warnings."
    if set(tally.index) == {WELL_SUPPORTED}:
        return "Every decision to order a test is well supported by the records."
    if set(tally.index) == {CLOSED}:
        return "The records support no decision to order a test, so a policy will order none."
    parts = [
        f"{tally[v]} {'is' if tally[v] == 1 else 'are'} {v}"
        for v in (WELL_SUPPORTED, THIN, CLOSED)
        if v in tally
    ]
    return f"Of {count(len(decisions), 'decision')} to order a test, {listing(parts)}."


def _name(ordering: Ordering, edge: Edge) -> str:
    state, test = edge
    when = "first" if state == START else f"after {state_name(ordering.names, state)}"
    return f"{ordering.names[test]} {when}"
