"""The cohorts that come with COST-Q, for the dashboard and for trying things out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from ..cohort.cohort import Cohort
from ..cohort.read import read_cohort
from ..cohort.spec import Spec
from .scenario import Scenario
from .scenarios import PROSTATE, SCENARIO1


@dataclass(frozen=True, eq=False)
class Example:
    name: str
    title: str
    description: str
    spec: Spec
    table: Callable[[], pd.DataFrame]  # a new copy of the same records at each call
    # Illustrative values for the goal of health for money. In the spec they would be the goal.
    consequences: dict[str, dict[str, float]] | None = None
    willingness: float | None = None
    harms: dict[str, float] | None = None

    @property
    def synthetic(self) -> bool:
        return self.spec.synthetic

    def cohort(self) -> Cohort:
        return read_cohort(self.table(), self.spec)


# Invented to be plausible, and from no study or country: dollars, and quality-adjusted life years.
_BIOPSY_CONSEQUENCES = {
    "found": {"cost": 22_500.0, "health": 11.5},
    "missed": {"cost": 30_000.0, "health": 11.0},
    "needless": {"cost": 2_500.0, "health": 11.98},
    "spared": {"cost": 0.0, "health": 12.0},
}
_WILLINGNESS = 40_000.0


def _simulated(name: str, title: str, description: str, scenario: Scenario, n: int) -> Example:
    spec = replace(scenario.spec, title=title)
    example = Example(name, title, description, spec, partial(scenario.records, n, 0))
    if scenario is not PROSTATE:
        return example
    return replace(example, consequences=_BIOPSY_CONSEQUENCES, willingness=_WILLINGNESS)


_DIABETES_COLUMNS = {
    "bp": "blood_pressure",
    "s1": "cholesterol",
    "s2": "LDL",
    "s3": "HDL",
    "s4": "cholesterol_HDL_ratio",
    "s5": "log_triglycerides",
    "s6": "glucose",
    "target": "progression",
}
_DIABETES_TITLE = "Diabetes progression (real records)"
_DIABETES_SPEC = {
    "title": _DIABETES_TITLE,
    "outcome": "progression",
    "baseline": ["age", "sex", "bmi", "blood_pressure"],
    "categorical": ["sex"],
    "currency": "USD",
    "labels": {
        "age": "Age",
        "sex": "Sex (coded 1 or 2)",
        "bmi": "Body mass index",
        "blood_pressure": "Mean blood pressure",
        "cholesterol": "Total cholesterol",
        "LDL": "LDL cholesterol",
        "HDL": "HDL cholesterol",
        "cholesterol_HDL_ratio": "Total cholesterol / HDL",
        "log_triglycerides": "Log of triglycerides",
        "glucose": "Blood glucose",
        "progression": "Disease progression after a year",
    },
    "units": {
        "age": "years",
        "bmi": "kg/m²",
        "blood_pressure": "mmHg",
        **dict.fromkeys(["cholesterol", "LDL", "HDL", "glucose"], "mg/dL"),
    },
    "tests": [
        {
            "name": "Lipids",
            "columns": ["cholesterol", "LDL", "HDL", "cholesterol_HDL_ratio", "log_triglycerides"],
            "cost": 30,
        },
        {"name": "Glucose", "columns": ["glucose"], "cost": 10},
    ],
}


def _diabetes_table() -> pd.DataFrame:
    from sklearn.datasets import load_diabetes  # slow to import, and most runs never need it

    table = load_diabetes(as_frame=True, scaled=False).frame.rename(columns=_DIABETES_COLUMNS)
    return table.astype({"age": int, "sex": int})


_PROSTATE_PRICES = (
    "PHI is priced at $100 for illustration, and MPS at $760 (American Family Physician, 2022)."
)
DEMO = _simulated(
    "demo",
    "Prostate biopsy, 3,000 men (synthetic)",
    "Simulated men referred for prostate biopsy, each with a PCPT 1.0 risk score. Simulated "
    "clinicians ordered a blood test (PHI), a urine test (MPS), both or neither, and tested "
    f"higher-risk men more. {_PROSTATE_PRICES}",
    PROSTATE,
    n=3000,
)
EXAMPLES = {
    example.name: example
    for example in (
        DEMO,
        _simulated(
            "trial-size",
            "Prostate biopsy, 743 men (synthetic)",
            "The same simulation at the size of the trial that the paper analyses, to show how "
            f"much less 743 records can tell. These are not the trial's data. {_PROSTATE_PRICES}",
            PROSTATE,
            n=743,
        ),
        _simulated(
            "scenario1",
            "The paper's Scenario 1 (synthetic)",
            f"{SCENARIO1.description} 3,200 simulated patients.",
            SCENARIO1,
            n=3200,
        ),
        Example(
            "diabetes",
            _DIABETES_TITLE,
            "442 real patients with diabetes and a measure of progression a year later, from "
            "Efron, Hastie, Johnstone and Tibshirani (2004), as shipped with scikit-learn. "
            "Everyone had every test, and no results are hidden. The prices are illustrative, and "
            "the units are inferred from the values: the source states none.",
            Spec.from_dict(_DIABETES_SPEC),
            table=_diabetes_table,
        ),
    )
}
