"""`costq report`: the evidence for a policy, as one HTML file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..progress import stretch
from . import options
from .fitting import load_cohort, read_goal
from .outputs import check_output
from .terminal import progress_bar, show, warn

EXAMPLES = [
    "costq report men.csv --spec men.toml --budget 300 --out report.html",
    "costq report men.csv --spec men.toml --budget 300 --act-at 0.1 --out report.html",
    "costq report men.csv --spec men.toml --budget 300 --compare-budget 150 --out report.html",
]

Recall = Annotated[
    float | None,
    typer.Option(metavar="R", help="The share of cases that each policy must find, such as 0.9."),
]
ActAt = Annotated[
    float | None,
    typer.Option(
        metavar="RISK",
        help="In place of a recall: the risk from which the procedure is done. With neither, "
        "the policy's own threshold, or else a recall of 0.9.",
    ),
]
OtherBudgets = Annotated[
    list[float] | None,
    typer.Option(metavar="B", help="Also show the policy at this budget. May be repeated."),
]
OtherPolicies = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE.costq", help="Also show this saved policy. May be repeated."),
]
Patients = Annotated[
    float | None,
    typer.Option(metavar="N", help="Patients a year, for the budget impact. Default: 1,000."),
]
Ranges = Annotated[
    list[str] | None,
    typer.Option(
        "--range",
        metavar="NAME=LOW:HIGH",
        help='A range for the tornado, such as "cost: missed=5000:9000". May be repeated.',
    ),
]


def report(
    cohort: options.CohortFile,
    spec: options.SpecFile,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write the report.")],
    results: options.ResultsFile = None,
    budget: options.Budget = None,
    cost_weight: options.CostWeight = None,
    cost: options.Costs = None,
    loss: options.Loss = None,
    threshold: options.Threshold = None,
    recall: Recall = None,
    confidence: options.Confidence = None,
    willingness: options.Willingness = None,
    act_at: ActAt = None,
    compare_budget: OtherBudgets = None,
    compare_policy: OtherPolicies = None,
    patients: Patients = None,
    ranges: Ranges = None,
    firmness: options.Firmness = False,
    seed: options.Seed = 0,
    trust_pickle: options.TrustPickle = False,
) -> None:
    """Write a report that compares the policy with current practice and other choices.

    Give either --budget or --cost-weight. The report opens offline, prints, and holds no
    patient's row.
    """
    check_output(out, cohort, spec, results, *(compare_policy or []))
    from ..audit.findings import in_full
    from ..comparison.evidence import PRACTICE, Evidence
    from ..comparison.what_if import read_patients
    from ..engine.solving.action import read_action_rule
    from ..engine.solving.goal import amount
    from ..files import write_atomically
    from ..model import CostQ
    from ..policy.load import load_policy
    from ..present.advice import recommended
    from ..present.compare import findings
    from ..present.compare.totals import as_inputs
    from ..present.measure_words import Words, price_of
    from ..present.report.document import Request, render_report, with_other_methods

    records = load_cohort(cohort, spec, results)
    read_action_rule(records.schema, recall, act_at, confidence)
    finding: dict[str, Any] = {"recall": recall, "confidence": confidence}
    # Beside a threshold, the recall says only where the policies are compared.
    aim = {"loss": loss, "willingness": willingness, "threshold": threshold}
    aim |= finding if threshold is None else {}
    goal = read_goal(records, budget=budget, cost_weight=cost_weight, costs=cost, **aim)
    budgets = [amount(other, "--compare-budget") for other in compare_budget or []]
    spans = dict(map(_read_range, ranges or []))
    if spans and not records.spec.consequences:
        raise InputError("--range is for the tornado, which needs consequences in the spec.")
    patients = None if patients is None else read_patients(patients)
    saved: dict[str, Any] = {
        f"Saved {number}: {path.stem}": load_policy(path, trust_pickle=trust_pickle)
        for number, path in enumerate(compare_policy or [], start=1)
    }
    with progress_bar() as progress:
        model = CostQ(random_state=seed).fit(records, progress=stretch(progress, 0.0, 0.35))
        progress(0.35, "Comparing policies")
        policy = model.policy(**goal)
        pricing = {**aim, "costs": goal["costs"]}
        if cost_weight is not None:  # which set the spec's consequences aside, as a budget does not
            pricing["loss"] = policy.loss
        pinned = {
            f"COST-Q at {price_of(own, records.spec.currency)}": model.policy(budget=own, **pricing)
            for own in budgets
        }
        others = pinned | saved
        compared = model.compare(policy, others=others, methods=False, threshold=act_at, **finding)
        own = Evidence.of(compared)
        inputs = as_inputs(own, patients, spans)
        start, middle = (0.8, 0.9) if firmness else (0.4, 0.7)
        refitted = own.refitted(stretch(progress, 0.4, start)) if firmness else None
        evidence = with_other_methods(own, stretch(progress, start, middle))
        request = Request(inputs=inputs, refitted=refitted)
        page = render_report(evidence, request, stretch(progress, middle, 1.0))
        write_atomically(out, page.encode())
    warn(in_full(evidence.notes, records))
    advice = recommended(evidence)
    show(f"{advice.headline} {advice.reason}")
    show(f"{advice.detail} {advice.recall}".strip())
    show(findings.headline(evidence, PRACTICE, Words.of(policy)))
    show(f"\nWrote the report to {out}.")


def _read_range(written: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = written.rpartition("=")
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(
            f"--range is {written!r}. Write a name and two numbers: 'price: MRI=200:600'."
        ) from None
    return name, (low, high)
