"""The one list of notes on a cohort. A check that is named here reaches every output."""

from collections.abc import Iterable

from ..cohort.cohort import Cohort
from ..engine.graph import Edge
from ..notes import Note, gravest_first, info
from .blanks import blank_notes
from .gaps import closed_state_notes, idle_test_notes, overlap_notes
from .ordering import Ordering
from .selection import built_sample_notes, weighting_notes
from .testing_notes import testing_notes
from .traps import TRAPS

SYNTHETIC = info("synthetic", "The patients are simulated.")


def table_notes(cohort: Cohort) -> tuple[Note, ...]:
    """What shows without fitting anything, so in a cohort of any size."""
    label = [SYNTHETIC("The cohort is synthetic: these are not real patients.")]
    found = [note for check in (*TRAPS, built_sample_notes, blank_notes) for note in check(cohort)]
    return gravest_first([*label * cohort.spec.synthetic, *cohort.notes, *found])


def record_notes(ordering: Ordering, edges: Iterable[Edge] | None = None) -> tuple[Note, ...]:
    """All that the records show. `edges` are a given policy's decisions, if only it is judged."""
    closed = closed_state_notes(ordering) if edges is None else []
    if edges is None:
        edges = [edge for edge in ordering.decisions if not ordering.is_closed(edge)]
    return gravest_first(
        [
            *table_notes(ordering.cohort),
            *testing_notes(ordering.screening),
            *weighting_notes(ordering.screening),
            *(own.note() for own in ordering.by_subgroup),
            *overlap_notes(ordering, edges),
            *closed,
        ]
    )


def fit_notes(ordering: Ordering, idle_tests: Iterable[int]) -> tuple[Note, ...]:
    """A fit's notes. They go into files and reports, so none holds a patient's row, id or value."""
    notes = [*record_notes(ordering), *idle_test_notes(ordering, idle_tests)]
    return gravest_first(note.impersonal() for note in notes)


def in_full(notes: Iterable[Note], cohort: Cohort) -> tuple[Note, ...]:
    """A fit's notes with their rows and cells put back, for someone who holds the records."""
    return tuple(
        full
        for note in notes
        for full in [own for own in cohort.notes if own.impersonal() == note] or [note]
    )
