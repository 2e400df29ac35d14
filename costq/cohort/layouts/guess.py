"""Seeing an export's layout without a spec. The user confirms or corrects it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...errors import InputError
from ...wording import fold, loose
from ..files.table import Table
from ..values.cautions import could_be_serial_dates
from ..values.cells import Cells
from ..values.dates import read_dates
from ..values.ids import id_labels
from ..values.labels import BLANK_WORDS
from ..values.records import Records
from ..values.texts import matches
from .entries import disagreeing
from .linking import NOBODY, continued
from .preview import stand_in

_SAMPLE_ROWS = 20_000
_PATIENT = r"\b(patient|pat|pt|subject|record|person|participant|mrn|usubjid|pid)(id)?\b"
_ID = r"\b(id|no|nr|number|identifier)\b"
_NAME = (
    r"\b(analyte|test|component|param\w*|item\w*|label|variable|assay|measure\w*|lab|name|code)\b"
)
_VALUE = r"\b(value\w*|results?|val|wert|reading|lborres)\b"
_UNIT = r"unit|uom|einheit|lborresu"
_START = r"admi|index|enrol|arriv|present|baseline|onset|triage|referr|entry"
_TIME = r"date|time|taken|drawn|collect|sampled"
_NO_START = r"birth|dob|discharg|death|end\b|exit"
_DATE = r"(?i)^(\d{4}[-/]\d\d?[-/]\d|\d\d?[-/.]\d\d?[-/.]\d\d|\d\d?[ -]?[a-z]{3,9}[ -]?\d\d)"
_WINDOWS = (1, 2, 3, 7, 14, 30, 90)


@dataclass(frozen=True, eq=False)
class _Field:
    name: str
    cells: Cells
    changes: bool = False  # within a fair share of the patients
    share_written: float = 0  # words for blank included, since Na is also sodium

    def named(self, pattern: str) -> bool:
        words = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", self.name))
        return re.search(pattern, words) is not None

    @property
    def is_date(self) -> bool:
        texts = self.cells.texts[:200]
        if len(texts) and matches(texts, _DATE).mean() > 0.9:
            return True
        serial = could_be_serial_dates(np.floor(self.cells.rough_numbers()[self.cells.filled]))
        return bool(len(serial) and serial.all() and self.named(f"{_TIME}|{_START}"))

    @property
    def share_numeric(self) -> float:
        return float(
            np.isfinite(self.cells.rough_numbers()).sum() / max(self.cells.filled.sum(), 1)
        )


class _Excerpt:
    """The rows of some patients of a table, each with all of their rows."""

    def __init__(self, table: Table, id_name: str) -> None:
        ids = _filled(table.cells[table.names.index(id_name)])
        owner = continued(ids)
        patient = pd.factorize(id_labels(ids).codes[owner])[0]
        few = max(1, _SAMPLE_ROWS * (patient.max() + 1) // len(table))
        rows = np.flatnonzero((patient < few) & (owner != NOBODY))
        self.table, self.patient = table, patient[rows]
        self.rows, self.ids = table.rows.take(rows), ids.take(owner[rows])
        self.share_continued = float(1 - ids.filled.mean())
        self.columns = [
            self._column(name, cells.take(rows))
            for name, cells in zip(table.names, table.cells, strict=True)
            if name and name != id_name and table.names.count(name) == 1
        ]

    def _column(self, name: str, written: Cells) -> _Field:
        cells = _filled(written)
        patient = self.patient[cells.filled]
        changing = np.unique(patient[disagreeing(patient, cells.take(cells.filled))])
        return _Field(
            name, cells, len(changing) > 0.1 * (self.patient.max() + 1), written.filled.mean()
        )

    def rows_complete_each_other(self) -> bool:
        """Whether a row holds only a small part of what is known of its patient."""
        parts = [c.cells.filled for c in self.columns if not c.cells.filled.all()]
        held = sum(int(filled.sum()) for filled in parts)
        known = sum(int((np.bincount(self.patient, f) > 0)[self.patient].sum()) for f in parts)
        # Draws have a time each, and repeat all else; visits differ in age, outcome or the like.
        changing = [c for c in self.columns if c.changes and c.cells.filled.all()]
        are_draws = bool(changing) and all(c.is_date for c in changing)
        return held < (0.9 if are_draws else 0.6) * known

    def days(self, column: _Field) -> Floats | None:
        records = Records({column.name: column.cells}, self.rows, stand_in({}))
        try:
            dates = read_dates(records, {column.name: column.cells.filled})[column.name]
        except InputError:
            return None
        day_first = dates.only_day_first.sum() >= dates.only_month_first.sum()
        return np.asarray(dates.days(bool(day_first)) + np.nan_to_num(dates.time))


def guess_layout(table: Table, results: Table | None = None) -> dict[str, Any]:
    """The spec's keys for this layout; none where each row seems to stand by itself."""
    rows = results or table
    id_name = _guess_id(rows, table if results else None)
    if id_name is None:
        return {}
    sample = _Excerpt(rows, id_name)
    long = _guess_results(sample)
    if not (results or long or sample.share_continued > 0.5 or sample.rows_complete_each_other()):
        return {}
    own_id = id_name if results is None else _same_id(table, results, id_name)
    if own_id is None:
        return {}
    keys: dict[str, Any] = {"id": own_id, "combine": "first"}
    if long:
        keys["results"] = long | ({} if loose(own_id) == loose(id_name) else {"id": id_name})
    times = [c for c in sample.columns if c.is_date and c.changes and c.cells.filled.mean() > 0.5]
    if times:
        keys["time"] = times[0].name
        keys |= _guess_window(sample, times[0], _Excerpt(table, own_id) if results else sample)
    return keys


def _filled(cells: Cells) -> Cells:
    return cells.blank_out(cells.rows_saying(BLANK_WORDS))


def _guess_id(table: Table, patients: Table | None) -> str | None:
    """A column that is named like a patient's id, or the first, and that spans several rows."""
    columns = [_Field(n, table.cells[table.names.index(n)]) for n in table.columns]
    named = [c for pattern in (_PATIENT, _ID) for c in columns if c.named(pattern)]
    for column in (*named, *columns[:1]):
        ids = _filled(column.cells)
        if column.is_date or not ids.filled[0]:
            continue
        distinct = len(np.unique(ids.codes)) + len(np.unique(ids.numbers))
        spans_rows = patients is not None or distinct < len(table) / 1.3
        if spans_rows and distinct > 20 and (column in named or _in_runs(ids, distinct)):
            return column.name
    return None


def _in_runs(ids: Cells, distinct: int) -> bool:
    return bool((np.diff(id_labels(ids).codes[continued(ids)]) != 0).sum() <= distinct)


def _same_id(table: Table, results: Table, name: str) -> str | None:
    """The column of the patients' table that holds the results' ids."""
    if same := [own for own in table.columns if loose(own) == loose(name)]:
        return same[0]
    ids = set(_keys(_filled(results.cells[results.names.index(name)])))
    shared = {
        own: len(ids.intersection(_keys(_filled(table.cells[table.names.index(own)]))))
        for own in table.columns[:10]
    }
    best = max(shared, key=shared.__getitem__)
    return best if shared[best] > min(len(ids), len(table)) / 2 else None


def _guess_results(sample: _Excerpt) -> dict[str, str]:
    """The columns of a table with a row per result, where nearly every row has one."""
    full = [c for c in sample.columns if c.changes and not c.is_date and c.share_written > 0.7]
    units = [c for c in sample.columns if c.named(_UNIT)]
    full = [c for c in full if c not in units]
    values = [c for c in full if c.named(_VALUE) and not c.named(r"name|code|flag|status|\bid\b")]
    names = [c for c in full if c.named(_NAME) and c not in values]
    if len(full) == 2 and not (values and names):
        names, values = ([c for c in full if (c.share_numeric > 0.3) == side] for side in (0, 1))
    names = [c for c in names if len(c.cells.labels.keys) < len(sample.patient) / 5]
    if not (names and values):
        return {}
    name = min(names, key=lambda column: column.share_numeric)  # words rather than codes
    value = max(values, key=lambda column: column.cells.filled.sum())
    return {"name": name.name, "value": value.name} | ({"unit": units[0].name} if units else {})


def _guess_window(sample: _Excerpt, time: _Field, patients: _Excerpt) -> dict[str, Any]:
    """From admission or the like, for as short a time as gives most patients a result."""
    starts = [c for c in patients.columns if c.is_date and not (c.changes or c.named(_NO_START))]
    starts = [c for c in starts if c.named(_START)]
    moments = sample.days(time)
    if not starts or moments is None or (days := patients.days(starts[0])) is None:
        return {}
    start = pd.Series(days).groupby(_keys(patients.ids)).min()
    since = pd.Series(moments - start.reindex(_keys(sample.ids)).to_numpy())
    known = since.notna()
    soonest = since[known].where(since[known] > -1 + 1e-9).groupby(sample.patient[known]).min()
    wide_enough = (days for days in _WINDOWS if (soonest <= days).mean() >= 0.8)
    width = next(wide_enough, None)
    return {"window": {"from": starts[0].name, "days": float(width)}} if width else {}


def _keys(ids: Cells) -> Ints:
    labels = id_labels(ids)
    return np.array([*map(fold, labels.keys)], dtype=object)[labels.codes[ids.filled]]
