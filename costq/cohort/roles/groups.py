"""Columns that group rows: the patient's id, and subgroups for the results."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...notes import Note, info
from ...wording import count, quote
from ..values.categories import OTHER, learn_categories, read_categories
from ..values.ids import id_labels
from ..values.labels import number_label
from ..values.learned import Column
from ..values.quantities import read_quantities
from ..values.records import Records

BLANK = "(blank)"
_MOST_NUMBERED_GROUPS = 12

_BLANK_IDS = info("blank-ids", "Each row with no id counts as a patient of its own.")
_REPEAT_VISITS = info("repeat-visits", "Some patients have more than one row.")


def read_patient_ids(records: Records) -> tuple[Ints, list[Note]]:
    """A number for each row's patient, by first appearance, and notes."""
    name = records.spec.id
    if name is None:
        return np.arange(len(records)), []
    codes = id_labels(records.cells[name]).codes
    blank = codes < 0
    patient = pd.factorize(np.where(blank, -1 - np.arange(len(codes)), codes))[0]
    notes = []
    if blank.any():
        end = ". Each such row counts as a patient of its own."
        notes.append(records.rows.note(_BLANK_IDS, blank, f"{quote(name)} is blank in ", end))
    if repeated := int((np.bincount(patient) > 1).sum()):
        notes.append(
            _REPEAT_VISITS(
                f"{quote(name)} shows {count(repeated, 'patient')} with more than one row. "
                "Their rows stay together in folds and intervals.",
                patients=repeated,
            )
        )
    return patient, notes


def read_subgroup(records: Records, name: str, patient: Ints) -> pd.Categorical:
    """Labels for every row. A measurement, such as age, is cut into quarters."""
    if name not in records.spec.categorical:
        quantities = read_quantities(records, name)
        distinct = np.unique(quantities.values[~np.isnan(quantities.values)])
        if len(distinct) > _MOST_NUMBERED_GROUPS and not quantities.unread.any():
            return _labelled(*_quarters(quantities.values))
    labels = learn_categories(records, name, patient)
    read = read_categories(records, Column(name, labels))
    labels = tuple(dict.fromkeys((*labels, OTHER)))
    return _labelled(np.where(read.unfamiliar, labels.index(OTHER), read.values), labels)


def _quarters(values: Floats) -> tuple[Floats, tuple[str, ...]]:
    cuts = np.unique([float(f"{cut:.4g}") for cut in np.nanquantile(values, (0.25, 0.5, 0.75))])
    edges = [number_label(cut) for cut in cuts]
    between = (f"{low} to under {high}" for low, high in pairwise(edges))
    codes = np.where(np.isnan(values), np.nan, np.searchsorted(cuts, values, side="right"))
    return codes, (f"under {edges[0]}", *between, f"{edges[-1]} or more")


def _labelled(codes: Floats, labels: tuple[str, ...]) -> pd.Categorical:
    labels = tuple(dict.fromkeys((*labels, BLANK)))
    whole = np.nan_to_num(codes, nan=labels.index(BLANK)).astype(int)
    return pd.Categorical.from_codes(whole, labels).remove_unused_categories()
