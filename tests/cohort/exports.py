"""A small synthetic ward, as its systems would export it."""

import numpy as np
import pandas as pd

from costq import Spec

KEYS = {
    "outcome": "ill",
    "id": "mrn",
    "baseline": ["age"],
    "tests": [
        {"name": "Blood", "columns": ["crp", "Na"], "cost": 10},
        {"name": "Scan", "columns": ["scan"], "cost": 50},
    ],
}
TIMED = {"combine": "first", "time": "taken", "window": {"from": "admitted", "days": 1}}
LONG = {"results": {"name": "analyte", "value": "result", "unit": "unit"}}
UNITS = {"crp": "mg/L", "Na": "mmol/L", "scan": None}


def spec(*parts, **changes):
    return Spec.from_dict(KEYS | {k: v for part in parts for k, v in part.items()} | changes)


def ward(n=60):
    """What every layout should give. Odd patients had the scan before the blood test."""
    k = np.arange(n)
    blood, scan = k % 4 != 3, k % 3 != 2
    table = pd.DataFrame({"mrn": [f"P{j * 7 % n:03}" for j in k], "ill": 1.0 * (k % 5 < 2)})
    table["age"] = 40.0 + k * 7 % 45
    table["crp"] = np.where(blood, 1.5 + k * 13 % 40, np.nan)
    table["Na"] = np.where(blood, 130.0 + k % 15, np.nan)
    table["scan"] = pd.Series(np.where(k % 7 < 3, "abnormal", "normal"), dtype=object).where(scan)
    both = np.where(k % 2, "Scan > Blood", "Blood > Scan")
    table["path"] = np.select([blood & scan, blood, scan], [both, "Blood", "Scan"], "")
    return table


def patients(n=60):
    admitted = pd.Timestamp("2024-03-10 22:30") + pd.to_timedelta(np.arange(n) % 9, "D")
    return ward(n)[["mrn", "age", "ill"]].assign(admitted=admitted)


def draws(n=60):
    """A row per draw, latest first. Other blood results come before, later and too late."""
    table, start = ward(n), patients(n)["admitted"]
    blood = table[["mrn", "crp", "Na"]]

    def at(hours):
        return start + pd.to_timedelta(hours, "h")

    parts = [
        blood.assign(taken=at(30), crp=blood["crp"] * 0 + 900),
        blood.assign(taken=at(24), crp=blood["crp"] + 100),
        blood.assign(taken=at(3)),
        table[["mrn", "scan"]].assign(taken=at(np.where(np.arange(n) % 2, 0, 5))),
        blood.assign(taken=at(-1), crp=blood["crp"] * 0 + 800),
    ]
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def by_draw(n=60):
    return draws(n).merge(patients(n), on="mrn")


def results(n=60):
    rows = draws(n).melt(["mrn", "taken"], var_name="analyte", value_name="result").dropna()
    return rows.assign(unit=rows["analyte"].map(UNITS)).reset_index(drop=True)


def by_form(n=60):
    forms = (["age"], ["crp", "Na"], ["scan"], ["ill"])
    parts = [ward(n)[["mrn", *form]].dropna() for form in forms]
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
