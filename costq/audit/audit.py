"""What the records can and cannot support, before any policy is learned."""

from dataclasses import dataclass, replace

import pandas as pd

from ..cohort.cohort import Cohort
from ..engine.blas import on_one_blas_thread
from ..engine.support import check_size
from ..errors import InputError
from ..notes import Note, gravity, warnings_among
from . import description
from .decisions import (
    DECISION_COLUMNS,
    OVERLAP_COLUMNS,
    decision_table,
    overlap_table,
    verdict_sentence,
)
from .findings import record_notes, table_notes
from .ordering import Ordering
from .testing_notes import ASSUMPTION, check_sentence

# The headline and the tables say these already.
_SHOWN_ELSEWHERE = (
    "synthetic",
    "order-assumed",
    "rows-left-out",
    "closed-state",
    "testing-check-inconclusive",
)


@dataclass(frozen=True, eq=False)
class Audit:
    """Plain sentences and tidy tables. Users' text in them is not escaped."""

    headline: str
    reading: str  # how the file was opened
    order: str
    verdict: str  # the decisions in one sentence
    shortfall: str  # why no model can be fitted, or ""
    warnings: tuple[Note, ...]  # the gravest first
    notes: tuple[Note, ...]  # the rest: what the reader did or noticed
    rows: pd.DataFrame  # step, rows, where
    columns: pd.DataFrame  # column, role, read_as, filled, blank, values
    patterns: pd.DataFrame  # path, patients, share, and events or mean_outcome
    decisions: pd.DataFrame  # DECISION_COLUMNS
    overlap: pd.DataFrame  # OVERLAP_COLUMNS: patients by their chance of having had the test
    assumption: str = ASSUMPTION


@on_one_blas_thread
def audit(cohort: Cohort, *, random_state: int = 0) -> Audit:
    """Audit a cohort for the default method. It fits the propensities, and no risk model."""
    try:
        check_size(cohort)
    except InputError as error:
        blank = [pd.DataFrame(columns=list(own)) for own in (DECISION_COLUMNS, OVERLAP_COLUMNS)]
        return _assemble(cohort, table_notes(cohort), blank[0], blank[1], shortfall=str(error))
    return audit_of(Ordering.fit(cohort, random_state))


def audit_of(ordering: Ordering) -> Audit:
    """From a fit's own ordering, this takes no further fitting to speak of."""
    tables = decision_table(ordering), overlap_table(ordering)
    found = _assemble(ordering.cohort, record_notes(ordering), *tables)
    return replace(found, assumption=f"{ASSUMPTION} {check_sentence(ordering.screening)}")


def _assemble(
    cohort: Cohort,
    notes: tuple[Note, ...],
    decisions: pd.DataFrame,
    overlap: pd.DataFrame,
    shortfall: str = "",
) -> Audit:
    return Audit(
        headline=description.headline(cohort),
        reading=cohort.reading.origin.sentence,
        order=description.order_sentence(cohort),
        verdict=shortfall or verdict_sentence(decisions, biased=any(gravity(n) > 1 for n in notes)),
        shortfall=shortfall,
        warnings=warnings_among(notes),
        notes=tuple(n for n in notes if n.severity == "info" and n.code not in _SHOWN_ELSEWHERE),
        rows=description.row_table(cohort),
        columns=description.column_table(cohort),
        patterns=description.pattern_table(cohort),
        decisions=decisions,
        overlap=overlap,
    )
