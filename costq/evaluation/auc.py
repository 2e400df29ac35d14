"""The area under the ROC curve. It is weighted and not augmented, so rests on the propensities."""

import numpy as np

from ..arrays import Floats, Ints
from .estimate import Estimate, share_below
from .held_out import PolicyEvaluation
from .trajectories import Trajectories


def auc(evaluation: PolicyEvaluation) -> Estimate:
    """Patients are ranked only against those whose risks come from the same fit.

    Ranking across folds would count the differences between the fits as errors.
    """
    outcome, fold = evaluation.outcome, evaluation.population.fold
    stands_for = evaluation.population.weight[:, None]
    labels = [] if evaluation.final is None else range(fold.max() + 1)
    groups: list[Ints] = [np.flatnonzero(fold == k) for k in labels]

    def scores(trajectories: Trajectories) -> Floats:
        risks, weights = trajectories.endings(evaluation.cohort.aipw.weight)
        columns = zip(risks.T, (weights * stands_for).T, strict=True)
        terms = np.column_stack([_within(groups, outcome, *own) for own in columns])
        area = terms.mean(axis=0)  # the population weighs each row again, so that is undone here
        return np.asarray(area + (terms - area) / np.where(stands_for > 0, stands_for, 1))

    return evaluation.once("auc", lambda: evaluation.estimate(scores).with_drift_limited())


def auc_patients(evaluation: PolicyEvaluation) -> Floats:
    """The number of patients for which a share would have Hanley and McNeil's variance.

    A few followed patients can rank perfectly by luck, and then show no variance at all.
    """
    weights, ill = evaluation.endings()[1], evaluation.outcome[:, None]
    cases, others = (evaluation.population.effective(weights * own) for own in (ill, 1 - ill))
    area = auc(evaluation).value.clip(0, 1)
    overlap = 1 + ((cases + others) / 2 - 1) * ((1 - area) / (2 - area) + area / (1 + area))
    return np.asarray(cases * others / overlap)


def _within(groups: list[Ints], outcome: Floats, risk: Floats, weight: Floats) -> Floats:
    """The mean of the groups' AUCs, by their numbers of pairs, plus each row's influence."""
    pairs = np.array([(weight[g] @ outcome[g]) * (weight[g] @ (1 - outcome[g])) for g in groups])
    if not pairs.any():
        return auc_scores(outcome, risk, weight)
    parts = [
        (rows, share, auc_scores(outcome[rows], risk[rows], weight[rows]))
        for rows, share in zip(groups, pairs / pairs.sum(), strict=True)
        if share
    ]
    area = sum(share * own.mean() for _, share, own in parts)
    scores = np.full(len(outcome), area)
    for rows, share, own in parts:
        scores[rows] += share * len(outcome) / len(rows) * (own - area)
    return scores


def auc_scores(outcome: Floats, risk: Floats, weight: Floats) -> Floats:
    """The weighted AUC plus each row's influence on it. Ties count half."""
    cases, others = weight * outcome, weight * (1 - outcome)
    if not cases.any() or not others.any():
        return np.full(len(outcome), np.nan)
    beats, beaten = share_below(risk, others), 1 - share_below(risk, cases)
    area = cases @ beats / cases.sum()
    return np.asarray(
        area + cases * (beats - area) / cases.mean() + others * (beaten - area) / others.mean()
    )
