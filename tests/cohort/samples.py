"""A small synthetic cohort, and ways to save and read it."""

import io

import numpy as np
import pandas as pd

from costq import Spec, read_cohort

KEYS = {
    "outcome": "diagnosis",
    "event": "Cancer",
    "baseline": ["age", "sex"],
    "tests": [
        {"name": "Blood", "columns": ["psa"], "cost": 10},
        {"name": "Urine", "columns": ["dipstick"], "cost": 5},
    ],
}


def spec(**changes):
    return Spec.from_dict(KEYS | changes)


def table(n=60):
    """Every third patient lacks the blood test, and every fourth the urine test."""
    k = np.arange(n)
    return pd.DataFrame(
        {
            "age": 40 + k * 7 % 45,
            "sex": np.where(k % 2, "M", "F"),
            "psa": np.where(k % 3 == 2, np.nan, 1.25 + k * 13 % 40 / 2),
            "dipstick": [[None, "+", "++", "None"][j % 4] for j in k],
            "diagnosis": np.where(k % 5 < 2, "Cancer", "Healthy"),
        }
    )


def edited(column, cells, base=None):
    """The table with some cells replaced: by position if a dict, else all of them in a cycle."""
    frame = table() if base is None else base.copy()
    if isinstance(cells, dict):
        frame[column] = frame[column].astype(object)
        for position, value in cells.items():
            frame.loc[position, column] = value
    else:
        frame[column] = [cells[k % len(cells)] for k in range(len(frame))]
    return frame


def csv_text(frame=None, **options):
    frame = table() if frame is None else frame
    return frame.to_csv(index=False, **{"lineterminator": "\n"} | options)


def as_file(content):
    """A binary file of bytes, of text, or of a DataFrame saved as CSV."""
    content = csv_text(content) if isinstance(content, pd.DataFrame) else content
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def read(content=None, **changes):
    return read_cohort(as_file(table() if content is None else content), spec(**changes))


def column(cohort, name):
    """One column as read: numbers, or labels."""
    return cohort.schema.frame(cohort.values)[name]


def assert_same(cohort, other=None):
    other = read_cohort(table(), spec()) if other is None else other
    for part in ("values", "has", "outcome", "order", "patient"):
        np.testing.assert_array_equal(getattr(cohort, part), getattr(other, part), err_msg=part)


def noted(result, code, *quoting, **counts):
    """Whether a note has this code and these counts, and quotes these names, rows or values."""
    return any(
        note.code == code
        and counts.items() <= note.counts.items()
        and all(words in note for words in quoting)
        for note in result.notes
    )
