"""The one table of measures. An entry here reaches every table, page and report that lists it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..engine.losses import Loss
from ..engine.solving.consequences import Consequences
from .auc import auc, auc_patients
from .estimate import Estimate
from .score import Criteria, Score

TEST, PATH = "test: ", "path: "  # these begin the name of a measure of one test, or of one path
EVALUATE, COMPARE, THOUSAND, BY_GROUP = "evaluate", "compare", "per thousand", "by group"


@dataclass(frozen=True)
class Unit:
    """What a figure counts, and so how it is written."""

    name: Literal["", "money", "people", "share", "outcome"]
    decimals: int | None = None  # or else three significant digits
    scale: int = 1  # it is given for this many patients


MONEY, MONEY_IN_ALL, WHOLE_MONEY = Unit("money"), Unit("money", scale=1000), Unit("money", 0)
PEOPLE, SHARE = Unit("people", 0, 1000), Unit("share", 1)
INDEX, OUTCOME, LOSS = Unit("", 3), Unit("outcome"), Unit("")


@dataclass(frozen=True)
class Measure:
    """`label` and `meaning` may name the cohort's {procedure}, {disease} and {loss}."""

    label: str
    meaning: str
    unit: Unit
    better: Literal["lower", "higher"]
    estimator: Callable[[Score], Estimate]  # per patient
    tables: tuple[
        str, ...
    ] = ()  # those that list it unasked; EVALUATE is validate and frontier too
    applies: Callable[[Criteria], bool] = lambda _: True
    limits: Callable[[Score], tuple[float, float]] = lambda _: (0, np.inf)
    # For a share that turns on outcomes: how many patients it is a share of. Its interval is then
    # no narrower than Wilson's for `binomial` patients, by default the same.
    among: Callable[[Score], Floats] | None = None
    binomial: Callable[[Score], Floats] | None = None
    stake: Callable[[Score], float] = lambda _: 1.0  # what one of those patients changes

    @property
    def sign(self) -> int:
        return 1 if self.better == "higher" else -1


def _binary(criteria: Criteria) -> bool:
    return criteria.binary


def _continuous(criteria: Criteria) -> bool:
    return not criteria.binary


def _acts(criteria: Criteria) -> bool:
    return bool(criteria.action_rule)


def _counted(criteria: Criteria) -> bool:
    return criteria.consequences is not None and _acts(criteria)


def _unlimited(_: Score) -> tuple[float, float]:
    return -np.inf, np.inf


def _share(_: Score) -> tuple[float, float]:
    return 0, 1


def _cases(score: Score) -> Floats:
    return score.patients(1) * score.cases.value


def _absolute_error(outcome: Floats, prediction: Floats) -> Floats:
    return np.abs(outcome - prediction)


def _r_squared(score: Score) -> Estimate:
    outcome = score.evaluation.outcome
    spread = score.known((outcome - score.evaluation.population.mean(outcome)) ** 2)
    return score.one - score.lost(Loss("squared")) / spread


def _g_mean(score: Score) -> Estimate:
    recall, specificity = score.recall, score.specificity
    product = recall * specificity.value + specificity * recall.value
    return product.moved_to(recall.value * specificity.value).root()


def _net_cases(score: Score) -> Estimate:
    threshold = score.criteria.action_rule.threshold
    if threshold == 1:  # nobody has the procedure
        return score.found
    odds = np.nan if threshold is None else threshold / (1 - threshold)
    return score.found - score.needless * odds


def odds_against(score: Score) -> float:
    """The needless procedures that the loss takes one missed case to be as bad as."""
    return 1 / (score.criteria.loss.threshold or np.nan) - 1


def _total(
    label: str,
    meaning: str,
    unit: Unit,
    better: Literal["lower", "higher"],
    estimator: Callable[[Score], Estimate],
    stake: Callable[[Consequences], float],
    tables: tuple[str, ...] = (EVALUATE, COMPARE),
) -> Measure:
    """A sum over the consequences. `stake` is what finding one case changes."""
    own = Measure(label, meaning, unit, better, estimator, tables, _counted, _unlimited)
    return replace(own, among=lambda s: s.patients(1), stake=lambda s: abs(stake(s.consequences)))


def _people(
    label: str,
    meaning: str,
    better: Literal["lower", "higher"],
    estimator: Callable[[Score], Estimate],
    outcome: int | None,
    tables: tuple[str, ...] = (THOUSAND, BY_GROUP),
) -> Measure:
    """A count, per 1,000 patients, of some of those with one outcome or with either."""
    own = Measure(label, meaning, PEOPLE, better, estimator, tables, _acts, _share)
    return replace(own, among=lambda score: score.patients(outcome))


_COST = Measure(
    "Cost per patient",
    "Mean spending on tests. It is measured on other patients than those the budget was worked "
    "out on, so it can fall a little above or below the budget.",
    MONEY, "lower", lambda s: s.cost, (EVALUATE, COMPARE, BY_GROUP),
    limits=lambda s: (0, s.prices.sum()),
)  # fmt: skip
_RECALL = Measure(
    "Recall", "The share of patients with {disease} who are found.",
    SHARE, "higher", lambda s: s.recall, (BY_GROUP,), _acts, _share, _cases,
)  # fmt: skip

# fmt: off
MEASURES: dict[str, Measure] = {
    "total_loss": Measure(
        "Total loss", "Prediction loss plus spending times the cost weight.",
        LOSS, "lower", lambda s: s.loss + s.cost * s.criteria.cost_weight, (EVALUATE, COMPARE),
    ),
    "prediction_loss": Measure(
        "Prediction loss ({loss})",
        "How far the final predictions are from what happened, on average.",
        LOSS, "lower", lambda s: s.loss, (EVALUATE, COMPARE, BY_GROUP),
    ),
    "cost": _COST,
    "spending": replace(_COST, label="Spending on tests", unit=MONEY_IN_ALL, tables=(THOUSAND,)),
    "auc": Measure(
        "AUC",
        "The chance that a patient with {disease} gets a higher final risk than one without. "
        "0.5 is a coin toss, and 1 is perfect.",
        INDEX, "higher", lambda s: auc(s.evaluation), (EVALUATE, COMPARE), _binary, _share,
        _cases, lambda s: auc_patients(s.evaluation),
    ),
    "tests": Measure(
        "Tests per patient", "The mean number of tests.",
        Unit("", 2), "lower", lambda s: s.spent(np.ones(len(s.prices))),
        (EVALUATE, COMPARE, BY_GROUP), limits=lambda s: (0, len(s.prices)),
    ),
    "procedures_done": _people(
        "Go on to {procedure}", "Patients whose final risk reaches the threshold.",
        "lower", lambda s: s.found + s.needless, None,
    ),
    "procedures_avoided": _people(
        "Spared {procedure}",
        "Patients whose final risk is below the threshold. The cases missed are among them.",
        "higher", lambda s: s.spared + s.missed, None, (THOUSAND,),
    ),
    "needless_procedures": _people(
        "Needless {a_procedure}",
        "Patients without {disease} whose final risk reaches the threshold.",
        "lower", lambda s: s.needless, 0, (THOUSAND,),
    ),
    "cases_found": _people(
        "Cases found", "Patients with {disease} whose final risk reaches the threshold.",
        "higher", lambda s: s.found, 1,
    ),
    "cases_missed": _people(
        "Cases missed", "Patients with {disease} whose final risk is below the threshold.",
        "lower", lambda s: s.missed, 1,
    ),
    "net_cases": Measure(
        "Net cases found",
        "The net benefit of a decision curve: cases found, less needless procedures weighed by "
        "the odds of the threshold.",
        PEOPLE, "higher", _net_cases, limits=lambda _: (-np.inf, 1), among=lambda s: s.patients(1),
    ),
    "net_spared": Measure(
        "Spared {procedure}, net of cases missed",
        "The net reduction in interventions of a decision curve: patients without {disease} who "
        "are spared, less cases missed weighed by the odds against the threshold.",
        PEOPLE, "higher", lambda s: s.spared - s.missed * odds_against(s),
        applies=lambda criteria: criteria.loss.name == "decision",
        limits=lambda _: (-np.inf, 1), among=lambda s: s.patients(1), stake=odds_against,
    ),
    "recall": _RECALL,
    "sensitivity": replace(_RECALL, label="Sensitivity (recall)", tables=(EVALUATE, COMPARE)),
    "specificity": Measure(
        "Specificity", "The share of patients without {disease} who are spared.",
        SHARE, "higher", lambda s: s.specificity, (EVALUATE, COMPARE, BY_GROUP), _acts, _share,
        lambda s: s.patients(0) * (1 - s.cases.value),
    ),
    "later_cost": _total(
        "Cost of what follows", "Per patient: procedures, treatment and missed cases.",
        WHOLE_MONEY, "lower", lambda s: s.later_cost, lambda c: c.cost[0] - c.cost[1], (),
    ),
    "total_cost": _total(
        "Total cost", "Per patient: the tests and all that follows them.",
        WHOLE_MONEY, "lower", lambda s: s.total_cost, lambda c: c.cost[0] - c.cost[1],
    ),
    "health": _total(
        "Health", "Per patient, in the unit of the consequences, less the tests' harms.",
        Unit("", 4), "higher", lambda s: s.health, lambda c: c.health[0] - c.health[1],
    ),
    "net_monetary_benefit": _total(
        "Net monetary benefit",
        "Health, valued at the willingness to pay, less total cost. Only its differences matter.",
        WHOLE_MONEY, "higher", lambda s: s.net_monetary_benefit, lambda c: c.gain,
    ),
    "g_mean": Measure(
        "G-mean", "The square root of recall times specificity.",
        INDEX, "higher", _g_mean, (), _acts, _share,
    ),
    "rmse": Measure(
        "Typical error (RMSE)",
        "The square root of the mean squared error, in the outcome's unit. Large errors count for "
        "more, so it exceeds the mean error.",
        OUTCOME, "lower", lambda s: s.lost(Loss("squared")).root(), (COMPARE,), _continuous,
    ),
    "mae": Measure(
        "Mean absolute error",
        "The mean distance between prediction and outcome, in the outcome's unit.",
        OUTCOME, "lower", lambda s: s.lost(_absolute_error), (COMPARE, BY_GROUP), _continuous,
    ),
    "r_squared": Measure(
        "Variance explained (R²)",
        "The share of the outcome's variance that the predictions explain.",
        INDEX, "higher", _r_squared, (COMPARE,), _continuous, lambda _: (-np.inf, 1),
    ),
}
# fmt: on


def _at_recall(name: str, percent: int) -> Measure:
    """As in the paper's tables, whatever rule for acting the comparison has."""
    own = MEASURES[name]
    label = f"{own.label} at {percent}% recall"
    return replace(
        own,
        label=f"Recall reached, aiming at {percent}%" if name == "recall" else label,
        estimator=lambda score: own.estimator(score.at_recall(percent / 100)),
        tables=(COMPARE,),
    )


MEASURES |= {
    f"{name}_at_{percent}": _at_recall(name, percent)
    for percent in (90, 95)
    for name in ("recall", "specificity", "g_mean")
}
COUNTS = tuple(n for n, own in MEASURES.items() if own.unit == PEOPLE and THOUSAND in own.tables)


def measure(name: str) -> Measure:
    """An entry of the table, or the share of patients who have one test or end on one path."""
    if name in MEASURES:
        return MEASURES[name]
    prefix, _, own = name.partition(": ")
    if f"{prefix}: " == TEST:
        label, unit, estimator = f"Have {own}", PEOPLE, lambda s: s.having(own)
    elif f"{prefix}: " == PATH:
        label = "No test" if own == "none" else own.replace(" > ", " → ")
        unit, estimator = SHARE, lambda s: s.paths.get(own) or s.one * 0.0
    else:
        raise KeyError(name)
    label = label.replace("{", "{{").replace("}", "}}")
    return Measure(label, "", unit, "lower", estimator, limits=_share)


def metrics_in(table: str, criteria: Criteria) -> list[str]:
    return [name for name, own in MEASURES.items() if table in own.tables and own.applies(criteria)]
