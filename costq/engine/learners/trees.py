"""Boosted trees on what the smooth models left, kept only when they help out of fold."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ..sample import Folds
from .ridge import Problem, deviance

if TYPE_CHECKING:
    import lightgbm

LEAVES = 8  # so that a tree's leaves are the bits of one byte
_FEWEST_ROWS = 400
_BY_CHANCE = 2.0  # standard errors that their gain must exceed
_FOLDS = 3
_STRIDE = 8  # trees between looks at the held-out loss
_MOST_TREES = 160
_NO_OPENMP = (
    "Learning needs LightGBM, which cannot be loaded ({error}). As a rule it lacks the OpenMP "
    "library: run `apt install libgomp1` or `dnf install libgomp` on Linux, or `brew install "
    "libomp` on macOS. On Windows, install the Visual C++ Redistributable."
)
_SETTINGS = {
    "num_leaves": LEAVES,
    "learning_rate": 0.15,
    "min_data_in_leaf": 10,
    "min_sum_hessian_in_leaf": 0.5,
    "lambda_l2": 3.0,
    "max_delta_step": 4.0,
    "max_bin": 127,
    "metric": "None",
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "feature_pre_filter": False,
    "verbosity": -1,
}


@dataclass(frozen=True)
class Forest:
    """Trees as plain arrays. A row above a split's threshold cannot reach its left leaves."""

    tree: Ints  # of each split
    feature: Ints
    threshold: Floats
    left_leaves: Ints  # a bit for each, the leftmost leaf lowest
    leaf_values: Floats  # trees x LEAVES

    @classmethod
    def from_dump(cls, dump: dict[str, Any]) -> Self:
        splits: list[tuple[int, int, float, int]] = []
        leaf_values = np.zeros((len(dump["tree_info"]), LEAVES))

        def visit(tree: int, node: dict[str, Any], first: int) -> int:
            if "leaf_value" in node:
                leaf_values[tree, first] = node["leaf_value"]
                return first + 1
            middle = visit(tree, node["left_child"], first)
            splits.append((tree, node["split_feature"], node["threshold"], 2**middle - 2**first))
            return visit(tree, node["right_child"], middle)

        for tree, info in enumerate(dump["tree_info"]):
            visit(tree, info["tree_structure"], 0)
        table = np.array(splits, dtype=float).reshape(-1, 4)
        whole = table.astype(np.int64)
        return cls(whole[:, 0], whole[:, 1], table[:, 2], whole[:, 3], leaf_values)

    def __call__(self, x: Floats) -> Floats:
        """The leaf that a row reaches is the leftmost one that no split has ruled out."""
        masks, by_byte = self._tables
        left = np.full((len(x), len(by_byte)), 255, dtype=np.uint8)
        for feature, thresholds, mask in masks:
            left &= mask[np.searchsorted(thresholds, x[:, feature])]
        score = np.zeros(len(x))
        for values, byte in zip(by_byte, np.ascontiguousarray(left.T), strict=True):
            score += values.take(byte)
        return score

    @cached_property
    def _tables(self) -> tuple[list[tuple[int, Floats, Ints]], Floats]:
        masks = []
        for feature in np.unique(self.feature).tolist():
            own = self.feature == feature
            thresholds, place = np.unique(self.threshold[own], return_inverse=True)
            mask = np.full((len(thresholds) + 1, len(self.leaf_values)), 255, dtype=np.uint8)
            spared = (255 - self.left_leaves[own]).astype(np.uint8)
            np.bitwise_and.at(mask, (place + 1, self.tree[own]), spared)
            masks.append((feature, thresholds, np.bitwise_and.accumulate(mask)))
        lowest_bit = [max((byte & -byte).bit_length() - 1, 0) for byte in range(256)]
        return masks, self.leaf_values[:, lowest_bit]


def fit_trees(x: Floats, problem: Problem, folds: Folds) -> tuple[Forest, Floats] | None:
    """The trees and their out-of-fold scores, offset included; None if they add nothing."""
    if len(x) < _FEWEST_ROWS or not x.shape[1]:
        return None
    try:
        import lightgbm  # a saved policy predicts without it
    except OSError as error:
        raise InputError(_NO_OPENMP.format(error=str(error).partition("\n")[0])) from None

    settings = {**_SETTINGS, "objective": "binary" if problem.binary else "regression"}
    weight = problem.weight / problem.weight.mean()
    data = lightgbm.Dataset(x, problem.y, weight=weight, init_score=problem.offset, params=settings)
    data.construct()
    splits = replace(folds, count=_FOLDS).splits()
    if not all(len(held) for _, held in splits):
        return None
    boosters = [lightgbm.Booster(settings, data.subset(train.tolist())) for train, _ in splits]
    count, score = _boost_while_it_helps(boosters, [held for _, held in splits], x, problem)
    gain = problem.weight * (
        deviance(problem.binary, problem.y, problem.offset)
        - deviance(problem.binary, problem.y, score)
    )
    if not count or gain.sum() < _BY_CHANCE * np.sqrt(gain @ gain):
        return None
    booster = lightgbm.Booster(settings, data)
    for _ in range(count):
        booster.update()
    return Forest.from_dump(booster.dump_model()), score


def _boost_while_it_helps(
    boosters: "list[lightgbm.Booster]", held_out: list[Ints], x: Floats, problem: Problem
) -> tuple[int, Floats]:
    count, score, loss = 0, problem.offset, problem.loss(problem.offset)
    while count < _MOST_TREES:
        trial = score.copy()
        for booster, held in zip(boosters, held_out, strict=True):
            before = booster.current_iteration()
            for _ in range(_STRIDE):
                booster.update()
            if booster.current_iteration() > before:
                added = booster.predict(
                    x[held], start_iteration=before, raw_score=True, num_threads=1
                )
                trial[held] += np.asarray(added)
        trial_loss = problem.loss(trial)
        if trial_loss > loss * (1 - 1e-3):
            break
        count, score, loss = count + _STRIDE, trial, trial_loss
    return count, score
