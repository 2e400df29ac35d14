"""How far the corrections for testing and for verification moved the main figures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..audit.screening import Screening, screen
from ..engine.jobs import map_in_threads
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.training import Training
from ..evaluation.held_out import HeldOut
from ..evaluation.score import Score
from ..evaluation.scorecard import figures

TESTING, VERIFICATION = "testing", "verification"


def corrections_in(screening: Screening) -> list[str]:
    """Those that the records called for. Weights that the user gave are no correction of ours."""
    made = screening.sample.testing_follows_outcome, screening.weighting.balance.verification
    return [name for name, is_made in zip((TESTING, VERIFICATION), made, strict=True) if is_made]


def fit_uncorrected(screening: Screening, held_out: HeldOut) -> HeldOut:
    """The whole fit again, on the same folds."""
    cohort, fold = screening.cohort, held_out.cohort.population.fold
    spec = replace(cohort.spec, correct_for_testing=False, correct_for_verification=False)
    sample = screen(replace(cohort, schema=replace(cohort.schema, spec=spec))).sample
    settings = held_out.whole.training.settings

    def learn(left_out: int) -> Planner:
        part = sample if left_out < 0 else sample.take(np.flatnonzero(fold != left_out))
        return Planner(Training(part, settings))

    whole, *planners = map_in_threads(learn, range(-1, len(held_out.planners)))
    return HeldOut(whole, fold, planners)


def correction_table(
    corrected: Score, uncorrected: HeldOut, goal: Goal, metrics: Sequence[str]
) -> pd.DataFrame:
    """A row per metric. `uncorrected_policy` is that fit's policy, judged with the corrections."""
    naive = uncorrected.evaluate(lambda planner: planner.rules(goal))
    scores = {
        "uncorrected": replace(corrected, evaluation=naive),
        "uncorrected_policy": replace(
            corrected, evaluation=naive.estimated_by(corrected.evaluation.cohort)
        ),
        "corrected": corrected,
    }
    columns = {name: [figures(own, m)[0, 0] for m in metrics] for name, own in scores.items()}
    table = pd.DataFrame(columns, index=pd.Index(metrics, name="metric"))
    return table.assign(change=table["corrected"] - table["uncorrected"])
