"""Dividing patients into a few branches by round cut-offs, so that each can be given one action."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, product
from math import floor, log10

import numpy as np

from ...arrays import Bools, Floats
from ...cohort.schema import Column

_LEVELS = np.linspace(0.01, 0.99, 41)
_WINDOW = 3  # the roundest number within each run of this many of those quantiles is a cut-off
_MOST_COLUMNS = 8
_MOST_CATEGORIES = 12
_FEWEST_IN_BRANCH = 15
_SMALLEST_BRANCH = 0.04  # of the patients being divided


@dataclass(frozen=True)
class Condition:
    """`low` <= a number < `high`, or one of some `categories`."""

    column: int
    blank: bool  # whether a blank meets it
    low: float = -np.inf
    high: float = np.inf
    categories: frozenset[int] | None = None

    def holds(self, values: Floats) -> Bools:
        own = values[:, self.column]
        if self.categories is None:
            return np.where(np.isnan(own), self.blank, (own >= self.low) & (own < self.high))
        return np.where(np.isnan(own), self.blank, np.isin(own, list(self.categories)))

    @property
    def impossible(self) -> bool:
        return not self.blank and self.takes_no_value

    @property
    def takes_no_value(self) -> bool:
        return self.low >= self.high or self.categories == frozenset()

    def __and__(self, other: "Condition") -> "Condition":
        shared = None if self.categories is None else self.categories & (other.categories or set())
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Condition(self.column, self.blank and other.blank, low, high, shared)


@dataclass(frozen=True)
class Branch:
    conditions: tuple[Condition, ...] = ()  # at most one for each column
    choice: int = 0

    def holds(self, values: Floats) -> Bools:
        meets = np.ones(len(values), dtype=bool)
        for condition in self.conditions:
            meets &= condition.holds(values)
        return meets

    def narrowed(self, condition: Condition) -> "Branch":
        by_column = {own.column: own for own in self.conditions}
        by_column[condition.column] = by_column.get(condition.column, condition) & condition
        return Branch(tuple(by_column.values()))

    def overlaps(self, other: "Branch") -> bool:
        pairs = product(self.conditions, other.conditions)
        return not any(a.column == b.column and (a & b).impossible for a, b in pairs)


Question = tuple[Condition, Condition]  # every patient meets exactly one of the two


def shortened(branches: list[Branch]) -> list[Branch]:
    """The same choices in fewer words. Branches with one choice may now overlap."""
    short = []
    for branch in branches:
        rivals = [other for other in branches if other.choice != branch.choice]
        for needless in branch.conditions:
            wider = replace(branch, conditions=tuple(c for c in branch.conditions if c != needless))
            if not any(wider.overlaps(rival) for rival in rivals):
                branch = wider
        short.append(branch)
    return list(dict.fromkeys(short))


def roundest(low: float, high: float) -> float:
    """The roundest number above `low` and up to `high`: tens before fives, fives before ones."""
    powers = count(floor(log10(max(abs(low), abs(high)))) + 1, -1)
    multiples = (
        round(floor(high / (size * 10.0**power) + 1e-9) * size * 10.0**power, -power)
        for power in powers
        for size in (5, 1)
    )
    return next(number for number in multiples if number > low)


def questions_about(position: int, column: Column, values: Floats) -> list[Question]:
    """The ways to ask about one column. A blank goes with most patients, or is asked about."""
    seen = values[~np.isnan(values)]
    if not len(seen):
        return []
    about_value = _about_value(position, column, seen)
    if len(values) - len(seen) < _FEWEST_IN_BRANCH:
        return about_value
    every = frozenset(range(len(column.categories))) or None
    unknown = Condition(position, True, low=np.inf, categories=every and frozenset())
    return [*about_value, (unknown, Condition(position, False, categories=every))]


def _about_value(position: int, column: Column, seen: Floats) -> list[Question]:
    if column.categories:
        shares = np.bincount(seen.astype(int), minlength=len(column.categories)) / len(seen)
        every = frozenset(range(len(shares)))
        return [
            (
                Condition(position, bool(shares[code] > 0.5), categories=frozenset({code})),
                Condition(position, bool(shares[code] <= 0.5), categories=every - {code}),
            )
            for code in np.argsort(-shares, kind="stable")[:_MOST_CATEGORIES].tolist()
        ]
    marks = np.quantile(seen, _LEVELS, method="nearest").tolist()
    windows = zip(marks, marks[_WINDOW:], strict=False)
    cuts = {roundest(low, high) for low, high in windows if high - low > 1e-9 * abs(high)}
    middle = float(np.median(seen))
    return [
        (Condition(position, middle < cut, high=cut), Condition(position, middle >= cut, low=cut))
        for cut in sorted(cuts)
    ]


def grow_branches(
    values: Floats, regret: Floats, questions: Sequence[list[Question]], most: int, least: float
) -> list[Branch]:
    """Up to `most` branches with the least total `regret` (patients x choices) that we can find.

    `questions` are listed by column. Each added branch must save `least`. The search looks two
    questions ahead, since neither end of a range such as "27 to 55" need help on its own.
    """
    asked = _telling(values, regret, questions) if regret.shape[1] > 1 else []
    fewest = max(_FEWEST_IN_BRANCH, _SMALLEST_BRANCH * len(values))
    answers = np.array([first.holds(values) for first, _ in asked], dtype=float).T
    branches = [Branch()]
    offers: dict[Branch, list[tuple[float, list[Branch]]]] = {}
    while asked and len(branches) < most:
        for branch in set(branches) - set(offers):
            rows = branch.holds(values)
            offers[branch] = list(_splits(branch, asked, answers[rows], regret[rows], fewest))
        moves = [
            (saved / (len(parts) - 1), place, parts)
            for place, branch in enumerate(branches)
            for saved, parts in offers[branch]
            if len(branches) + len(parts) - 1 <= most
        ]
        saved, place, parts = max(moves, key=lambda move: move[0])
        if not saved > least:
            break
        branches[place : place + 1] = parts
    return [replace(b, choice=int(regret[b.holds(values)].sum(axis=0).argmin())) for b in branches]


def _telling(values: Floats, regret: Floats, questions: Sequence[list[Question]]) -> list[Question]:
    """The questions about the few columns that say most about which choice is best."""
    best = np.eye(regret.shape[1])[regret.argmin(axis=1)]

    def relevance(own: list[Question]) -> float:
        answers = np.array([first.holds(values) for first, _ in own])
        spread = answers.var(axis=1) + 1 / len(values)
        return float((((answers @ (best - best.mean(axis=0))) ** 2).sum(axis=1) / spread).max())

    useful = [own for own in questions if own]
    if len(useful) > _MOST_COLUMNS:
        useful = sorted(useful, key=relevance, reverse=True)[:_MOST_COLUMNS]
    return [question for own in useful for question in own]


def _splits(
    branch: Branch, asked: list[Question], answers: Floats, regret: Floats, fewest: float
) -> Iterator[tuple[float, list[Branch]]]:
    """The best split in two and the best in three, with the regret that each saves."""
    # Layer 0 counts patients and the others sum regrets, over those who meet both of two questions.
    layers = np.vstack([np.ones(len(regret)), regret.T])
    both = np.array([(answers.T * layer) @ answers for layer in layers])
    total, first = layers.sum(axis=1)[:, None], np.diagonal(both, axis1=1, axis2=2)
    before, sides = total[1:].min(), (first, total - first)

    def cost(sums: Floats) -> Floats:
        return np.where(sums[0] >= fewest, sums[1:].min(axis=0), np.inf)

    in_two = cost(sides[0]) + cost(sides[1])
    yield before - in_two.min(), [branch.narrowed(side) for side in asked[in_two.argmin()]]
    for side, inner in enumerate((both, first[:, None, :] - both)):
        in_three = (
            cost(sides[1 - side])[:, None] + cost(inner) + cost(sides[side][..., None] - inner)
        )
        outer, second = divmod(int(in_three.argmin()), len(asked))
        parts = [branch.narrowed(own) for own in asked[outer]]
        parts[side : side + 1] = [parts[side].narrowed(own) for own in asked[second]]
        yield before - in_three.min(), parts
