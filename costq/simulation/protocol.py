"""The paper's analysis of a trial (its section 5), for any complete cohort.

Testing is imposed on a random 70% of the patients, every method learns from what is left of their
results, and is scored on the other 30% with all of theirs.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.metrics import roc_auc_score

from ..arrays import Bools, Floats
from ..cohort.cohort import Cohort
from ..cohort.read import read_cohort
from ..cohort.spec import Spec
from ..errors import InputError
from ..notes import Note, info
from .methods import METHODS, OWN_LEARNERS, learn_policies
from .oracle import expected_log_loss
from .practice import OrderingHabits, hide_results, name_order
from .runner import Rows

TRAINING_SHARE = 0.7
RECALLS = (90, 95)
# Below this share of fully tested rows, they are a selected group and no stand-in for a trial.
_INCOMPLETE = info("study-rows-left-out", "A study leaves out the rows that lack a test.")
LEAST_COMPLETE = 0.95


@dataclass(frozen=True, eq=False)
class Split:
    """One random split, with testing imposed on its training part."""

    cohort: Cohort
    number: int
    seed: int = 0
    cost_weight: float | None = None
    budget: float | None = None
    costs: dict[str, float] = field(default_factory=dict)
    methods: tuple[str, ...] = METHODS

    @property
    def identity(self) -> str:
        goal = (self.cost_weight, self.budget, sorted(self.costs.items()), self.methods)
        return repr((self.cohort.digest, self.number, self.seed, goal))

    @property
    def title(self) -> str:
        return f"split {self.number}"

    def run(self) -> Rows:
        rng = np.random.default_rng([self.seed, self.number])
        table, spec = _plain_table(self.cohort)
        training, testing = draw_split(self.cohort, rng)
        records = impose_testing(self.cohort, table, spec, rng)[training]
        policies = learn_policies(
            read_cohort(records, spec),
            [OWN_LEARNERS],
            self.methods,
            seed=int(rng.integers(2**32)),
            cost_weight=self.cost_weight,
            budget=self.budget,
            costs=self.costs,
        )
        place = {"cohort": _title(self.cohort.spec), "n": int((training | testing).sum())}
        return [
            place
            | {"setting": setting, "method": method, "repetition": self.number}
            | self._score(policy.apply(table), training, testing)
            for setting, method, policy in policies
        ]

    def _score(self, walk: pd.DataFrame, training: Bools, testing: Bools) -> dict[str, Any]:
        outcome, risk = self.cohort.outcome, walk["risk"].to_numpy()
        binary = self.cohort.schema.binary
        losses = expected_log_loss(outcome, risk) if binary else (outcome - risk) ** 2
        loss, cost = losses[testing].mean(), walk["cost"][testing].mean()
        # Methods matched to a budget each have their own cost weight, so totals would not compare.
        score = {} if self.cost_weight is None else {"total_loss": loss + self.cost_weight * cost}
        score |= {"prediction_loss": loss, "cost": cost}
        if binary:
            score |= discrimination(outcome == 1, risk, training, testing)
        paths = walk["path"][testing]
        score["tests"] = paths.str.count(" > ").mean() + (paths != "").mean()
        for path, share in paths.value_counts(normalize=True).items():
            score[f"path: {path or 'none'}"] = share
        return {name: float(value) for name, value in score.items()}


def check_complete(cohort: Cohort) -> list[Note]:
    """Refuse a cohort that is no trial. Returns notes for the user."""
    lacking = int((~cohort.has.all(axis=1)).sum())
    if lacking > (1 - LEAST_COMPLETE) * len(cohort):
        raise InputError(
            f"{lacking:,} of {len(cohort):,} rows lack a test. The study needs a cohort in which "
            f"at least {LEAST_COMPLETE:.0%} had every test. For incomplete records, use "
            "`costq report`."
        )
    text = f"The study leaves out the rows that lack a test: {lacking:,}."
    return [_INCOMPLETE(text, rows=lacking)] if lacking else []


def draw_split(cohort: Cohort, rng: np.random.Generator) -> tuple[Bools, Bools]:
    """The fully tested training and testing rows. A patient's rows stay together."""
    patients = int(cohort.patient.max()) + 1
    chosen = (rng.permutation(patients) < np.ceil(TRAINING_SHARE * patients))[cohort.patient]
    complete = cohort.has.all(axis=1)
    return chosen & complete, ~chosen & complete


def impose_testing(
    cohort: Cohort, table: pd.DataFrame, spec: Spec, rng: np.random.Generator
) -> pd.DataFrame:
    """The table as clinicians would have left it who test more when the signs so far are bad."""
    tests = range(len(spec.tests))
    groups = [[column.test == test for column in cohort.schema.columns] for test in (None, *tests)]
    scores = np.column_stack([_concern(cohort.values[:, g], cohort.outcome) for g in groups])
    practice = OrderingHabits(
        first=(0.7,) * len(tests),
        first_by_baseline=tuple(0.7 if test % 2 else 0.2 for test in tests),
        further=0.2,
        further_by_result=0.6,
    )
    order = practice.draw_order(scores, rng)
    return hide_results(table, spec.tests, order).assign(
        **name_order(order, spec.tests, spec.order)
    )


def discrimination(ill: Bools, risk: Floats, training: Bools, testing: Bools) -> dict[str, float]:
    """AUC on the testing rows, and their specificity and G-mean at thresholds set in training."""
    if len(np.unique(ill[testing])) < 2:
        raise InputError("A split has only one outcome among its test patients. Use more patients.")
    measures = {"auc": float(roc_auc_score(ill[testing], risk[testing]))}
    cases = np.sort(risk[training & ill])
    for recall in RECALLS:
        flagged = risk >= cases[len(cases) * (100 - recall) // 100]
        sensitivity, specificity = flagged[testing & ill].mean(), 1 - flagged[testing & ~ill].mean()
        measures[f"sensitivity_{recall}"] = float(sensitivity)
        measures[f"specificity_{recall}"] = float(specificity)
        measures[f"g_mean_{recall}"] = float(np.sqrt(sensitivity * specificity))
    return measures


def _concern(values: Floats, outcome: Floats) -> Floats:
    """One standard score for a group of columns, rising with the outcome."""
    ranks = pd.DataFrame(values).rank()
    normal = np.nan_to_num(ndtri(((ranks - 0.5) / ranks.count()).to_numpy()))
    total = normal @ np.sign((outcome - outcome.mean()) @ normal)
    return np.asarray((total - total.mean()) / (total.std() or 1))


def _plain_table(cohort: Cohort) -> tuple[pd.DataFrame, Spec]:
    """The cohort as it was read, and a spec free of its file's reading rules and its own order."""
    spec, columns = cohort.spec, cohort.schema.columns
    table = cohort.schema.frame(cohort.values)
    table[spec.outcome] = cohort.outcome
    if spec.id:
        table[spec.id] = cohort.patient
    return table, Spec(
        outcome=spec.outcome,
        baseline=spec.baseline,
        id=spec.id,
        order=tuple(f"imposed test {step + 1}" for step in range(len(spec.tests))),
        categorical=tuple(column.name for column in columns if column.categories),
        tests=tuple(replace(test, date=None) for test in spec.tests),
    )


def _title(spec: Spec) -> str:
    title = spec.title or "Cohort"
    return f"{title} (synthetic)" if spec.synthetic and "synthetic" not in title.lower() else title
