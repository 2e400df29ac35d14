"""`costq validate`: judge a saved policy on other records."""

from . import options
from .fitting import load_cohort
from .summary import show_summary, summary_record
from .terminal import notes_record, show_json, warn

EXAMPLES = ["costq validate men.costq other_hospital.csv --spec other_hospital.toml"]


def validate(
    policy: options.PolicyFile,
    cohort: options.CohortFile,
    spec: options.SpecFile,
    results: options.ResultsFile = None,
    as_json: options.AsJson = False,
    trust_pickle: options.TrustPickle = False,
) -> None:
    """Judge a saved policy, unchanged, on other records.

    The policy keeps its own prices. On the records that it was learned from, the figures would
    flatter it: use those from `costq fit` instead.
    """
    from ..evaluation import validation
    from ..policy.load import load_policy

    saved = load_policy(policy, trust_pickle=trust_pickle)
    records = load_cohort(cohort, spec, results)
    metrics = validation.validate(saved, records)
    notes = metrics.attrs["notes"]
    warn(notes)
    if as_json:
        show_json({**summary_record(saved, records, metrics), **notes_record(notes)})
    else:
        show_summary(saved, records, metrics, "On these records")
