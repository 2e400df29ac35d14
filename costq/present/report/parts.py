"""The report's parts that are not comparisons: question, records, policy, limits, provenance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...audit.testing_notes import ASSUMPTION
from ...comparison.evidence import Evidence
from ...notes import gravest_first
from ...policy.facts import facts_of
from ...wording import listing
from .. import text
from ..cohort.overlap import OVERLAP_CAPTION, overlap_figure
from ..goal_words import CELL_NAMES, aim, limit
from ..measure_words import Words, meaning, price_of
from ..section import Section

_FEWEST_ON_PATTERN = 5  # a rarer pattern's outcomes could be traced to a patient
_MOST_LINES = 16
_MOST_PANELS = 6
_DECISION_LOSS = (
    "Missed cases and needless procedures, weighed against each other by the threshold."
)
_BUDGET_NOTE = (
    "The budget is an average, kept to on the patients that the policy learned from. Spending in "
    "this report is estimated on other patients, so it can be higher or lower."
)


@dataclass(frozen=True)
class RecordsPart:
    section: Section
    support: Section
    in_brief: str


def question(evidence: Evidence) -> str:
    spec, facts = evidence.spec, facts_of(evidence.policy)
    baseline = listing((spec.labels.get(name, name) for name in spec.baseline), most=8)
    return (
        f"Which of {listing(evidence.tests)} should each patient have, and in what order, to "
        f"{aim(facts)}, {limit(facts)}? Known before any test: {baseline}."
    )


def records(evidence: Evidence) -> RecordsPart:
    """The audit, without the columns' ranges, which may be single cells."""
    found = evidence.audit()
    flow = found.rows[["step", "rows"]].assign(rows=found.rows["rows"].map(text.whole))
    section = Section(
        answer=f"{found.headline} {found.order}",
        tables={
            "Patient flow": flow.set_axis(["Rows", "Number"], axis=1),
            "The tests that patients had": _patterns(found.patterns),
            "Columns": _columns(found.columns, len(evidence.cohort)),
        },
    )
    drawn = found.decisions["decision"].head(_MOST_PANELS).tolist()
    some = f" The first {len(drawn)} decisions are drawn." * (len(found.decisions) > len(drawn))
    support = Section(
        answer=found.verdict,
        figures={"Overlap": overlap_figure(found, drawn)} if len(found.overlap) else {},
        caption=OVERLAP_CAPTION + some,
        tables={"Each decision to order a test": _decisions(found.decisions)},
        footnote="Tested patients are weighted to stand for everyone. Uneven weights make them "
        "count for fewer, the effective number; a clipped weight was too large and was capped.",
    )
    return RecordsPart(section, support, f"{section.answer} {found.verdict}")


def _columns(columns: pd.DataFrame, rows: int) -> pd.DataFrame:
    counts = columns[["filled", "blank"]]
    counts = counts.assign(untested=rows - counts.sum(axis=1)).map(text.whole)
    table = columns[["column", "role", "read_as"]].join(counts)
    return table.set_axis(["Column", "Role", "Read as", "Filled", "Blank", "Not tested"], axis=1)


def _patterns(patterns: pd.DataFrame) -> pd.DataFrame:
    common = patterns[patterns["patients"] >= _FEWEST_ON_PATTERN].head(_MOST_LINES)
    if 0 < patterns["patients"].sum() - common["patients"].sum() < _FEWEST_ON_PATTERN:
        common = common.iloc[:-1]  # or the few pooled patients' outcomes follow by subtraction
    column, title = (
        ("events", "Cases") if "events" in patterns else ("mean_outcome", "Mean outcome")
    )
    rows: list[list[Any]] = [
        [text.path_label(row["path"]), row["patients"], row["share"], text.number(row[column])]
        for _, row in common.iterrows()
    ]
    if len(rare := patterns.drop(common.index)):
        rows.append(["Other patterns", rare["patients"].sum(), rare["share"].sum(), ""])
    lines = [[path, text.whole(n), text.percent(share), last] for path, n, share, last in rows]
    return pd.DataFrame(lines, columns=["Tests, in order", "Patients", "Share", title])


def _decisions(decisions: pd.DataFrame) -> pd.DataFrame:
    why = decisions["reason"].map(lambda reason: f": {reason}" if reason else "")
    table = {
        "Decision": decisions["decision"],
        "Patients": decisions["patients"].map(text.whole),
        "Effective": decisions["effective_patients"].map(int).map(text.whole),
        "Clipped": decisions["clipped"].map(text.whole),
        "Verdict": decisions["verdict"].map(str.capitalize) + why,
    }
    return pd.DataFrame(table)


def prices(evidence: Evidence, words: Words, *, illustrative: bool = False) -> Section:
    policy, rows = evidence.policy, []
    for test in words.spec.tests:
        limits = [f"needs {listing(test.requires)} first"] * bool(test.requires)
        limits += [f"not after {listing(test.not_after)}"] * bool(test.not_after)
        price = price_of(policy.costs[test.name], words.currency)
        rows.append([test.name, price, ", ".join(test.columns), "; ".join(limits)])
    table = pd.DataFrame(rows, columns=["Test", "Price", "Results", "Order"])
    tables = {"": table if table["Order"].any() else table.drop(columns="Order")}
    if policy.consequences:
        title = "What follows, for one patient" + " (illustrative values)" * illustrative
        tables[title] = _consequences(policy.consequences, policy.harms, words)
    facts = facts_of(policy)
    return Section(
        answer=f"Tests are ordered so as to {aim(facts)}, {limit(facts)}.",
        tables=tables,
        footnote="" if policy.budget is None else _BUDGET_NOTE,
    )


def _consequences(
    cells: Mapping[str, Mapping[str, float]], harms: Mapping[str, float], words: Words
) -> pd.DataFrame:
    rows = [
        [CELL_NAMES[cell], price_of(own["cost"], words.currency), f"{own['health']:g}"]
        for cell, own in cells.items()
    ]
    rows += [[f"Having {test}", "", f"{-harm:g}"] for test, harm in harms.items() if harm]
    return pd.DataFrame(rows, columns=["Patient", "Cost", "Health"])


def limits(evidence: Evidence, words: Words) -> list[str]:
    outcome = (
        "Every policy is read with this study's risk models and one rule for acting. The records "
        f"do not say who really went on to {words.procedure}, so current practice means today's "
        "tests, not today's decisions."
        if evidence.binary
        else "Every policy, current practice included, is read with this study's prediction models."
    )
    return [
        *gravest_first(evidence.notes),
        ASSUMPTION,
        outcome,
        "Time is left out: nothing is discounted, and waiting for a result costs nothing."
        if evidence.policy.consequences
        else "Only tests are priced: not procedures, treatment, delay or missed cases.",
        "Each policy was learned anew without each part of the records, and judged on that part. "
        "Paths are the final policy's, so spending can differ a little from what they imply.",
        "The intervals cover chance, and how much the learned policy varies. They do not cover a "
        "wrong assumption, and are not widened for the number of comparisons.",
        "AUC and calibration rest on the model of who was tested. The other measures have a second "
        "safeguard, and hold if either that model or a model of the missing results is right.",
        "These are past records. Another hospital's patients may differ: validate the saved policy "
        "on their records before relying on it there.",
    ]


def terms(evidence: Evidence, words: Words) -> dict[str, str]:
    """The report's technical words, each in a sentence or two."""
    measures = (
        {"AUC": "auc", "Recall": "recall", "Specificity": "specificity", "G-mean": "g_mean"}
        if evidence.binary
        else {"RMSE": "rmse"}
    )
    if evidence.binary:
        measures["Net benefit"] = "net_cases"
    if evidence.consequences:
        measures["Net monetary benefit"] = "net_monetary_benefit"
    loss = _DECISION_LOSS if words.loss == "decision" else meaning("prediction_loss")
    return {
        words.loss_name.capitalize(): f"{loss} Lower is better.",
        "Cost weight": "The rise in that loss which is worth one unit of money saved per patient.",
        "Total loss": meaning("total_loss"),
        **{name: meaning(metric) for name, metric in measures.items()},
        "Held out": "Estimated on patients whom the policy had not learned from.",
        "95% interval": "The values that the records leave plausible. In tables it stands in "
        "small type under the estimate.",
    }


def provenance(evidence: Evidence) -> dict[str, str]:
    origin = evidence.provenance
    own = [f"{role}: {learner}" for role, learner in origin.learners.items()]
    judged = {**vars(evidence.action_rule), "cost_weight": float(evidence.cost_weight)}
    return {
        "COST-Q version": origin.version,
        "Method": "; ".join([origin.method, *own]),
        "Seed": str(origin.seed),
        "Folds": f"{origin.folds} for fitting, {origin.evaluation_folds} held out",
        "Policy": _keywords(origin.goal),
        "Judged at": _keywords(judged),
        "Data digest (SHA-256)": origin.cohort_digest,
    }


def _keywords(given: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in given.items() if value is not None)
