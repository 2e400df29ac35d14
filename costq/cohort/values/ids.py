"""Patients' ids, which are names even where they look like numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...arrays import Ints
from ...notes import Note, warning
from ...wording import count, fold, quote, quoted, tidy
from .cells import Cells
from .labels import Labels, merged_labels
from .texts import matches

_CASE = warning("ids-differ-in-case", "Ids that differ only in case count as different patients.")


def id_labels(cells: Cells) -> Labels:
    """As written, but for stray spaces: 1.10 is not 1.1, nor 007 the same as 7, nor a1 as A1."""
    if matches(cells.texts, "^[!-~]+$").all():  # nothing to tidy, in what may be millions
        return merged_labels(*_written(cells), str, str)
    return merged_labels(*_written(cells), tidy, tidy)


def id_texts(cells: Cells) -> tuple[str, ...]:
    texts, codes = _written(cells)
    return tuple(np.array([*texts, ""], dtype=object)[codes])


def case_notes(name: str, keys: Sequence[str]) -> list[Note]:
    """Case tells some pseudonyms apart, but is a slip in ids that were typed."""
    folded = pd.Series(list(map(fold, keys)))
    if not (twins := folded[folded.duplicated()]).size:
        return []
    pair = [keys[k] for k in np.flatnonzero(folded == twins.iloc[0])[:2]]
    start = f"{quote(name)} has {count(twins.size, 'id')} that only case tells from another"
    end = ". They count as different patients. If they are one, write the id in one way."
    return [_CASE(f"{start}, as in {quoted(pair)}{end}", impersonal=start + end, ids=twins.size)]


def _written(cells: Cells) -> tuple[list[str], Ints]:
    texts, codes = cells.distinct()
    texts[len(cells.texts) :] = [text.zfill(cells.digits) for text in texts[len(cells.texts) :]]
    # A program that held whole numbers beside blanks writes them as 12.0.
    if not matches(cells.texts, r"[.,][0-9]*[1-9]|\.00").any():
        texts = [text.removesuffix(".0") for text in texts]
    return texts, codes
