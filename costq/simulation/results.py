"""A study's repetitions, averaged."""

import pandas as pd
from scipy import stats

from .methods import OWN_LEARNERS
from .protocol import TRAINING_SHARE

CELL = ["cohort", "setting", "n"]


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """A row per cell and method: the mean of each measure, and the gap to the first method.

    `gap` is the method's loss less the first method's on the same patients: total loss, or
    prediction loss where methods were matched to a budget. Its 95% interval is over repetitions.
    """
    loss = "total_loss" if "total_loss" in results else "prediction_loss"
    first = results.groupby([*CELL, "repetition"])[loss].transform("first")
    unused_paths = {column: 0.0 for column in results if column.startswith("path: ")}
    rows = results.fillna(unused_paths).assign(gap=results[loss] - first)
    groups = rows.drop(columns="repetition").groupby([*CELL, "method"], sort=False)
    summary = groups.mean()
    summary.insert(0, "repetitions", groups.size())
    # Splits of one cohort share patients, so more of them cannot make an interval vanish. This is
    # Nadeau and Bengio's correction; simulated repetitions are independent and need none.
    of_one_cohort = (results["setting"] == OWN_LEARNERS).all()
    shared = (1 - TRAINING_SHARE) / TRAINING_SHARE if of_one_cohort else 0
    error = groups["gap"].std() * (1 / summary["repetitions"] + shared) ** 0.5
    margin = error * stats.t.ppf(0.975, summary["repetitions"] - 1)
    summary = summary.assign(gap_lower=summary["gap"] - margin, gap_upper=summary["gap"] + margin)
    return summary.reset_index().sort_values(CELL, kind="stable", ignore_index=True)
