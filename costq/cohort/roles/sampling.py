"""Whom the rows stand for: sampling weights, and the patients whose outcome was never verified."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...wording import quote
from ..spec import Spec
from ..values.columns import read_column_leniently
from ..values.learned import Column
from ..values.quantities import read_quantities
from ..values.records import Records
from .done import tests_done


@dataclass(frozen=True, eq=False)
class Unverified:
    """The rows with no outcome, coded like the cohort's. They show who goes on to be verified."""

    values: Floats
    has: Bools
    adjusters: Floats
    weight: Floats

    def __len__(self) -> int:
        return len(self.weight)


def read_weights(records: Records, lacking: Bools) -> Floats:
    """Each row's sampling weight; 1 without the key. `lacking` marks the rows with no outcome."""
    name = records.spec.weight
    if name is None:
        return np.ones(len(records))
    quantities, filled = read_quantities(records, name), records.cells[name].filled
    weight, needed = quantities.values, ~lacking | records.spec.correct_for_verification
    if (blank := needed & ~filled).any():
        others = (
            " If rows with no outcome need none, set `correct_for_verification = false`."
            if lacking[blank].all()
            else ""
        )
        raise InputError(
            f"The `weight` column {quote(name)} is blank in {records.rows.name(blank)}. Give every "
            f"row the number of patients that it stands for, or 0 to leave it out.{others}"
        )
    odd = np.any(
        [quantities.written("bounded"), ~np.isfinite(weight), *quantities.units.values()], axis=0
    )
    for wrong, fault in ((odd, "is not a plain number"), (weight < 0, "is negative")):
        if (wrong & needed).any():
            raise InputError(
                f"In the `weight` column {quote(name)}, {records.examples(name, wrong & needed)} "
                f"{fault}. Give the number of patients that each row stands for: 0 or more."
            )
    return np.where(needed, weight, 1.0)


def check_sampling(spec: Spec, binary: bool, outcome: Floats) -> None:
    """`outcome` is that of the rows with an outcome and a weight above 0."""
    if spec.prevalence is not None and not binary:
        raise InputError(
            f"The spec gives a `prevalence`, but the outcome {quote(spec.outcome)} is a measured "
            "quantity. Take the key out, or give sampling weights with `weight`."
        )
    if spec.weight and (not len(outcome) or outcome.min() == outcome.max()):
        raise InputError(
            f"The rows whose weight in {quote(spec.weight)} is above 0 "
            f"{'all have the same outcome' if len(outcome) else 'hold no outcome'}. Check that "
            "`weight` names the right column."
        )


def read_unverified(
    records: Records, columns: Sequence[Column], adjusters: Sequence[Column], weight: Floats
) -> Unverified:
    """What cannot be read in these rows is blank, and a row with nothing in it is no patient."""

    def read(some: Sequence[Column]) -> Floats:
        own = [read_column_leniently(records, column) for column in some if len(records)]
        return np.array(own, dtype=float).reshape(len(some), len(records)).T

    filled = np.column_stack([records.cells[column.name].filled for column in columns])
    real = filled.any(axis=1)
    has = tests_done(columns, filled, records.done)
    return Unverified(read(columns)[real], has[real], read(adjusters)[real], weight[real])
