"""The main measures of a trial, and the tables of `evaluate` and `frontier`."""

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..engine.graph import test_names
from ..engine.losses import Loss
from ..engine.propensity import effective_size
from ..engine.solving.rules import path_name
from .estimate import Estimate, at_least_binomial
from .held_out import PolicyEvaluation
from .trajectories import Trajectories


def prediction_loss(evaluation: PolicyEvaluation, loss: Loss) -> Estimate:
    outcome = evaluation.records.sample.outcome
    return evaluation.mean_at_end(lambda rows, risk: loss(outcome[rows, None], risk))


def spending(evaluation: PolicyEvaluation, prices: Floats) -> Estimate:
    return evaluation.mean(lambda trajectories: trajectories.spending(prices))


def path_share(evaluation: PolicyEvaluation, trail: int) -> Estimate:
    return evaluation.mean(lambda trajectories: trajectories.ending_on(trail))


def auc(evaluation: PolicyEvaluation) -> Estimate:
    """Weighted and not augmented, so it rests on the propensities.

    Patients are ranked only against those whose risks come from the same fit: ranking across
    folds would count the differences between the fits as errors.
    """
    outcome, fold = evaluation.records.sample.outcome, evaluation.records.fold
    labels = [] if evaluation.final is None else range(fold.max() + 1)
    groups: list[Ints] = [np.flatnonzero(fold == k) for k in labels]

    def scores(trajectories: Trajectories) -> Floats:
        risks, weights = trajectories.endings(evaluation.records.aipw.weight)
        columns = zip(risks.T, weights.T, strict=True)
        return np.column_stack([_within(groups, outcome, risk, weight) for risk, weight in columns])

    return evaluation.estimate(scores)


def auc_figures(evaluation: PolicyEvaluation, area: Estimate) -> pd.DataFrame:
    """A few followed patients can rank perfectly by luck, and then show no variance at all.

    So the interval is at least Wilson's for the count that gives Hanley and McNeil's variance.
    """
    sample, table = evaluation.records.sample, area.table(0, 1)
    _, weights = evaluation.trajectories.endings(evaluation.records.aipw.weight)
    cases, others = (
        np.array([effective_size(own[sample.outcome == k]) for own in weights.T])
        / sample.rows_per_patient
        for k in (1, 0)
    )
    a = table["estimate"].to_numpy()
    overlap = 1 + ((cases + others) / 2 - 1) * ((1 - a) / (2 - a) + a / (1 + a))
    widened = at_least_binomial(table.to_numpy(), cases * others / overlap)
    return pd.DataFrame(widened, columns=table.columns)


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
    _, level = np.unique(risk, return_inverse=True)

    def share_below(mass: Floats) -> Floats:
        at = np.bincount(level, mass) / mass.sum()
        return np.asarray((np.cumsum(at) - at / 2)[level])

    beats, beaten = share_below(others), 1 - share_below(cases)
    area = cases @ beats / cases.sum()
    return np.asarray(
        area + cases * (beats - area) / cases.mean() + others * (beaten - area) / others.mean()
    )


def main_measures(
    evaluation: PolicyEvaluation, loss: Loss, prices: Floats, cost_weight: float | Floats
) -> dict[str, pd.DataFrame]:
    """For each measure, a row per policy: estimate, lower, upper."""
    lost, spent = prediction_loss(evaluation, loss), spending(evaluation, prices)
    tables = {
        "total_loss": (lost + spent * cost_weight).table(0),
        "prediction_loss": lost.table(0),
        "cost": spent.table(0, prices.sum()),
    }
    if evaluation.records.sample.schema.binary:
        tables["auc"] = auc_figures(evaluation, auc(evaluation))
    tables["tests"] = spending(evaluation, np.ones(len(prices))).table(0, len(prices))
    return tables


def evaluation_table(
    evaluation: PolicyEvaluation, loss: Loss, prices: Floats, cost_weight: float
) -> pd.DataFrame:
    """A row per measure, for a trial of one policy."""
    names = test_names(evaluation.records.sample.schema.spec)
    tables = main_measures(evaluation, loss, prices, cost_weight)
    for trail in evaluation.trajectories.trails():
        tables[f"path: {path_name(names, trail) or 'none'}"] = path_share(evaluation, trail).table(
            0, 1
        )
    return pd.concat(tables.values()).set_axis(pd.Index(list(tables), name="metric"))


def side_by_side(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A row per policy, with the columns m, m_lower and m_upper for each measure m."""
    suffixes = {"estimate": "", "lower": "_lower", "upper": "_upper"}
    return pd.DataFrame(
        {m + end: table[part] for m, table in tables.items() for part, end in suffixes.items()}
    )
