"""Reading the outcome: which patients had the event, or a measured quantity."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...notes import Note, info
from ...wording import closest, count, listing, quote, quoted
from ..values.blanks import named_events
from ..values.labels import TRUTH, Labels
from ..values.learned import Column
from ..values.numbers import check_numbers
from ..values.quantities import read_quantities
from ..values.records import Records

_MOST_GRADES = 10

_NON_EVENTS = info("several-non-events", "Several values of the outcome count as no event.")


@dataclass(frozen=True, eq=False)
class Outcome:
    values: Floats  # NaN where blank
    binary: bool
    meaning: str
    notes: tuple[Note, ...] = ()
    non_events: frozenset[str] = frozenset()  # the keys of the labels that mean no event


def read_outcome(records: Records) -> Outcome:
    spec, name = records.spec, records.spec.outcome
    cells = records.cells[name]
    if not cells.filled.any():
        raise InputError(f"The outcome {quote(name)} is blank in every row. Check the column.")
    if spec.event is None and name not in spec.categorical:
        quantities = read_quantities(records, name)
        distinct = len(np.unique(quantities.values[~np.isnan(quantities.values)]))
        if distinct > (2 if name in spec.numeric else _MOST_GRADES):
            unit = max(quantities.units, key=lambda u: quantities.units[u].sum(), default="")
            unit = unit if unit and quantities.units[unit].mean() > 0.5 else ""
            read = check_numbers(records, Column(name, unit=unit), quantities)
            return Outcome(read.values, False, "a measured quantity", read.notes)
    labels = cells.labels
    events = _event_keys(records, labels)
    if len(events) in (0, len(labels.keys)):
        raise InputError(
            f"The outcome {quote(name)} has one class only: {_tally(labels)}. The records need "
            "patients with and without the event."
        )
    values = np.where(labels.codes < 0, np.nan, labels.rows_with(events))
    spelled = [s for key, s in zip(labels.keys, labels.spellings, strict=True) if key in events]
    meaning = f"yes or no; the event is {quoted(spelled)}"
    others = [s for s in labels.spellings if s not in spelled]
    notes: tuple[Note, ...] = ()
    if len(others) > 1 and not set(labels.keys) <= TRUTH.keys():
        fate = (
            "count as no event. If any of them means that the outcome is unknown, list it under "
            "`missing_by_column` in the spec."
        )
        text = f"In {quote(name)}, {quoted(others, most=20)} {fate}"
        impersonal = f"In {quote(name)}, {len(others)} different values {fate}"
        notes = (_NON_EVENTS(text, impersonal=impersonal, values=len(others)),)
    return Outcome(values, True, meaning, notes, frozenset(labels.keys) - events)


def _tally(labels: Labels) -> str:
    pairs = zip(labels.spellings[:8], labels.counts, strict=False)
    tallies = (f"{quote(label)} in {count(int(number), 'row')}" for label, number in pairs)
    return listing(tallies, most=8, total=len(labels.keys))


def _event_keys(records: Records, labels: Labels) -> set[str]:
    """The labels that mean the event. They are never guessed from their order."""
    event, name, present = records.spec.event, records.spec.outcome, set(labels.keys)
    if len(present) == 1:
        return present
    named = records.cells[name].with_labels_of(named_events(records.spec))
    if present | named <= TRUTH.keys():
        meant = {TRUTH[key] for key in named} or {True}
        return {key for key in present if TRUTH[key] in meant}
    if named and not named & present:
        raise InputError(
            f"The spec's `event` is {quoted(sorted(named))}, but the outcome {quote(name)} holds "
            f"{_tally(labels)}. Set `event` to the value that means disease."
        )
    if isinstance(event, tuple):
        _check_no_near_miss(records, labels, named)
    elif len(present) > 2:
        raise _too_many_values(records, labels)
    elif not named:
        raise InputError(
            f"The outcome {quote(name)} holds {_tally(labels)}. Which is the event, the value "
            "that means disease? Set `event` to it in the spec."
        )
    return named & present


def _check_no_near_miss(records: Records, labels: Labels, named: set[str]) -> None:
    """With a list of events all else is no event, so a slip in the list would go unseen."""
    absent = sorted(key for key in named - set(labels.keys) if not key.isdigit())
    for key in absent:
        if match := closest(key, [k for k in labels.keys if k not in named], cutoff=0.8):
            raise InputError(
                f"The spec's `event` lists {quote(key)}, which no row of "
                f"{quote(records.spec.outcome)} holds. Did you mean {quote(match)}?"
            )


def _too_many_values(records: Records, labels: Labels) -> InputError:
    name = records.spec.outcome
    rarest = labels.codes == len(labels.keys) - 1
    return InputError(
        f"The outcome {quote(name)} has {len(labels.keys):,} values, not two: {_tally(labels)}. "
        f"The rarest is {records.examples(name, rarest)}. Correct any slips and list codes for "
        "blank under `missing`. For grades, list all that mean disease, as in "
        "`event = [7, 8, 9, 10]`, or put the column under `numeric` to predict the number itself."
    )
