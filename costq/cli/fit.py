"""`costq fit`: learn a policy from records and save it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options
from .fitting import fit_policy
from .outputs import check_output
from .summary import show_summary, summary_record
from .terminal import notes_record, progress_bar, show, show_json, warn

if TYPE_CHECKING:
    from ..comparison.evidence import Refitted

EXAMPLES = [
    "costq fit men.csv --spec men.toml --budget 100 --loss decision --recall 0.9 --out men.costq",
    "costq fit men.csv --spec men.toml --budget 300 --out men.costq",
    "costq fit men.csv --spec men.toml --budget 300 --cost MPS=400 --out men.costq --json",
    "costq fit men.csv --spec men.toml --budget 90 --loss decision --threshold 0.1 --out men.costq",
]
_HELD_OUT = (
    "The paths are those of the saved policy. For the other figures, each patient is judged under\n"
    "a policy learned without them."
)


def fit(
    cohort: options.CohortFile,
    spec: options.SpecFile,
    out: Annotated[Path, typer.Option(metavar="FILE.costq", help="Where to save the policy.")],
    results: options.ResultsFile = None,
    budget: options.Budget = None,
    cost_weight: options.CostWeight = None,
    cost: options.Costs = None,
    loss: options.Loss = None,
    threshold: options.Threshold = None,
    recall: options.Recall = None,
    confidence: options.Confidence = None,
    willingness: options.Willingness = None,
    firmness: options.Firmness = False,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
) -> None:
    """Learn a testing policy from records and save it.

    Give either --budget or --cost-weight; with consequences in the spec, neither is needed. The
    figures printed are estimated on patients who took no part in the fitting. The policy file
    holds no patient's row.
    """
    check_output(out, cohort, spec, results)
    model, policy, notes = fit_policy(
        cohort,
        spec,
        results,
        budget=budget,
        cost_weight=cost_weight,
        costs=cost,
        loss=loss,
        threshold=threshold,
        recall=recall,
        confidence=confidence,
        willingness=willingness,
        seed=seed,
    )
    from ..comparison.evidence import Evidence
    from ..present.advice import recommended
    from ..present.firmness import MEANING, cohort_sentence, curve_sentence
    from ..present.measure_words import Words

    metrics = model.evaluate(policy)
    evidence = Evidence.of(model.compare(policy, methods=False))
    answer, said = evidence.answer(), recommended(evidence)
    policy.save(out)
    found = [note for note in (*metrics.attrs["notes"], *answer.notes) if note not in policy.notes]
    warn(found)
    refitted = None
    if firmness:
        with progress_bar() as progress:
            refitted = evidence.refitted(progress)
    if as_json:
        record = summary_record(policy, model.cohort_, metrics)
        parts = ("kind", "name", "budget", "cost", "sure", "simpler", "metric")
        record["answer"] = {part: getattr(answer, part) for part in parts}
        record |= _firmness_record(refitted) if refitted else {}
        show_json(
            {**record, "seed": seed, "policy_file": str(out), **notes_record([*notes, *found])}
        )
    else:
        show_summary(policy, model.cohort_, metrics, "Held out")
        show(f"\n{_HELD_OUT}\n\nWhat we would advise: {said.headline} {said.reason}")
        if refitted:
            words = Words.of(policy)
            show(f"\n{cohort_sentence(refitted.firmness, words)} {MEANING}")
            show(f"\n{curve_sentence(refitted, words)}")
        show(f"\nSaved the policy to {out}, as you asked for it.")


def _firmness_record(refitted: "Refitted") -> dict[str, Any]:
    own = refitted.firmness
    shares = {name: getattr(own, name) for name in ("refits", "same_path", "same_action")}
    return {
        "firmness": {**shares, "steps": own.steps.reset_index().to_dict("records")},
        "learning_curve": refitted.curve.reset_index().to_dict("records"),
    }
