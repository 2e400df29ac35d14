"""`costq study`: the paper's experiments."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..files import write_atomically
from . import options
from .fitting import load_cohort, read_goal
from .outputs import check_output
from .simulate import SCENARIO_NAMES
from .terminal import progress_bar, say, show, show_json, show_table, warn

if TYPE_CHECKING:
    import pandas as pd

    from ..simulation.runner import Job

EXAMPLES = [
    "costq study --quick",
    "costq study --scenario scenario1 --n 400 --n 3200 --repetitions 20",
    "costq study --minutes 60 --scheduler tcp://127.0.0.1:8786",
    "costq study --cohort trial.csv --spec trial.toml --budget 300",
]
_FILES = ("results.csv", "summary.csv", "study.html")
_SHOWN = ("total_loss", "prediction_loss", "cost", "regret", "auc")


def study(
    quick: Annotated[
        bool, typer.Option("--quick", help="A small grid: about two minutes.")
    ] = False,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"{SCENARIO_NAMES}. May be repeated.")
    ] = None,
    n: Annotated[
        list[int] | None, typer.Option("--n", metavar="N", help="A cohort size. May be repeated.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(
            metavar="S",
            help="A: both nuisance models right; B: the propensity wrong; C: the contrast wrong; "
            "D: both wrong. May be repeated.",
        ),
    ] = None,
    repetitions: Annotated[
        int | None, typer.Option(metavar="R", min=1, help="Default: 50, or 10 with --cohort.")
    ] = None,
    cohort: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of the grid: study this complete cohort."),
    ] = None,
    spec: Annotated[Path | None, typer.Option(metavar="FILE", help="The cohort's spec.")] = None,
    budget: options.Budget = None,
    cost_weight: options.CostWeight = None,
    cost: options.Costs = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="For results; a run resumes from it.")
    ] = Path("costq-study"),
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(metavar="M", help="Start no repetition after this long.")
    ] = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Run the paper's experiments: COST-Q against its rivals.

    By default this is the whole simulation grid, which takes hours: three scenarios, 400 to
    12,800 patients, settings A to C. With --cohort, testing is imposed on 70% of its patients
    and the methods are scored on the rest. Repeat a command to resume it.
    """
    from ..simulation.runner import run_jobs

    if minutes is not None and not minutes > 0:
        raise InputError(f"--minutes is {minutes:g}. Give a number above 0.")
    if cohort is None:
        _refuse("needs --cohort", spec=spec, budget=budget, cost_weight=cost_weight, cost=cost)
        chosen = {"scenarios": scenario, "sizes": n, "settings": setting}
        planned = _grid_jobs(quick, chosen, repetitions, seed)
    else:
        _refuse("does not go with --cohort", scenario=scenario, n=n, setting=setting)
        splits = repetitions or (3 if quick else 10)
        planned = _split_jobs(cohort, spec, budget, cost_weight, cost, splits, seed)
    runs = _prepare_folder(out, cohort, spec)
    try:
        with progress_bar() as bar:
            results = run_jobs(
                planned,
                folder=runs,
                workers=jobs or -1,
                scheduler=scheduler,
                minutes=minutes,
                progress=bar,
            )
    except KeyboardInterrupt:
        say(f"Interrupted. Finished repetitions are kept in {runs}; repeat the command to resume.")
        raise typer.Exit(130) from None
    _publish(results, len(planned), out, as_json)


def _refuse(reason: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {reason}. Leave it out.")


def _grid_jobs(
    quick: bool, chosen: dict[str, Any], repetitions: int | None, seed: int
) -> Sequence["Job"]:
    from ..simulation.grid import QUICK, Grid

    grid = QUICK if quick else Grid()
    changes: dict[str, Any] = {key: tuple(dict.fromkeys(v)) for key, v in chosen.items() if v}
    return replace(grid, **changes, repetitions=repetitions or grid.repetitions, seed=seed).jobs()


def _split_jobs(
    records: Path,
    spec: Path | None,
    budget: float | None,
    cost_weight: float | None,
    costs: list[str] | None,
    splits: int,
    seed: int,
) -> Sequence["Job"]:
    from ..simulation.protocol import Split, check_complete

    if spec is None:
        raise InputError("--cohort needs --spec, the TOML file that gives each column's role.")
    cohort = load_cohort(records, spec)
    goal = read_goal(cohort, budget=budget, cost_weight=cost_weight, costs=costs)
    warn(check_complete(cohort))
    return [Split(cohort, number, seed, **goal) for number in range(1, splits + 1)]


def _prepare_folder(out: Path, *inputs: Path | None) -> Path:
    try:
        (out / "runs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use {out} as a folder: {error.strerror}. Change --out.") from None
    for name in _FILES:
        check_output(out / name, *inputs)
    return out / "runs"


def _publish(results: "pd.DataFrame", planned: int, out: Path, as_json: bool) -> None:
    from ..cohort.files.export import csv_bytes
    from ..present.learn.study import study_page
    from ..simulation.results import CELL, summarise

    if results.empty:
        raise InputError("Time ran out before the first repetition. Give more --minutes.")
    finished = len(results.drop_duplicates(["cohort", "n", "repetition"]))
    if finished < planned:
        say(f"Time ran out after {finished} of {planned} runs. Repeat the command to go on.")
    summary = summarise(results)
    contents = (csv_bytes(results), csv_bytes(summary), study_page(results, summary).encode())
    for name, content in zip(_FILES, contents, strict=True):
        write_atomically(out / name, content)
    if as_json:
        show_json({"planned": planned, "finished": finished, "summary": summary.to_dict("records")})
        return
    for (cohort, setting, n), cell in summary.groupby(CELL, sort=False):
        place = ", ".join(filter(None, [cohort, setting and f"setting {setting}", f"n = {n:,}"]))
        show(f"{place}. Repetitions: {cell['repetitions'].iloc[0]}")
        _show_cell(cell)
    show(f"Wrote {', '.join(_FILES)} in {out}.")


def _show_cell(cell: "pd.DataFrame") -> None:
    measures = [measure for measure in _SHOWN if measure in cell]
    rows = [["method", *measures, f"loss less {cell['method'].iloc[0]}'s (95% interval)"]]
    for position, row in enumerate(cell.to_dict("records")):
        interval = f" ({row['gap_lower']:+.4f} to {row['gap_upper']:+.4f})"
        gap = f"{row['gap']:+.4f}{interval if row['repetitions'] > 1 else ''}" if position else ""
        rows.append([row["method"], *(f"{row[measure]:.4f}" for measure in measures), gap])
    show_table(rows)
    show()
