"""The whole fit again, on resampled patients and on fewer. None is made unless it is asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import Ints
from ..cohort.limits import MIN_PATIENTS, MIN_PER_CLASS
from ..engine.jobs import run_jobs
from ..engine.sample import Sample
from ..engine.settings import Tick
from ..engine.solving.goal import Goal
from ..engine.solving.planner import Planner
from ..engine.training import Training
from ..evaluation.held_out import HeldOut
from ..policy.fitted import FittedPolicy, fit_policy
from ..progress import Progress
from .evaluator import Evaluator

T = TypeVar("T")

REFITS = 20
_SHARES = (0.25, 0.5)  # of each outer fold's training patients


def resampled_policies(
    evaluator: Evaluator, fitted: FittedPolicy, progress: Progress | None
) -> list[FittedPolicy]:
    """The policy for the same goal, from each bootstrap sample."""
    sample, settings = evaluator.training.sample, evaluator.training.settings

    def learn(number: int) -> FittedPolicy:
        drawn = resample(sample, np.random.default_rng([settings.seed, number]))
        return fit_policy(Planner(Training(drawn, settings)), fitted.goal, {}, fitted.origin)

    jobs = [partial(learn, number) for number in range(REFITS)]
    return _run(jobs, evaluator.threads, progress, "Learning from resampled patients")


def smaller_folds(evaluator: Evaluator, goal: Goal, progress: Progress | None) -> list[HeldOut]:
    """The outer folds, learning from a share of their patients; the smallest first.

    Each share holds the smaller ones, and one too small to fit is left out.
    """
    held_out, training = evaluator.held_out, evaluator.training
    sample, fold, count = training.sample, held_out.cohort.population.fold, len(held_out.planners)
    rng = np.random.default_rng([training.settings.seed, REFITS])
    shuffled = [rng.permutation(np.unique(sample.patient[fold != k])) for k in range(count)]

    def first(share: float, patients: Ints) -> Sample:
        chosen = patients[: round(share * len(patients))]
        return sample.take(np.flatnonzero(np.isin(sample.patient, chosen)))

    def learn(part: Sample) -> Planner:
        planner = Planner(Training(part, training.settings))
        planner.tariff(goal)  # searched here, in a thread and with progress
        return planner

    parts = [[first(share, patients) for patients in shuffled] for share in _SHARES]
    jobs = [partial(learn, part) for own in parts if all(map(_can_fit, own)) for part in own]
    planners = _run(jobs, evaluator.threads, progress, "Learning from fewer patients")
    starts = range(0, len(planners), count)
    return [HeldOut(held_out.whole, fold, planners[at : at + count]) for at in starts]


def resample(sample: Sample, rng: np.random.Generator) -> Sample:
    """Patients drawn with replacement. Copies keep their id, and so share a fold."""
    patients, position = np.unique(sample.patient, return_inverse=True)
    times = np.bincount(rng.integers(len(patients), size=len(patients)), minlength=len(patients))
    drawn = sample.take(np.repeat(np.arange(len(sample)), times[position]))
    if not _rarer_class(drawn):  # nothing could be fitted
        return resample(sample, rng)
    if sample.balance.outcome is None:
        return drawn
    # A prevalence that was given has no sampling error.
    given, now = (np.average(own.outcome, weights=own.weight) for own in (sample, drawn))
    mend = np.where(drawn.outcome == 1, given / now, (1 - given) / (1 - now))
    return replace(drawn, weight=drawn.weight * mend)


def _rarer_class(sample: Sample) -> int:
    """How many patients are in it; everyone, for a measured outcome."""
    binary = sample.schema.binary
    classes = [sample.outcome == 0, sample.outcome == 1] if binary else [np.ones(len(sample), bool)]
    return min(len(np.unique(sample.patient[own])) for own in classes)


def _can_fit(sample: Sample) -> bool:
    enough = len(np.unique(sample.patient)) >= MIN_PATIENTS
    return enough and _rarer_class(sample) >= MIN_PER_CLASS


def _run(jobs: list[partial[T]], threads: int, progress: Progress | None, phrase: str) -> list[T]:
    def counted(job: Callable[[], T], tick: Tick) -> T:
        result = job()
        tick()
        return result

    def report(done: int) -> None:
        if progress and jobs:
            progress(done / len(jobs), f"{phrase}: {done} of {len(jobs)}")

    return run_jobs([partial(counted, job) for job in jobs], threads, report)
