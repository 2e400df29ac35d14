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
) -> None:
    """Write synthetic records and their spec."""
    from dataclasses import replace

    from ..simulation.scenarios import get_scenario

    world = get_scenario(scenario)
    check_output(out)
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} does not end in .csv. Try {out.with_suffix('.csv')}.")
    spec_file = out.with_suffix(".toml")
    check_output(spec_file)
    _keep_real_spec(spec_file)
    table = world.patients(n, seed).table if complete else world.records(n, seed)
    spec = replace(world.spec, order=()) if complete else world.spec
    write_atomically(out, table.to_csv(index=False, lineterminator="\n").encode())
    write_atomically(spec_file, spec.to_toml().encode())
    show(f"Wrote {n:,} synthetic patients to {out}, and their spec to {spec_file}.")


def _keep_real_spec(path: Path) -> None:
    """The user named only the CSV file, so a TOML file of theirs beside it must survive."""
    if path.exists() and b"synthetic = true" not in path.read_bytes():
        raise InputError(
            f"{path} exists and is not a synthetic cohort's spec, so it is left as it is. "
            "Choose another --out."
        )
