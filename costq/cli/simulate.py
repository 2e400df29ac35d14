"""`costq simulate`: write synthetic records and their spec."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..files import write_atomically
from .options import Seed
from .outputs import check_output
from .terminal import show

EXAMPLES = [
    "costq simulate prostate --n 3000 --out men.csv",
    "costq simulate scenario1 --n 5000 --seed 1 --complete --out trial.csv",
]
SCENARIO_NAMES = "prostate, scenario1, scenario2, crossover, three-tests or four-panels"


def simulate(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help=f"{SCENARIO_NAMES}.")],
    n: Annotated[int, typer.Option("--n", metavar="N", help="The number of patients.")],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The spec goes to FILE.toml.")],
    seed: Seed = 0,
    complete: Annotated[
        bool, typer.Option("--complete", help="Give every patient every test, as in a trial.")
    ] = False,
    results: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Put the tests here, with a row for each result."),
    ] = None,
) -> None:
    """Write synthetic records and their spec."""
    from dataclasses import replace

    from ..simulation.export import as_exported
    from ..simulation.scenarios import get_scenario

    world = get_scenario(scenario)
    _check_csv("--out", out)
    if results:
        _check_csv("--results", results)
        if results.resolve() == out.resolve():
            raise InputError(f"--results and --out are both {out}. Name two files.")
    spec_file = out.with_suffix(".toml")
    check_output(spec_file)
    _keep_real_spec(spec_file)
    table = world.patients(n, seed).table if complete else world.records(n, seed)
    spec = replace(world.spec, order=()) if complete else world.spec
    if results:
        table, laboratory, spec = as_exported(table, spec)
        write_atomically(results, laboratory.to_csv(index=False, lineterminator="\n").encode())
    write_atomically(out, table.to_csv(index=False, lineterminator="\n").encode())
    write_atomically(spec_file, spec.to_toml().encode())
    apart = f" their results to {results}," if results else ""
    show(f"Wrote {n:,} synthetic patients to {out},{apart} and their spec to {spec_file}.")


def _check_csv(flag: str, path: Path) -> None:
    check_output(path)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{flag} {path} does not end in .csv. Try {path.with_suffix('.csv')}.")


def _keep_real_spec(path: Path) -> None:
    """The user named only the CSV file, so a TOML file of theirs beside it must survive."""
    if path.exists() and b"synthetic = true" not in path.read_bytes():
        raise InputError(
            f"{path} exists and is not a synthetic cohort's spec, so it is left as it is. "
            "Choose another --out."
        )
