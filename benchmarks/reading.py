"""Reading a large laboratory export, beside pandas; and a very wide table."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd

from costq import Spec, read_cohort

from .report import peak_memory, say, table

PATIENTS, RESULTS_EACH, ANALYTES = 100_000, 50, 20
NAMES = [f"analyte {k}" for k in range(ANALYTES)]
SPEC = {
    "outcome": "outcome",
    "id": "patient",
    "baseline": ["age"],
    "combine": "first",
    "time": "taken",
    "window": {"from": "admitted", "days": 2},
    "results": {"name": "analyte", "value": "result"},
    "tests": [{"name": f"Panel {k}", "columns": NAMES[k::4], "cost": 10} for k in range(4)],
}


def write_export(folder: Path, n: int) -> None:
    """Nearly every result has a moment of its own, and the rows are in no order."""
    rng = np.random.default_rng(0)
    admitted = np.datetime64("2020-01-01T00:00:00") + rng.integers(0, 4 * 365 * 86_400, n)
    ids = np.array([f"P{k:06}" for k in range(n)], dtype=object)
    people = {"patient": ids, "age": rng.integers(18, 95, n), "admitted": admitted}
    pd.DataFrame(people | {"outcome": rng.integers(0, 2, n)}).to_csv(
        folder / "patients.csv", index=False
    )
    who = rng.permutation(np.repeat(np.arange(n), RESULTS_EACH))
    rows = {
        "patient": ids[who],
        "taken": admitted[who] + rng.integers(0, 4 * 86_400, len(who)),
        "analyte": pd.Categorical.from_codes(rng.integers(0, ANALYTES, len(who)), NAMES),
        "result": rng.lognormal(3, 1, len(who)).round(2),
    }
    pd.DataFrame(rows).to_csv(folder / "results.csv", index=False)
    wide = pd.DataFrame(rng.normal(5, 1, (400, 499)).round(3)).add_prefix("x")
    wide.assign(outcome=rng.integers(0, 2, 400)).to_csv(folder / "wide.csv", index=False)


def with_costq(folder: Path) -> float:
    spec = Spec.from_dict(SPEC)
    cohort = read_cohort(folder / "patients.csv", spec, results=folder / "results.csv")
    return float(np.nansum(cohort.values[:, 1:]))


def with_pandas(folder: Path) -> float:
    """The same table, as an analyst would build it."""
    people = pd.read_csv(folder / "patients.csv", parse_dates=["admitted"], index_col="patient")
    rows = pd.read_csv(folder / "results.csv", parse_dates=["taken"])
    since = rows["taken"] - rows["patient"].map(people["admitted"])
    early = rows[since <= pd.Timedelta(days=2)].sort_values("taken", kind="stable")
    return float(_pivot(early).sum().sum())


def bare_pandas(folder: Path) -> float:
    """No dates, window or patients' table: the least that reading and pivoting can take."""
    return float(_pivot(pd.read_csv(folder / "results.csv")).sum().sum())


def _pivot(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot_table("result", "patient", "analyte", aggfunc="first")


def wide_table(folder: Path) -> float:
    names = [f"x{k}" for k in range(499)]
    tests = [{"name": "Panel", "columns": names[400:], "cost": 1}]
    spec = Spec.from_dict({"outcome": "outcome", "baseline": names[:400], "tests": tests})
    return len(read_cohort(folder / "wide.csv", spec))


JOBS = {
    "pandas: read and pivot": bare_pandas,
    "pandas: the same table, by time and window": with_pandas,
    "`read_cohort`": with_costq,
    "`read_cohort`, 400 rows of 500 columns": wide_table,
}


def run(smoke: bool) -> str:
    n, measured = 200 if smoke else PATIENTS, {}
    with TemporaryDirectory() as folder:
        _apart(write_export, Path(folder), n)
        for label, job in JOBS.items():
            say(label)
            measured[job] = _apart(_measure, job, Path(folder))
    if not np.isclose(measured[with_costq][0], measured[with_pandas][0], rtol=1e-9):
        raise RuntimeError("COST-Q and pandas built different tables.")
    rows = []
    for label, job in JOBS.items():
        _, seconds, memory = measured[job]
        ratio = "" if job is wide_table else f"{seconds / measured[bare_pandas][1]:.1f}"
        rows.append([label, f"{seconds:.3g}", ratio, memory])
    return (
        f"{n * RESULTS_EACH:,} synthetic results of {ANALYTES} analytes for {n:,} patients, in two "
        "CSV files. The aims are three times pandas' time to read and pivot them, and 2,000 MB.\n\n"
        + table(["Job", "Seconds", "Over pandas", "Peak memory (MB)"], rows)
    )


def _apart(work: Callable[..., object], *arguments: object):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def _measure(job: Callable[[Path], float], folder: Path) -> tuple[float, float, str]:
    start = perf_counter()
    return job(folder), perf_counter() - start, peak_memory()
