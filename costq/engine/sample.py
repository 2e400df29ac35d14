"""The rows that one fit learns from, and their folds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from ..cohort.schema import Column, Schema
from .balance import NO_TOTALS, Balance
from .graph import states_of


def as_counts(weight: Floats) -> Floats:
    """Weights rescaled to sum to the number of equally weighted patients that they are worth."""
    return np.asarray(weight * weight.sum() / (weight @ weight)) if weight.any() else weight


def spread(values: Floats, weight: Floats) -> float:
    """The standard deviation among those whom the rows stand for."""
    return float(np.sqrt(np.cov(values, aweights=weight, ddof=0)))


@dataclass(frozen=True)
class Sample:
    schema: Schema
    values: Floats  # rows x columns
    state: Ints  # the tests that each row has
    outcome: Floats
    order: Ints  # rows x tests, padded with STOP
    patient: Ints
    adjusters: Floats
    adjuster_columns: tuple[Column, ...]
    weight: Floats  # how many of the population each row stands for; their mean is 1
    testing_follows_outcome: bool = False  # then the propensities use the outcome too
    balance: Balance = NO_TOTALS  # the known totals that the weights were fitted to

    @classmethod
    def of(cls, cohort: Cohort) -> Self:
        """With equal weights and no correction. A fit takes its sample from `audit.screen`."""
        return cls(
            cohort.schema,
            cohort.values,
            states_of(cohort.has),
            cohort.outcome,
            cohort.order,
            cohort.patient,
            cohort.adjusters,
            cohort.adjuster_columns,
            np.ones(len(cohort)),
        )

    def __len__(self) -> int:
        return len(self.outcome)

    @property
    def test_count(self) -> int:
        return int(self.order.shape[1])

    @property
    def rows_per_patient(self) -> float:
        return len(self) / len(np.unique(self.patient))

    def take(self, rows: Ints) -> Self:
        return replace(
            self,
            values=self.values[rows],
            state=self.state[rows],
            outcome=self.outcome[rows],
            order=self.order[rows],
            patient=self.patient[rows],
            adjusters=self.adjusters[rows],
            balance=NO_TOTALS,
            weight=self.weight[rows] / self.weight[rows].mean(),
        )


@dataclass(frozen=True)
class Folds:
    """One shuffle of the patients, dealt into folds. A patient's rows stay together.

    Folds ignore the outcome, so that a held-out outcome cannot reach a fit by moving its rows.
    """

    rank: Ints
    count: int

    @classmethod
    def draw(cls, patient: Ints, count: int, seed: int) -> Self:
        distinct, position = np.unique(patient, return_inverse=True)
        return cls(np.random.default_rng(seed).permutation(len(distinct))[position], count)

    @classmethod
    def by_content(cls, sample: Sample, count: int) -> Self:
        """Each patient's own numbers choose their fold.

        So no seed, order of the rows or handful of added records can reshuffle the others.
        """
        _, first, position = np.unique(sample.patient, return_index=True, return_inverse=True)
        numeric = [not column.categories for column in sample.schema.columns]
        # Rounded, since the last digits depend on the kind of file.
        fraction, power = np.frexp(np.nan_to_num(sample.values[first][:, numeric]) * 1.1)
        numbers = np.column_stack([np.rint(fraction * 4096), power, sample.state[first]])
        alike = hash_pandas_object(pd.DataFrame(numbers.astype(np.int64)), index=False)
        turn = pd.DataFrame({"alike": alike, "turn": alike.groupby(alike).cumcount()})
        drawn = hash_pandas_object(turn, index=False).to_numpy() >> np.uint64(8)
        return cls(drawn.astype(np.int64)[position], count)

    @property
    def label(self) -> Ints:
        return self.rank % self.count

    def take(self, rows: Ints) -> Self:
        return replace(self, rank=self.rank[rows])

    def splits(self) -> list[tuple[Ints, Ints]]:
        """The training rows and the held-out rows of each fold."""
        label = self.label
        return [(np.flatnonzero(label != k), np.flatnonzero(label == k)) for k in range(self.count)]
