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
_MODELS_WORTH = 25  # missed cases: even a well-fed model foretells their number only to a fifth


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
class Cases:
    """Where the patients with the disease end."""

    risk: Floats
    share: Floats  # of the cases, at each risk
    count: float  # of independent cases that would tell as much about those missed

    def missed(self, threshold: float) -> float:
        return float(self.share[self.risk < threshold].sum())


@dataclass(frozen=True)
class Endings:
    """The patients whom the records follow to the end of one policy, weighted to stand for all."""

    risk: Floats  # from a model that never met the patient
    weight: Floats
    outcome: Floats
    given: Floats  # the risk that a new patient like them is given
    rows_per_patient: float = 1.0
    modelled: float = 0.0  # the cases that `given` was learned from; 0 unless it can be believed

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
        repeats, ours = sample.rows_per_patient, settings.risk is None and not settings.paper
        modelled = ours * effective_size(sample.weight * sample.outcome) / repeats
        return [
            cls(r[w > 0], w[w > 0], sample.outcome[w > 0], g[w > 0], repeats, modelled)
            for r, w, g in zip(risk, weight, given, strict=True)
        ]

    def threshold(self, rule: ActionRule) -> float:
        """The highest that meets the rule; 0, to act on everyone, if no case bears one out."""
        if rule.recall is None:
            return np.nan if rule.threshold is None else rule.threshold
        cases = self.cases(rule.recall)
        if not (missed := allowed_misses(rule, cases.count)):
            return 0.0
        found = _quantile(cases.risk, cases.share, missed)
        # Like patients share one risk. Stop at theirs, not among their out-of-fold risks.
        return _rounded_down(self.given[np.abs(self.given - found).argmin()])

    def cases(self, recall: float) -> Cases:
        """The cases seen are few, and those that the risks foretell are steady but may be off.

        So each counts by its precision, and with many cases only those seen count.
        """
        seen, foretold = self.weight * self.outcome, self.weight * self.given
        if not seen.any():
            return Cases(np.empty(0), np.empty(0), 0.0)
        # Few patients at low risk were tested, so those who might be missed weigh the most. The
        # cases seen cannot show that, since the heaviest are the likeliest to be absent.
        low = self.given <= _quantile(self.given, foretold, 1 - recall)
        heft = np.average(self.weight[low], weights=foretold[low])
        direct = min(seen.sum() / heft, effective_size(seen)) / self.rows_per_patient
        worth = _MODELS_WORTH / (1 - recall) if self.modelled else 0.0
        trust = direct / (direct + worth)
        share = np.r_[trust * seen / seen.sum(), (1 - trust) * foretold / foretold.sum()]
        implied = worth * self.modelled / (worth + self.modelled or 1.0)
        count = max(direct, min(direct + implied, self.modelled))  # both rest on the same cases
        return Cases(np.r_[self.risk, self.given], share, float(count))


def allowed_misses(rule: ActionRule, cases: float) -> float:
    """The share of this many cases that may lie below the threshold. A confidence lowers it."""
    assert rule.recall is not None
    if not cases:
        return 0.0
    if rule.confidence is None:
        return 1 - rule.recall
    return max(safe_rank(cases, rule.recall, rule.confidence) - 0.5, 0.0) / cases


def safe_rank(cases: float, recall: float, confidence: float) -> int:
    """The highest k for which acting from the kth lowest case's risk keeps the recall; 0 if none.

    The share of new cases below that risk is Beta(k, cases - k + 1), whatever the risks' spread.
    """
    ranks = np.arange(1, int(cases + 1e-9) + 1)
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
