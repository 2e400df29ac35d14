"""What the policy's goal gains as the patients that it learns from double, held out."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..engine.solving.goal import Goal
from ..evaluation.estimate import FIGURES
from ..evaluation.held_out import HeldOut
from ..evaluation.score import Score
from ..evaluation.scorecard import figures, gap, verdict
from .answer import objective

CHANGE = ["change", "change_lower", "change_upper"]


def learning_curve(
    own: Score, held_out: HeldOut, smaller: list[HeldOut], goal: Goal
) -> pd.DataFrame:
    """Every size is judged on the same patients, so each change from the one before is paired."""
    metric = objective(goal)
    evaluations = [folds.evaluate(lambda planner: planner.rules(goal)) for folds in smaller]
    scores = [*(replace(own, evaluation=evaluation) for evaluation in evaluations), own]
    gaps = [gap(more, fewer, metric) for fewer, more in pairwise(scores)]
    sizes = pd.Index([_patients(folds) for folds in (*smaller, held_out)], name="patients")
    table = pd.DataFrame([figures(s, metric)[0] for s in scores], index=sizes, columns=FIGURES)
    table.insert(0, "metric", metric)
    table["cost"] = [figures(score, "cost")[0, 0] for score in scores]
    table[CHANGE] = np.array([np.full(3, np.nan), *gaps])
    return table.assign(verdict=["", *map(verdict, gaps)])


def _patients(folds: HeldOut) -> int:
    counts = [len(np.unique(own.training.sample.patient)) for own in folds.planners]
    return round(sum(counts) / len(counts))
