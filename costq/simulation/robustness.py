"""Double robustness, shown on one question: what is the second test worth after the first?

Everyone here had the first test, and clinicians went on to the second mostly when they were
worried. Both nuisance models are fitted to the records, and can then be blinded by degrees.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from ..arrays import Bools, Floats
from ..engine.losses import Loss
from ..engine.solving.backward import pseudo_outcome
from .lessons import COST_WEIGHT, WORLD, doubt_in_dollars
from .scenario import SimulatedPatients

HOSPITALS = 20
PATIENTS = 15_000
_BANDS = 30  # it divides PATIENTS
_SELECTIVITY = 1.3


@dataclass(frozen=True, eq=False)
class Hospital:
    """Savings are in dollars. Each model's predictions are for rows that it did not learn from."""

    risk: Floats  # after the first test
    tested: Bools
    saving: Floats  # of loss, by the second test; 0 where it was not done
    chance: Floats  # the ordering model's
    worth: Floats  # the contrast model's
    true_chance: Floats
    true_worth: Floats

    def ordering_model(self, blindness: float) -> Floats:
        """At 1 it gives everyone the same chance."""
        seeing = (1 - blindness) * logit(self.chance)
        return np.asarray(expit(seeing + blindness * logit(self.tested.mean())))

    def contrast_model(self, blindness: float) -> Floats:
        """At 1 it gives everyone the mean saving of the tested."""
        return np.asarray(
            (1 - blindness) * self.worth + blindness * self.saving[self.tested].mean()
        )


def mean_worth(ordering_blindness: float, contrast_blindness: float) -> pd.DataFrame:
    """A row per hospital: the test's mean worth in truth, by each model alone, and by both."""
    rows = []
    for hospital in _hospitals():
        weight = hospital.tested / hospital.ordering_model(ordering_blindness)
        guess = hospital.contrast_model(contrast_blindness)
        robust = pseudo_outcome(guess[:, None], weight, hospital.saving[:, None])
        rows.append(
            {
                "truth": hospital.true_worth.mean(),
                "ordering": np.average(hospital.saving, weights=weight),
                "contrast": guess.mean(),
                "both": robust.mean(),
            }
        )
    return pd.DataFrame(rows)


def model_curves(ordering_blindness: float, contrast_blindness: float) -> pd.DataFrame:
    """What each model believes beside the truth, averaged in bands of risk over all hospitals."""
    bands = []
    for hospital in _hospitals():
        columns = {
            "risk": hospital.risk,
            "chance": hospital.ordering_model(ordering_blindness),
            "true_chance": hospital.true_chance,
            "worth": hospital.contrast_model(contrast_blindness),
            "true_worth": hospital.true_worth,
        }
        by_risk = np.column_stack([*columns.values()])[np.argsort(hospital.risk)]
        bands.append(by_risk.reshape(_BANDS, -1, len(columns)).mean(axis=1))
    return pd.DataFrame(np.mean(bands, axis=0), columns=list(columns))


@cache
def _hospitals() -> list[Hospital]:
    return [_hospital(seed) for seed in range(HOSPITALS)]


def _hospital(seed: int) -> Hospital:
    patients = WORLD.patients(PATIENTS, seed)
    risk, true_worth = _after_first_test(patients)
    scores, done = WORLD.scores(patients.values), np.tile([True, False], (PATIENTS, 1))
    true_chance = WORLD.practice.with_selectivity(_SELECTIVITY).chances(scores, done)[:, -1]
    tested = np.random.default_rng([seed, 1]).random(PATIENTS) < true_chance
    outcome, loss = patients.table[WORLD.spec.outcome].to_numpy(), Loss("log")
    saving = tested * (loss(outcome, risk) - loss(outcome, patients.risk)) / COST_WEIGHT
    chance, worth = _cross_fit(scores[:, :2], risk[:, None], tested, saving)
    return Hospital(risk, tested, saving, chance, worth, true_chance, true_worth)


def _after_first_test(patients: SimulatedPatients) -> tuple[Floats, Floats]:
    """Each patient's true risk with the first result alone, and the second's true worth."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    weights, shared = weights / weights.sum(), WORLD.noise_correlation
    baseline, first = patients.values[:, :1], patients.noise[:, 0]
    risks = []
    for node in nodes:
        noise = np.column_stack([first, shared * first + np.sqrt(1 - shared**2) * node])
        risks.append(WORLD.risk(np.hstack([baseline, WORLD.results(baseline, noise)])))
    risk = weights @ np.array(risks)
    return risk, doubt_in_dollars(risk) - weights @ doubt_in_dollars(np.array(risks))


def _cross_fit(known: Floats, risk: Floats, tested: Bools, saving: Floats) -> tuple[Floats, Floats]:
    chance, worth = np.zeros((2, len(tested)))
    half = np.arange(len(tested)) % 2 == 0
    for train in (half, ~half):
        ordering = LogisticRegression().fit(known[train], tested[train])
        chance[~train] = ordering.predict_proba(known[~train])[:, 1]
        contrast = make_pipeline(SplineTransformer(n_knots=2), LinearRegression())
        contrast.fit(risk[train & tested], saving[train & tested])
        worth[~train] = contrast.predict(risk[~train])
    return chance, worth
