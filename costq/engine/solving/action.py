"""When a final risk leads to the procedure: from a set threshold, or one that finds enough."""

from dataclasses import dataclass
from numbers import Real
from typing import Self, cast

import numpy as np
from scipy.special import betainc, betaincinv

from ...arrays import Floats
from ...cohort.schema import Schema
from ...errors import InputError
from ..graph import STOP
from ..propensity import effective_size
from ..training import Training
from .budget import flows
from .rules import Decide

USUAL_RECALL = 0.9
_MISSES_TO_EQUAL_MODEL = 25  # a model's count of misses is off by about a fifth, as one of 25 is


@dataclass(frozen=True)
class ActionRule:
    """A recall or a threshold; neither if nothing is acted on."""

    recall: float | None = None
    threshold: float | None = None
    confidence: float | None = None  # that new patients' recall is at least `recall`

    def __bool__(self) -> bool:
        return self.recall is not None or self.threshold is not None


def read_action_rule(
    schema: Schema,
    recall: float | None = None,
    threshold: float | None = None,
    confidence: float | None = None,
) -> ActionRule:
    given = ActionRule(recall, threshold, confidence)
    if given != ActionRule() and not schema.binary:
        raise InputError(
            f"A recall or risk threshold needs a yes-or-no outcome, and {schema.spec.outcome!r} "
            "is continuous. Leave them out."
        )
    if recall is not None and threshold is not None:
        raise InputError("Give a recall or a risk threshold to act on, not both.")
    if confidence is not None and recall is None:
        raise InputError("A confidence is that of reaching a recall. Give the recall too.")
    return ActionRule(
        None if recall is None else read_share(recall, "The recall"),
        None if threshold is None else read_share(threshold, "The risk threshold", "0.1 for 10%"),
        None if confidence is None else read_share(confidence, "The confidence", "0.95 for 95%"),
    )


def usual_rule(schema: Schema) -> ActionRule:
    """What policies are compared at, if no one says when to act."""
    return ActionRule(USUAL_RECALL if schema.binary else None)


def read_share(value: object, what: str, example: str = "0.9 for 90%") -> float:
    if not isinstance(value, Real) or not 0 < cast(float, value) < 1:
        raise InputError(f"{what} is {value!r:.40}. Give a share between 0 and 1: {example}.")
    return float(value)


@dataclass(frozen=True)
class Endings:
    """The patients whom the records follow to the end of one policy, weighted to stand for all."""

    risk: Floats  # from a model that never met the patient
    weight: Floats
    outcome: Floats
    given: Floats  # the risk that a new patient like them is given
    calibrated: bool = False  # whether `given` can be believed, as that of our own models can
    rows_per_patient: float = 1.0

    @classmethod
    def in_training(
        cls, training: Training, decide: Decide, policies: int = 1, *, weighted: bool = True
    ) -> list[Self]:
        """One for each policy. Without `weighted`, everyone is followed to their end."""
        sample, view, settings = training.sample, training.view, training.settings
        risk, weight, given = np.zeros((3, policies, len(sample)))
        for flow in flows(training, decide, policies):
            rows, ends = view.rows(flow.state), flow.visit.does(STOP).T
            own = np.outer(flow.scale, flow.weight) if weighted else sample.weight[rows]
            risk[:, rows] += ends * training.honest_risk(view.risks.best_within(flow.state), rows)
            given[:, rows] += ends * view.risk(flow.state)
            weight[:, rows] += ends * own
        ours = settings.risk is None and not settings.paper
        return [
            cls(r[w > 0], w[w > 0], sample.outcome[w > 0], g[w > 0], ours, sample.rows_per_patient)
            for r, w, g in zip(risk, weight, given, strict=True)
        ]

    @property
    def cases(self) -> float:
        """How many independent patients with the disease they count for."""
        return effective_size(self.weight * self.outcome) / self.rows_per_patient

    def threshold(self, rule: ActionRule) -> float:
        """The highest that meets the rule; 0, to act on everyone, if no case bears one out."""
        if rule.recall is None:
            return np.nan if rule.threshold is None else rule.threshold
        if not self.outcome.any():
            return 0.0
        if rule.confidence is None:
            found = _quantile(*self._likeliest_cases(rule.recall), 1 - rule.recall)
        elif (rank := safe_rank(self.cases, rule.recall, rule.confidence)) > 0:
            found = _quantile(self.risk, self.weight * self.outcome, (rank - 1) / self.cases)
        else:
            return 0.0
        # Like patients share one risk. Stop at theirs, not among their out-of-fold risks.
        return _rounded_down(self.given[np.abs(self.given - found).argmin()])

    def missed(self, threshold: float, recall: float) -> float:
        """The share of cases below a threshold that is near the one for this recall."""
        risk, mass = self._likeliest_cases(recall)
        return float(mass[risk < threshold].sum())

    def _likeliest_cases(self, recall: float) -> tuple[Floats, Floats]:
        """Risks, and the share of the cases at each.

        The cases seen are few, and those that the risks foretell are steady but may be off. So
        each counts by its precision, and with many cases only those seen count.
        """
        seen, foretold = self.weight * self.outcome, self.weight * self.given
        misses = (1 - recall) * self.cases
        trust = misses / (misses + _MISSES_TO_EQUAL_MODEL) if self.calibrated else 1.0
        mass = np.r_[trust * seen / (seen.sum() or 1.0), (1 - trust) * foretold / foretold.sum()]
        return np.r_[self.risk, self.given], mass


def aimed_recall(rule: ActionRule, cases: float) -> float:
    """The recall to expect under a rule, which a confidence raises."""
    assert rule.recall is not None
    if rule.confidence is None:
        return rule.recall
    return 1 - max(safe_rank(cases, rule.recall, rule.confidence), 1) / (cases + 1)


def safe_rank(cases: float, recall: float, confidence: float) -> int:
    """The highest k for which acting from the kth lowest case's risk keeps the recall; 0 if none.

    The share of new cases below that risk is Beta(k, cases - k + 1), whatever the risks' spread.
    """
    ranks = np.arange(1, int(cases) + 1)
    return int((betainc(ranks, cases - ranks + 1, 1 - recall) >= confidence).sum())


def unlucky_recall(cases: float, recall: float) -> float:
    """What new patients get, or worse, from 1 in 20 thresholds set on this many cases."""
    return float(betaincinv(recall * (cases + 1), (1 - recall) * (cases + 1), 0.05))


def _quantile(risk: Floats, mass: Floats, share: float) -> float:
    """The highest risk that has no more than this share of the mass below it."""
    order = np.flatnonzero(mass)[np.argsort(risk[mass > 0], kind="stable")]
    below = np.cumsum(mass[order])[:-1] / mass.sum()
    return float(risk[order[np.searchsorted(below, share + 1e-12, side="right")]])


def _rounded_down(risk: float) -> float:
    """To the digits that are shown, so that a reader can check any advice, and it is nobody's."""
    digits = max(3, 1 - int(np.floor(np.log10(risk))))
    return float(min(np.floor(risk * 10**digits) / 10**digits, risk))
