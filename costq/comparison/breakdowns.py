"""Calibration, decision curves, and results within groups of patients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..cohort.cohort import Cohort
from ..engine.propensity import effective_size
from ..engine.risks import View
from ..evaluation.estimate import Estimate, at_least_binomial
from ..evaluation.quintiles import groups_of
from .candidates import Candidate
from .scorecard import FIGURES, Criteria, Score, interval

EVERYONE, NO_ONE = "Procedure for everyone", "Procedure for no one"
FEWEST_IN_GROUP = 20  # a smaller group's figures would say too much about single patients
_MOST_GROUPS = 12
_PER_BIN = 40  # effective patients
_WEIGHT_RANGE = (0.75, 1 / 0.75)

Grouping = tuple[list[str], Ints]  # the groups' names, and each row's position among them


def calibration(candidate: Candidate) -> pd.DataFrame:
    """Mean prediction against mean outcome, in up to ten bins of equal weight."""
    sample, (risks, weights) = candidate.evaluation.records.sample, candidate.endings()
    bins = int(np.clip(effective_size(weights) / sample.rows_per_patient // _PER_BIN, 2, 10))
    shares = np.arange(1, bins) / bins
    seen = weights > 0
    cuts = np.quantile(risks[seen], shares, weights=weights[seen], method="inverted_cdf")
    label = np.searchsorted(cuts, risks)
    members = weights[:, None] * (label[:, None] == np.unique(label[seen]))
    observed = interval(
        candidate.constant(members * candidate.outcome[:, None]) / candidate.constant(members)
    )
    if sample.schema.binary:
        counts = np.array([effective_size(own) for own in members.T]) / sample.rows_per_patient
        observed = at_least_binomial(np.clip(observed, 0, 1), counts)
    table = pd.DataFrame(observed, columns=["observed", "lower", "upper"])
    table.insert(0, "predicted", risks @ members / members.sum(axis=0))
    table["patients"] = (members > 0).sum(axis=0)
    return table


def usual_thresholds(prevalence: float) -> Floats:
    """Round risks up to well above the cohort's mean."""
    highest = min(max(2.5 * prevalence, 0.05), 0.8)
    step = next(step for step in (0.002, 0.005, 0.01, 0.02, 0.05) if highest / step <= 32)
    return np.round(step * np.arange(1, highest / step + 0.5), 3)


def decision_curves(candidates: Sequence[Candidate], thresholds: Floats) -> pd.DataFrame:
    """Net benefit: cases found less needless procedures times the odds, per patient.

    `useful` is where a policy beats both everyone and no one by more than chance.
    """
    outcome = candidates[0].outcome[:, None]
    worth = outcome - (1 - outcome) * thresholds / (1 - thresholds)
    everyone = candidates[0].constant(worth)

    def benefit(rows: Ints, risk: Floats) -> Floats:
        return worth[rows] * (risk >= thresholds)

    def curve(name: str, net: Estimate) -> pd.DataFrame:
        figures, lead = interval(net), interval(net - everyone)
        useful = np.minimum(figures[:, 1], lead[:, 1]) > 1e-9
        table = pd.DataFrame(figures, columns=FIGURES)
        return table.assign(policy=name, threshold=thresholds, useful=useful)

    curves = [
        curve(candidate.name, candidate.evaluation.mean_at_end(benefit)) for candidate in candidates
    ]
    curves += [curve(EVERYONE, everyone), curve(NO_ONE, everyone * 0.0)]
    return pd.concat(curves, ignore_index=True)[["policy", "threshold", *FIGURES, "useful"]]


def by_quintile(cohort: Cohort, view: View) -> Grouping:
    groups = groups_of(cohort, view)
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


def group_results(candidate: Candidate, grouping: Grouping, criteria: Criteria) -> pd.DataFrame:
    """A row per group and metric.

    `supported` is False where the patients whom the records follow to the policy's end cannot
    stand for their group: its weights should average 1.
    """
    (names, label), sample = grouping, candidate.evaluation.records.sample
    members = 1.0 * (label[:, None] == np.arange(len(names)))
    patients = np.array([len(np.unique(sample.patient[own > 0])) for own in members.T])
    weights = candidate.endings()[1][:, None] * members
    mean_weight = weights.sum(axis=0) / members.sum(axis=0)
    shown = patients >= FEWEST_IN_GROUP
    supported = shown & (mean_weight >= _WEIGHT_RANGE[0]) & (mean_weight <= _WEIGHT_RANGE[1])
    binary = ["procedures_done", "cases_found", "cases_missed", "recall", "specificity"]
    metrics = ["cost", "tests", "prediction_loss", *(binary if sample.schema.binary else ["mae"])]
    score = Score(candidate, criteria, members)
    parts = [
        pd.DataFrame(np.where(shown[:, None], score.figures(m), np.nan), columns=FIGURES).assign(
            group=names, patients=patients, metric=m, supported=supported
        )
        for m in metrics
    ]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    return table[["group", "patients", "metric", *FIGURES, "supported"]]
