"""`costq apply`: advice for a list of patients."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..files import write_atomically
from . import options
from .outputs import check_output
from .terminal import say, warn

EXAMPLES = [
    "costq apply men.costq clinic.csv",
    "costq apply men.costq clinic.xlsx --out advice.xlsx",
]


def apply(
    policy: options.PolicyFile,
    patients: Annotated[
        Path, typer.Argument(metavar="PATIENTS", help="A table of patients; no outcome is needed.")
    ],
    results: options.ResultsFile = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .csv, .tsv, .xlsx or .parquet file. Default: CSV on standard output.",
        ),
    ] = None,
    trust_pickle: options.TrustPickle = False,
) -> None:
    """Write a saved policy's advice for many patients.

    The walk reads only the results that the policy asks for. Where one is missing, it ends, and
    next_test names the test to order. A row that cannot be read gets a reason and no advice.
    """
    from ..cohort.files.export import csv_bytes, table_writer
    from ..policy.load import load_policy
    from ..policy.patient_list import advise_list

    if out is not None:
        check_output(out, policy, patients, results)
    write = table_writer(out) if out else csv_bytes
    saved = load_policy(policy, trust_pickle=trust_pickle)
    listed = advise_list(saved, patients, results)
    for subject, notes in (
        ("the policy and its records", saved.notes),
        ("this list", listed.notes),
    ):
        if notes:
            say(f"About {subject}:")
            warn(notes)
    if out is None:
        sys.stdout.buffer.write(csv_bytes(listed.table, bom=False))
    else:
        write_atomically(out, write(listed.table))
        say(f"Wrote the advice to {out}.")
