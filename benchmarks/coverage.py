"""How often the 95% intervals hold what a policy does on new patients, and how wide they are."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

import costq
from costq.evaluation.estimate import Z95
from costq.policy.policy import Policy
from costq.simulation.oracle import expected_log_loss
from costq.simulation.scenario import SimulatedPatients
from costq.simulation.scenarios import CROSSOVER, PROSTATE, THREE_TESTS

from .report import say, table

CLINICS = ((PROSTATE, 800), (CROSSOVER, 800), (THREE_TESTS, 400))
MEASURES = {
    "risk": ("total_loss", "cost", "auc"),
    "recall": ("procedures_avoided", "cases_missed", "sensitivity", "cost"),
}


def truth(policy: Policy, new: SimulatedPatients) -> dict[str, float]:
    advice, ill = policy.apply(new.table), new.risk
    risk, cost = advice["risk"].to_numpy(), advice["cost"].mean()
    if policy.threshold is None:
        area = roc_auc_score(
            np.repeat([1, 0], len(ill)), np.tile(risk, 2), sample_weight=np.r_[ill, 1 - ill]
        )
        total = expected_log_loss(ill, risk).mean() + policy.cost_weight * cost
        return {"total_loss": total, "cost": cost, "auc": area}
    spared = risk < policy.threshold
    return {
        "procedures_avoided": 1000 * spared.mean(),
        "cases_missed": 1000 * (ill * spared).mean(),
        "sensitivity": ill @ ~spared / ill.sum(),
        "cost": cost,
    }


def one_cohort(clinic: int, seed: int, patients: int) -> pd.DataFrame:
    scenario, size = CLINICS[clinic]
    model = costq.CostQ(n_jobs=1, random_state=seed).fit(scenario.cohort(size, seed))
    new, parts = scenario.patients(patients, 10**6), {}
    budget = sum(test.cost for test in scenario.spec.tests) / 3
    policies = {
        "risk": model.policy(cost_weight=scenario.cost_weight),
        "recall": model.policy(budget=budget, loss="decision", recall=0.9),
    }
    for goal, policy in policies.items():
        compared = model.compare(policy, methods=False)
        stated = pd.concat([compared.measures(), compared.per_thousand()]).loc["COST-Q"]
        own = stated.loc[list(MEASURES[goal])].assign(truth=pd.Series(truth(policy, new)))
        parts[scenario.name, goal] = own
    return pd.concat(parts, names=["scenario", "goal"])


def run(smoke: bool) -> str:
    cohorts, patients = (2, 500) if smoke else (65, 30_000)
    say(f"Fitting {cohorts} cohorts of each of {len(CLINICS)} scenarios")
    jobs = [(clinic, seed, patients) for clinic in range(len(CLINICS)) for seed in range(cohorts)]
    found = pd.concat(Parallel(1 if smoke else -1)(delayed(one_cohort)(*job) for job in jobs))
    rows = []
    for (goal, metric), own in found.groupby(["goal", "metric"], sort=False):
        cells = [_cell(part) for _, part in own.groupby("scenario", sort=False)]
        rows.append([f"{goal}: {metric}", *cells])
    header = ["Goal and measure", *(f"{own.name}, n = {size}" for own, size in CLINICS)]
    return (
        f"{table(header, rows)}\n\nThe share of {cohorts} synthetic cohorts whose interval holds "
        "the truth, and in brackets its mean width over 3.92 times the root mean squared error."
    )


def _cell(rows: pd.DataFrame) -> str:
    held = rows["truth"].between(rows["lower"] - 1e-9, rows["upper"] + 1e-9).mean()
    needed = 2 * Z95 * np.sqrt(((rows["estimate"] - rows["truth"]) ** 2).mean())
    return f"{held:.0%} ({(rows['upper'] - rows['lower']).mean() / needed:.2f})"
