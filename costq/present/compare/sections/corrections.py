"""How far the corrections for biased records moved the main figures."""

import pandas as pd

from ....comparison.corrections import TESTING, VERIFICATION
from ....wording import listing
from ...measure_words import Words
from ...section import Section
from ..topic import Context, Switch, Topic

_BIASES = {TESTING: "testing that follows the outcome", VERIFICATION: "unverified outcomes"}
_COLUMNS = {
    "uncorrected": "Uncorrected, as it would be reported",
    "uncorrected_policy": "That policy, judged with the correction",
    "corrected": "Corrected",
}
_TITLE = "What the correction changed"


def corrections(context: Context, refit: bool) -> Section:
    evidence, words = context.evidence, context.words
    start = (
        f"The figures are corrected for {listing(_BIASES[own] for own in evidence.corrected_for)}."
    )
    if not refit:
        return Section(answer=start, caption="To see how far that moved them takes a second fit.")
    table = evidence.corrections()
    return Section(
        answer=f"{start} {_moves(table, words)}",
        tables={"The main figures, without and with the correction": _readable(table, words)},
        footnote="The uncorrected fit has the same folds, goal and prices. Its policy differs from "
        "the corrected one, so the middle column parts a wrong estimate from a worse policy.",
        downloads={"corrections": table.reset_index()},
    )


def _moves(table: pd.DataFrame, words: Words) -> str:
    """The two that moved most, for their size."""
    sizes = table["change"].abs() / table[["uncorrected", "corrected"]].abs().max(axis=1)
    moves = [
        f"“{words.axis(metric)}” from {before} to {after}"
        for metric in sizes.nlargest(2).index
        for before, after in [_written(table, metric, ["uncorrected", "corrected"], words)]
        if before != after
    ]
    return f"That moved {listing(moves)}." if moves else "That moved none of the main figures."


def _written(table: pd.DataFrame, metric: str, columns: list[str], words: Words) -> list[str]:
    size = table.loc[metric, "corrected"]
    return [words.figure(metric, table.loc[metric, column], size=size) for column in columns]


def _readable(table: pd.DataFrame, words: Words) -> pd.DataFrame:
    lines = [[words.axis(m), *_written(table, m, list(_COLUMNS), words)] for m in table.index]
    return pd.DataFrame(lines, columns=["Measure", *_COLUMNS.values()])


TOPIC = Topic(
    _TITLE,
    corrections,
    place=60,
    tab="Biases",
    applies=lambda evidence: bool(evidence.corrected_for),
    inputs=lambda context: [Switch("refit", "Fit again without the correction")],
    printed=lambda context: {_TITLE: corrections(context, refit=True)},
)
