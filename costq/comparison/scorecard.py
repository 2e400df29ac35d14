"""Every measure of a policy by name, and tables of them for several policies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..engine.losses import Loss
from ..engine.propensity import effective_size
from ..engine.solving.rules import path_name
from ..evaluation.action_rule import ActionRule
from ..evaluation.estimate import Z95, Estimate, at_least_binomial
from ..evaluation.trajectories import Terms, Trajectories
from .candidates import Candidate

PAPER_RECALLS = {"90": ActionRule(0.9), "95": ActionRule(0.95)}
TEST, PATH = "test: ", "path: "
COUNTS = (
    "procedures_done",
    "procedures_avoided",
    "needless_procedures",
    "cases_found",
    "cases_missed",
)
FIGURES = ["estimate", "lower", "upper"]
HIGHER, LOWER, SAME, UNCLEAR = "higher", "lower", "same", "cannot tell"


@dataclass(frozen=True)
class Criteria:
    """What all the policies of one table are judged by."""

    loss: Loss
    cost_weight: float
    action_rule: ActionRule


def usual_metrics(binary: bool) -> list[str]:
    """Those of the paper's tables, or their like for a continuous outcome."""
    at_recalls = [f"{m}_at_{r}" for r in PAPER_RECALLS for m in ("recall", "specificity", "g_mean")]
    own = ["auc", *at_recalls] if binary else ["rmse", "mae", "r_squared"]
    return ["total_loss", "prediction_loss", "cost", "tests", *own]


def scale_of(metric: str) -> int:
    """Counts and spending are given per 1,000 patients."""
    return 1000 if metric in (*COUNTS, "spending", "net_cases") or metric.startswith(TEST) else 1


def interval(estimate: Estimate) -> Floats:
    """Columns x `FIGURES`."""
    return estimate.value[:, None] + np.outer(Z95 * estimate.error, [0, -1, 1])


class Score:
    """One policy's measures, over everyone or in each group of `members` (rows x groups)."""

    def __init__(
        self, candidate: Candidate, criteria: Criteria, members: Floats | None = None
    ) -> None:
        self.candidate, self.criteria, self.members = candidate, criteria, members

    def estimate(self, metric: str) -> Estimate:
        """Per patient, whatever the metric."""
        name, _, recall = metric.partition("_at_")
        if metric.startswith(TEST):
            return self._orders(metric.removeprefix(TEST))
        if metric.startswith(PATH):
            return self._path(metric.removeprefix(PATH))
        if recall:
            criteria = replace(self.criteria, action_rule=PAPER_RECALLS[recall])
            return Score(self.candidate, criteria, self.members).estimate(name)
        return _METRICS[metric](self)

    def figures(self, metric: str) -> Floats:
        """Groups x `FIGURES`, kept within what the measure can be."""
        if metric == "auc":
            return self.candidate.auc_figures()
        figures = np.clip(interval(self.estimate(metric)), *self._range(metric))
        if (count := self._denominator(metric)) is not None:
            figures = at_least_binomial(figures, count)
        return figures * scale_of(metric)

    def gap(self, base: "Score", metric: str) -> Floats:
        """The paired difference as `FIGURES`; exactly 0 where only rounding sets the two apart."""
        own, other = self.estimate(metric), base.estimate(metric)
        difference = own - other
        value, variance = difference.value[0], difference.error[0] ** 2
        grain = self.grain(metric) ** 2 + base.grain(metric) ** 2
        if grain and not np.array_equal(self._endings, base._endings):
            variance += grain
        figures = value + Z95 * np.sqrt(variance) * np.array([0, -1, 1])
        rounding = 1e-9 * max(abs(own.value[0]), abs(other.value[0]), 1e-3)
        return np.where(np.abs(figures) <= rounding, 0.0, figures) * scale_of(metric)

    def grain(self, metric: str) -> float:
        """What one followed patient counts for in a share; 0 for other measures.

        Two policies may part ways on so few cases that their variance looks like none. Differences
        are therefore widened as if each policy had one more such patient.
        """
        like = {"net_cases": "cases_found", "auc": "recall"}
        count = self._denominator(like.get(metric, metric))
        if count is None:
            return 0.0
        weights = self._endings[1]
        return float(len(weights) / max(count[0] * effective_size(weights), 1.0))

    @cached_property
    def _endings(self) -> Floats:
        return np.array(self.candidate.endings())

    def known(self, values: Floats) -> Estimate:
        """The mean of what is known for everyone."""
        members = np.ones((len(values), 1)) if self.members is None else self.members
        constant = self.candidate.constant
        return constant(values[:, None] * members) / constant(members)

    def at_end(self, key: object, value: Callable[[Floats, Floats], Floats]) -> Estimate:
        """The mean of a `value` of the outcome and the final risk."""

        def of_rows(rows: Ints, risk: Floats) -> Floats:
            return value(self.candidate.outcome[rows, None], risk)

        return self.candidate.mean(
            key, lambda trajectories: trajectories.at_end(of_rows), self.members
        )

    def spent(self, prices: Floats) -> Estimate:
        priced = zip(self.candidate.tests, prices.tolist(), strict=True)
        parts: list[Estimate] = [self._orders(test) * price for test, price in priced]
        return sum(parts[1:], parts[0])

    def loss(self, loss: Loss) -> Estimate:
        return self.at_end(loss, loss)

    @cached_property
    def one(self) -> Estimate:
        return self.known(np.ones(len(self.candidate.outcome)))

    @cached_property
    def cases(self) -> Estimate:
        return self.known(self.candidate.outcome)

    @cached_property
    def found(self) -> Estimate:
        return _within(self._acted_on(1), self.cases.value)

    @cached_property
    def needless(self) -> Estimate:
        return _within(self._acted_on(0), 1 - self.cases.value)

    @property
    def recall(self) -> Estimate:
        return self.found / self.cases

    @property
    def specificity(self) -> Estimate:
        return self.one - self.needless / (self.one - self.cases)

    def _acted_on(self, outcome: int) -> Estimate:
        """The share of everyone who has this outcome and the procedure."""
        candidate, action_rule = self.candidate, self.criteria.action_rule

        def terms(trajectories: Trajectories) -> Terms:
            least = np.where(
                candidate.outcome == outcome,
                candidate.thresholds(action_rule, trajectories),
                np.inf,
            )
            return trajectories.at_end(lambda rows, risk: 1.0 * (risk >= least[rows, None]))

        return candidate.mean((action_rule, outcome), terms, self.members)

    def _orders(self, test: str) -> Estimate:
        counted = np.array([float(name == test) for name in self.candidate.tests])
        ordered = self.candidate.mean(TEST + test, lambda c: c.spending(counted), self.members)
        return _within(ordered, 1.0) if self.members is not None else ordered

    def _path(self, path: str) -> Estimate:
        trail = paths_of(self.candidate).get(path)
        if trail is None:
            return self.one * 0.0
        return self.candidate.mean(
            PATH + path, lambda trajectories: trajectories.ending_on(trail), self.members
        )

    def _range(self, metric: str) -> tuple[float, float]:
        if metric in ("cost", "spending"):
            return 0, self.candidate.prices.sum()
        if metric in ("r_squared", "net_cases"):
            return -np.inf, 1
        unbounded = metric in ("total_loss", "prediction_loss", "rmse", "mae")
        return 0, np.inf if unbounded else len(self.candidate.tests) if metric == "tests" else 1

    def _denominator(self, metric: str) -> Floats | None:
        """How many patients a share is taken of, where that share depends on their outcomes."""
        sample, name = self.candidate.evaluation.records.sample, metric.partition("_at_")[0]
        if name not in ("recall", "specificity", *COUNTS):
            return None
        size = np.array([len(sample)]) if self.members is None else self.members.sum(axis=0)
        share = {"recall": self.cases.value, "specificity": 1 - self.cases.value}.get(name, 1.0)
        return np.asarray(size * share / sample.rows_per_patient)


def _net_cases(score: Score) -> Estimate:
    threshold = score.criteria.action_rule.threshold
    assert threshold is not None
    return score.found - score.needless * (threshold / (1 - threshold))


def _r_squared(score: Score) -> Estimate:
    spread = score.known((score.candidate.outcome - score.candidate.outcome.mean()) ** 2)
    return score.one - score.loss(Loss("squared")) / spread


def _g_mean(score: Score) -> Estimate:
    recall, specificity = score.recall, score.specificity
    product = recall * specificity.value + specificity * recall.value
    return _root(_moved(product, recall.value * specificity.value))


_METRICS: dict[str, Callable[[Score], Estimate]] = {
    "total_loss": lambda s: s.loss(s.criteria.loss) + s.estimate("cost") * s.criteria.cost_weight,
    "prediction_loss": lambda s: s.loss(s.criteria.loss),
    "cost": lambda s: s.spent(s.candidate.prices),
    "spending": lambda s: s.spent(s.candidate.prices),
    "tests": lambda s: s.spent(np.ones(len(s.candidate.prices))),
    "auc": lambda s: s.candidate.auc(),
    "recall": lambda s: s.recall,
    "specificity": lambda s: s.specificity,
    "g_mean": _g_mean,
    "procedures_done": lambda s: s.found + s.needless,
    "procedures_avoided": lambda s: s.one - s.found - s.needless,
    "needless_procedures": lambda s: s.needless,
    "cases_found": lambda s: s.found,
    "cases_missed": lambda s: s.cases - s.found,
    "net_cases": _net_cases,
    "rmse": lambda s: _root(s.loss(Loss("squared"))),
    "mae": lambda s: s.at_end("mae", lambda outcome, risk: np.abs(outcome - risk)),
    "r_squared": _r_squared,
}


def _moved(estimate: Estimate, value: Floats) -> Estimate:
    return replace(estimate, scores=estimate.scores + (value - estimate.value))


def _within(share: Estimate, most: Floats | float) -> Estimate:
    """Weighting can overshoot. Mending it here keeps found + missed equal to the cases."""
    return _moved(share, np.clip(share.value, 0, most))


def _root(estimate: Estimate) -> Estimate:
    root = np.sqrt(np.maximum(estimate.value, 0))
    return _moved(estimate * (0.5 / np.where(root > 0, root, np.inf)), root)


def paths_of(candidate: Candidate) -> dict[str, int]:
    return {
        path_name(candidate.tests, trail) or "none": trail
        for trail in candidate.evaluation.trajectories.trails()
    }


def stacked(estimates: Sequence[Estimate]) -> Estimate:
    """A column for each, so that their errors stay paired."""
    scores, drift = (
        np.hstack([getattr(e, part) for e in estimates]) for part in ("scores", "drift")
    )
    return replace(estimates[0], scores=scores, drift=drift)


def scorecard(
    candidates: Sequence[Candidate],
    metrics: Sequence[str],
    criteria: Criteria,
    reference: Candidate | None = None,
) -> pd.DataFrame:
    """A row per policy and metric. With a `reference`, paired differences and their verdicts."""
    scores = [Score(candidate, criteria) for candidate in candidates if candidate is not reference]
    names = [score.candidate.name for score in scores]
    index = pd.MultiIndex.from_product([names, metrics], names=["policy", "metric"])
    if reference is None:
        rows = [score.figures(metric)[0] for score in scores for metric in metrics]
        return pd.DataFrame(rows, index=index, columns=FIGURES)
    base = Score(reference, criteria)
    rows = [score.gap(base, metric) for score in scores for metric in metrics]
    table = pd.DataFrame(rows, index=index, columns=FIGURES)
    return table.assign(verdict=[_verdict(row) for row in rows])


def _verdict(figures: Floats) -> str:
    if not figures.any():
        return SAME
    return HIGHER if figures[1] > 0 else LOWER if figures[2] < 0 else UNCLEAR
