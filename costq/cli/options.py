"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CohortFile = Annotated[
    Path,
    typer.Argument(
        metavar="COHORT", help="The records: CSV, Excel, OpenDocument, Parquet, SPSS, Stata or SAS."
    ),
]
PolicyFile = Annotated[Path, typer.Argument(metavar="POLICY", help="A file from `costq fit`.")]
SpecFile = Annotated[
    Path,
    typer.Option("--spec", metavar="FILE", help="The TOML file that gives each column's role."),
]
ResultsFile = Annotated[
    Path | None,
    typer.Option(
        "--results", metavar="FILE", help="A second table with the patients' results, by their id."
    ),
]
Budget = Annotated[
    float | None,
    typer.Option("--budget", metavar="B", help="The most to spend per patient, on average."),
]
CostWeight = Annotated[
    float | None,
    typer.Option(
        "--cost-weight", metavar="W", help="In place of a budget: minimise loss + W x cost."
    ),
]
Costs = Annotated[
    list[str] | None,
    typer.Option(
        "--cost", metavar="NAME=PRICE", help="A price in place of the spec's. May be repeated."
    ),
]
Loss = Annotated[
    str | None,
    typer.Option(
        "--loss",
        metavar="LOSS",
        help="log, squared or decision. Default: log, or squared for a continuous outcome.",
    ),
]
Threshold = Annotated[
    float | None,
    typer.Option(
        "--threshold",
        metavar="T",
        help="The risk, between 0 and 1, from which you would act.",
    ),
]
Recall = Annotated[
    float | None,
    typer.Option(metavar="R", help="In place of a threshold: the share of cases to find, as 0.9."),
]
Confidence = Annotated[
    float | None,
    typer.Option(metavar="C", help="Find at least --recall with this confidence, such as 0.95."),
]
Willingness = Annotated[
    float | None,
    typer.Option(
        metavar="MONEY", help="The most to pay for a unit of health in the spec's consequences."
    ),
]
Seed = Annotated[
    int,
    typer.Option(
        "--seed", metavar="N", min=0, max=2**32 - 1, help="The same seed gives the same result."
    ),
]
TrustPickle = Annotated[
    bool,
    typer.Option(
        "--trust-pickle",
        help="Also open a policy written by joblib.dump. Such a file can run code.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Firmness = Annotated[
    bool,
    typer.Option(
        "--firmness",
        help="Also say how firm the policy is, and what more patients might bring. It refits the "
        "policy 30 times.",
    ),
]
