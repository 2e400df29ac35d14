"""What each policy does for 1,000 patients."""

import pandas as pd
from markupsafe import Markup

from ....comparison.evidence import COUNTS, TEST
from ...measure_words import MARKS_CAPTION, Words, lower_is_better, threshold_percent
from ...pictures import Bar, Ruler, draw
from ...section import Section
from ..figures import Colours, policy_colours
from ..findings import headline, mention
from ..topic import Context, Topic


def per_thousand(context: Context) -> Section:
    evidence, reference, words = context.evidence, context.reference, context.words
    metrics, colours = evidence.thousand_metrics, policy_colours(evidence)
    drawn = ["cost", *(["procedures_avoided", "cases_missed"] if evidence.binary else ["rmse"])]
    table, gaps, shown = (
        evidence.table(metrics),
        evidence.table(metrics, reference),
        evidence.table(drawn),
    )
    tests = [metric for metric in metrics if metric.startswith(TEST)]
    tables, compared = {}, [*tests, "spending"]
    if evidence.binary:
        thresholds = [threshold_percent(t) for t in evidence.thresholds()]
        counts = words.grid(table, COUNTS).assign(**{"Risk threshold": thresholds})
        tables["Procedures and cases, per 1,000 patients"] = counts
        compared = ["spending", "procedures_avoided", "needless_procedures", "cases_missed"]
    tables["Tests and spending, per 1,000 patients"] = words.grid(table, [*tests, "spending"])
    tables[f"Differences from {mention(reference)}, per 1,000 patients"] = words.grid(
        gaps, compared
    )
    return Section(
        answer=headline(evidence, reference, words),
        figures={
            f"{words.axis(m)}, for each policy": measure_bars(
                shown.xs(m, level="metric"), m, words, colours
            )
            for m in drawn
        },
        caption=f"{words.action_rule(evidence.action_rule)} Lines are 95% intervals.",
        tables=tables,
        footnote=f"{MARKS_CAPTION} Each figure is estimated and rounded on its own.",
        downloads={"per-1000": table.reset_index(), "per-1000-differences": gaps.reset_index()},
    )


def measure_bars(rows: pd.DataFrame, metric: str, words: Words, colours: Colours) -> Markup:
    """One measure; `rows` is indexed by policy."""
    size, ruler = rows["estimate"].median(), Ruler(0, rows["upper"].max())
    bars = [
        Bar(
            name,
            words.figure(metric, row["estimate"], size=size),
            ruler.at(row["estimate"]),
            colours[name],
            words.cell(metric, row),
            (ruler.at(row["lower"]), ruler.at(row["upper"])),
        )
        for name, row in rows.iterrows()
    ]
    better = f"{'lower' if lower_is_better(metric) else 'higher'} is better"
    return draw("bars", title=words.title(metric), subtitle=better, rows=bars)


TOPIC = Topic("Per 1,000 patients", per_thousand, place=10, follows=True)
