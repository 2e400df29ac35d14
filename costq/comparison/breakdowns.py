"""Calibration, decision curves, and results within groups of patients."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..evaluation.estimate import FIGURES, Estimate, at_least_binomial
from ..evaluation.held_out import PolicyEvaluation
from ..evaluation.measures import BY_GROUP, metrics_in
from ..evaluation.quintiles import RiskGroups
from ..evaluation.score import Score
from ..evaluation.scorecard import figures

EVERYONE, NO_ONE = "Procedure for everyone", "Procedure for no one"
FEWEST_IN_GROUP = 20  # a smaller group's figures would say too much about single patients
_MOST_GROUPS = 12
_PER_BIN = 40  # effective patients
_WEIGHT_RANGE = (0.75, 1 / 0.75)

Grouping = tuple[list[str], Ints]  # the groups' names, and each row's position among them


def calibration(evaluation: PolicyEvaluation) -> pd.DataFrame:
    """Mean prediction against mean outcome, in up to ten bins of equal weight."""
    population, (risks, followed) = evaluation.population, evaluation.endings()
    bins = int(np.clip(population.effective(followed)[0] // _PER_BIN, 2, 10))
    weight = followed[:, 0] * population.weight
    seen, shares = weight > 0, np.arange(1, bins) / bins - 1e-12
    cuts = np.quantile(risks[seen, 0], shares, weights=weight[seen], method="inverted_cdf")
    label = np.searchsorted(cuts, risks)
    members = followed * (label == np.unique(label[seen]))
    size = population.estimate(members)
    observed = (population.estimate(members * evaluation.outcome[:, None]) / size).interval()
    if evaluation.cohort.sample.schema.binary:
        observed = at_least_binomial(np.clip(observed, 0, 1), population.effective(members))
    table = pd.DataFrame(observed, columns=["observed", "lower", "upper"])
    table.insert(0, "predicted", population.mean(risks * members) / size.value)
    table["patients"] = (members[seen] > 0).sum(axis=0)
    return table


def usual_thresholds(prevalence: float) -> Floats:
    """Round risks up to well above the cohort's mean."""
    highest = min(max(2.5 * prevalence, 0.05), 0.8)
    step = next(step for step in (0.002, 0.005, 0.01, 0.02, 0.05) if highest / step <= 32)
    return np.round(step * np.arange(1, highest / step + 0.5), 3)


def decision_curves(scores: Mapping[str, Score], thresholds: Floats) -> pd.DataFrame:
    """Net benefit: cases found less needless procedures times the odds, per patient.

    `useful` is where a policy beats both everyone and no one by more than chance.
    """

    def benefit(outcome: Floats, risk: Floats | float) -> Floats:
        return (outcome - (1 - outcome) * thresholds / (1 - thresholds)) * (risk >= thresholds)

    def curve(name: str, net: Estimate) -> pd.DataFrame:
        own, lead = net.interval(), (net - everyone).interval()
        useful = np.minimum(own[:, 1], lead[:, 1]) > 1e-9
        table = pd.DataFrame(own, columns=FIGURES)
        return table.assign(policy=name, threshold=thresholds, useful=useful)

    first = next(iter(scores.values())).evaluation
    everyone = first.population.estimate(benefit(first.outcome[:, None], 1.0))
    curves = [curve(name, own.evaluation.mean_at_end(benefit)) for name, own in scores.items()]
    curves += [curve(EVERYONE, everyone), curve(NO_ONE, everyone * 0.0)]
    return pd.concat(curves, ignore_index=True)[["policy", "threshold", *FIGURES, "useful"]]


def by_quintile(groups: RiskGroups) -> Grouping:
    unit = f" {groups.unit}".replace(" %", "%").rstrip()
    names = [
        f"{name} ({span}{unit})" if span else name
        for name, span in zip(groups.names, groups.ranges, strict=True)
    ]
    return names, groups.label


def by_subgroup(column: pd.Categorical) -> Grouping:
    """Small groups, and all but the largest dozen, are pooled."""
    names, label = [*map(str, column.categories), "Not recorded"], np.asarray(column.codes, int)
    label = np.where(label < 0, len(names) - 1, label)
    sizes = np.bincount(label, minlength=len(names))
    largest = np.argsort(-sizes, kind="stable")[:_MOST_GROUPS]
    kept = np.sort(largest[sizes[largest] >= FEWEST_IN_GROUP])
    place = np.full(len(names), len(kept))
    place[kept] = np.arange(len(kept))
    pooled = ["Smaller groups"] if (place[label] == len(kept)).any() else []
    return [*(names[k] for k in kept), *pooled], place[label]


def group_results(score: Score, grouping: Grouping) -> pd.DataFrame:
    """A row per group and metric.

    `supported` is False where the patients whom the records follow to the policy's end cannot
    stand for their group: its weights should average 1.
    """
    (names, label), population = grouping, score.evaluation.population
    members = 1.0 * (label[:, None] == np.arange(len(names)))
    patients = np.array([len(np.unique(population.patient[own > 0])) for own in members.T])
    followed = population.estimate(score.evaluation.endings()[1] * members)
    mean_weight = (followed / population.estimate(members)).value
    shown = patients >= FEWEST_IN_GROUP
    supported = shown & (mean_weight >= _WEIGHT_RANGE[0]) & (mean_weight <= _WEIGHT_RANGE[1])
    score = replace(score, members=members)
    parts = [
        pd.DataFrame(np.where(shown[:, None], figures(score, m), np.nan), columns=FIGURES).assign(
            group=names, patients=patients, metric=m, supported=supported
        )
        for m in dict.fromkeys(["cost", "tests", *metrics_in(BY_GROUP, score.criteria)])
    ]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    return table[["group", "patients", "metric", *FIGURES, "supported"]]
