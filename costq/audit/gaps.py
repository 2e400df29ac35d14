"""Notes on what the records are too thin to show: closed states, unseen patients, idle tests."""

from collections.abc import Iterable

from ..engine.graph import Edge, add, smallest, state_name
from ..notes import Note, info, warning
from .ordering import Ordering

ENOUGH_PATIENTS = 100  # effective ones
NOTABLE_SHARE = 0.05

_CLOSED = info("closed-state", "Too few records have some set of tests, so no policy orders it.")
POOR_OVERLAP = warning("poor-overlap", "Some kinds of patient hardly ever had one of the tests.")
_ADDS_NOTHING = info("test-adds-nothing", "A test did not improve prediction, so is never ordered.")
_UNPROVEN = info("test-unproven", "Too few records show what a test adds, so it is never ordered.")


def closed_state_notes(ordering: Ordering) -> list[Note]:
    support = ordering.support
    return [
        _CLOSED(
            f"No policy will stop at or pass through {state_name(ordering.names, state)}: "
            f"{support[state].closed}.",
            effective_patients=int(support[state].effective),
        )
        for state in smallest([state for state, own in support.items() if own.closed])
    ]


def overlap_notes(ordering: Ordering, edges: Iterable[Edge]) -> list[Note]:
    """A warning for each test that, on one of these edges, is out of some patients' reach."""
    unseen = [0.0] * len(ordering.names)
    for edge in edges:
        unseen[edge[1]] = max(unseen[edge[1]], ordering.overlaps.in_records(edge).out_of_reach)
    return [
        POOR_OVERLAP(
            f"For up to {share:.0%} of patients, hardly anyone like them had {name}. The records "
            "cannot show what it is worth to them, and their part in any estimate is an "
            "extrapolation.",
            share=round(share, 2),
        )
        for name, share in zip(ordering.names, unseen, strict=True)
        if share >= NOTABLE_SHARE
    ]


def idle_test_notes(ordering: Ordering, idle: Iterable[int]) -> list[Note]:
    """On tests that a fit never orders. Only one that had a fair trial is said to add nothing."""
    notes = []
    for test in idle:
        name = ordering.names[test]
        trials = [ordering.support[add(*edge)] for edge in ordering.decisions if edge[1] == test]
        most = max((own.effective for own in trials if not own.closed), default=0.0)
        kind, finding = (
            (_ADDS_NOTHING, f"{name} did not improve prediction in these records")
            if most >= ENOUGH_PATIENTS
            else (_UNPROVEN, f"The records are too few to show whether {name} improves prediction")
        )
        text = f"{finding}, so the policy learned from all of them never orders it."
        notes.append(kind(text, effective_patients=int(most)))
    return notes
