"""Patients' ids, which are names even where they look like numbers."""

import numpy as np

from ...arrays import Ints
from ...wording import fold, tidy
from .cells import Cells
from .labels import Labels, merged_labels
from .texts import matches


def id_labels(cells: Cells) -> Labels:
    """As written, but for case and stray spaces: 1.10 is not 1.1, nor 007 the same as 7."""
    if matches(cells.texts, "^[!-~]+$").all():  # nothing to tidy, in what may be millions
        return merged_labels(*_written(cells), str.lower, str)
    return merged_labels(*_written(cells), fold, tidy)


def id_texts(cells: Cells) -> tuple[str, ...]:
    texts, codes = _written(cells)
    return tuple(np.array([*texts, ""], dtype=object)[codes])


def _written(cells: Cells) -> tuple[list[str], Ints]:
    texts, codes = cells.distinct()
    texts[len(cells.texts) :] = [text.zfill(cells.digits) for text in texts[len(cells.texts) :]]
    # A program that held whole numbers beside blanks writes them as 12.0.
    if not matches(cells.texts, r"[.,][0-9]*[1-9]|\.00").any():
        texts = [text.removesuffix(".0") for text in texts]
    return texts, codes
