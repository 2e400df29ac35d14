"""How simulated clinicians order tests: the behaviour policy that makes records incomplete."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..arrays import Bools, Floats, Ints
from ..cohort.spec import TestSpec


@dataclass(frozen=True)
class OrderingHabits:
    """At each step a softmax over stopping (log odds 0) and the tests not yet done.

    It reads scores, an (n, 1 + tests) array with the baseline and each result on a scale of about
    one standard deviation. It never sees a result that was not ordered, and sees the outcome only
    through a `hunch`: each patient's further log odds of any test.
    """

    first: tuple[float, ...]  # each test's log odds of coming first, at an average baseline
    first_by_baseline: tuple[float, ...]
    further: float = 0.0  # a remaining test's log odds, once one is done
    further_by_baseline: float = 0.3
    further_by_result: float = 0.8
    listed_order_only: bool = False

    def with_selectivity(self, factor: float) -> "OrderingHabits":
        """The same habits, leaning `factor` times as hard on the patient. 0 tests at random."""
        return replace(
            self,
            first_by_baseline=tuple(factor * slope for slope in self.first_by_baseline),
            further_by_baseline=factor * self.further_by_baseline,
            further_by_result=factor * self.further_by_result,
        )

    def chances(self, scores: Floats, done: Bools, hunch: Floats | float = 0.0) -> Floats:
        """(n, 1 + tests): the chance of stopping, then of each test, given those `done`."""
        baseline, count = scores[:, :1], done.sum(axis=1, keepdims=True)
        seen = np.where(done, scores[:, 1:], 0).sum(axis=1, keepdims=True) / np.maximum(count, 1)
        log_odds = np.where(
            count == 0,
            np.array(self.first) + np.array(self.first_by_baseline) * baseline,
            self.further + self.further_by_baseline * baseline + self.further_by_result * seen,
        )
        log_odds, closed = log_odds + np.reshape(hunch, (-1, 1)), done
        if self.listed_order_only:
            closed = np.logical_or.accumulate(done[:, ::-1], axis=1)[:, ::-1]
        stop = np.zeros_like(baseline)
        return np.asarray(softmax(np.hstack([stop, np.where(closed, -np.inf, log_odds)]), axis=1))

    def draw_order(
        self, scores: Floats, rng: np.random.Generator, hunch: Floats | float = 0.0
    ) -> Ints:
        """(n, tests): the tests that each patient gets, in order, padded with -1."""
        n, tests = len(scores), len(self.first)
        order = np.full((n, tests), -1)
        done = np.zeros((n, tests), dtype=bool)
        going = np.ones(n, dtype=bool)
        for step in range(tests):
            cumulative = self.chances(scores, done, hunch).cumsum(axis=1)
            choice = (rng.random((n, 1)) * cumulative[:, -1:] >= cumulative).sum(axis=1) - 1
            going &= choice >= 0
            order[going, step] = choice[going]
            done[going, choice[going]] = True
        return order


def hide_results(table: pd.DataFrame, tests: Sequence[TestSpec], order: Ints) -> pd.DataFrame:
    """A copy of a complete table, blank wherever the test was not ordered."""
    records = table.copy()
    for position, test in enumerate(tests):
        ordered = (order == position).any(axis=1)
        for column in test.columns:
            records[column] = records[column].where(ordered)
    return records


def name_order(
    order: Ints, tests: Sequence[TestSpec], columns: Sequence[str]
) -> dict[str, list[str | None]]:
    """The order as table columns that hold the first, second, ... test's name."""
    names = np.array([*(test.name for test in tests), None], dtype=object)  # -1 picks the None
    return {column: names[order[:, step]].tolist() for step, column in enumerate(columns)}
