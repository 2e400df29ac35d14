"""Why the records may not support the advice for a patient."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Bools
from ..engine.graph import START, State
from ..engine.risks import View
from ..notes import Note, NoteKind, warning
from ..wording import listing
from .fitted import FittedPolicy

_UNUSUAL = warning("unusual-value", "A patient's value is unlike any in the records.")
_UNKNOWN = warning("unknown-value", "A patient lacks a value that the records nearly always had.")
_UNSEEN = warning("patient-out-of-reach", "Hardly anyone like this patient had one of the tests.")
_UNUSED = warning("result-not-used", "Too few records have this patient's combination of tests.")


@dataclass(frozen=True, eq=False)
class Doubt:
    kind: NoteKind
    subject: str  # the column or the test, as the user knows it
    holds: Bools  # for each patient in the state
    seen: str = ""  # a column's range in the records, in words


def doubts_in(
    fitted: FittedPolicy, view: View, state: State, unfamiliar: Bools, unavailable: State = START
) -> list[Doubt]:
    """Those that hold for any patient in the state."""
    found = list(_about_values(fitted, view, state, unfamiliar))
    for test, name in enumerate(fitted.names):
        summary = fitted.summaries.get((state, test))
        if summary and summary.reach and not unavailable >> test & 1:
            found.append(Doubt(_UNSEEN, name, summary.reach.misses(view, (state, test))))
    return [doubt for doubt in found if doubt.holds.any()]


def _about_values(
    fitted: FittedPolicy, view: View, state: State, unfamiliar: Bools
) -> Iterator[Doubt]:
    rows, schema = view.rows(state), fitted.schema
    for position in fitted.risks.encoder.columns_of(state):
        coding, values = fitted.risks.encoder.codings[position], view.values[rows, position]
        column = schema.columns[position].name
        name, new = schema.spec.labels.get(column, column), unfamiliar[rows, position]
        seen = f" ({coding.marks[0]:g} to {coding.marks[-1]:g})" if coding.marks else ""
        by_ratio = schema.columns[position].rules > 1  # a stored policy keeps giving its advice
        yield Doubt(_UNUSUAL, name, coding.unusual(values, by_ratio=by_ratio) | new, seen)
        if not (coding.often_blank or coding.flags_blank):
            yield Doubt(_UNKNOWN, name, np.isnan(values) & ~new)


def doubt_notes(doubts: Sequence[Doubt]) -> list[Note]:
    """One patient's doubts in words. Many blank columns make one sentence, not one each."""
    notes = [
        _UNUSUAL(f"{doubt.subject} is unlike any in the records{doubt.seen}.")
        for doubt in doubts
        if doubt.kind is _UNUSUAL
    ]
    if blank := [doubt.subject for doubt in doubts if doubt.kind is _UNKNOWN]:
        text = (
            f"{listing(blank)} {'is' if len(blank) == 1 else 'are'} unknown, which was rare in "
            "the records: a typical value is used."
        )
        notes.append(_UNKNOWN(text, columns=len(blank)))
    return notes + [
        _UNSEEN(f"Hardly anyone like this had {name}, so the records cannot show its worth.")
        for name in (doubt.subject for doubt in doubts if doubt.kind is _UNSEEN)
    ]


def with_reasons(reasons: np.ndarray, doubts: Sequence[Doubt]) -> np.ndarray:
    """Each patient's reasons so far, and those of these doubts that are new to them."""
    for doubt in doubts:
        (text,) = doubt_notes([doubt])
        codes, said = pd.factorize(reasons[doubt.holds])
        longer = [own if text in own else f"{own} {text}".lstrip() for own in said]
        reasons[doubt.holds] = np.array(longer, dtype=object)[codes]
    return reasons


def unused_results_note(tests: str) -> Note:
    return _UNUSED(
        f"Too few records have this combination of tests, so the advice leaves out {tests}."
    )
