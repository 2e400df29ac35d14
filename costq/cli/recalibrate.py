"""`costq recalibrate`: shift a saved policy to another hospital's prevalence."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from . import options
from .fitting import load_cohort
from .outputs import check_output
from .terminal import show, warn

EXAMPLES = [
    "costq recalibrate men.costq --prevalence 0.08 --out local.costq",
    "costq recalibrate men.costq other_hospital.csv --spec other_hospital.toml --out local.costq",
]


def recalibrate(
    policy: options.PolicyFile,
    out: Annotated[Path, typer.Option(metavar="FILE.costq", help="Where to save the new policy.")],
    cohort: Annotated[
        Path | None, typer.Argument(metavar="[COHORT]", help="The other hospital's records.")
    ] = None,
    spec: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Their spec.")] = None,
    results: options.ResultsFile = None,
    prevalence: Annotated[
        float | None,
        typer.Option(metavar="P", help="In place of records: the share with the disease there."),
    ] = None,
    trust_pickle: options.TrustPickle = False,
) -> None:
    """Shift a saved policy's risks to another hospital's prevalence, and save it anew.

    Give that hospital's records, or only its prevalence. The first cohort is not needed.
    """
    if (cohort is None) != (spec is None) or (results and not cohort):
        raise InputError("Give the other hospital's records together with their --spec.")
    check_output(out, *filter(None, [policy, cohort, spec, results]))
    from ..evaluation import recalibration
    from ..policy.load import load_policy

    saved = load_policy(policy, trust_pickle=trust_pickle)
    records = load_cohort(cohort, spec, results) if cohort and spec else None
    local = recalibration.recalibrate(saved, records, prevalence=prevalence)
    warn(local.notes)
    local.save(out)
    show(f"Saved the recalibrated policy to {out}.")
