"""What each policy does for 1,000 patients."""

import pandas as pd
from markupsafe import Markup

from ....comparison.evidence import (
    COUNTS,
    TEST,
)
from ....wording import listing
from ... import text
from ...measure_words import (
    MARKS_CAPTION,
    Words,
    lower_is_better,
    threshold_percent,
)
from ...pictures import Bar, Ruler, draw
from ...section import Section
from ..figures import (
    Colours,
    policy_colours,
)
from ..findings import mention
from ..topic import Context, Topic


def per_thousand(context: Context) -> Section:
    evidence, reference, words = context.evidence, context.reference, context.words
    metrics, colours = (
        evidence.thousand_metrics,
        policy_colours(evidence),
    )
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
        answer=in_whole_people(
            evidence.policies[0], table.loc[evidence.policies[0], "estimate"], words
        ),
        figures={
            f"{words.axis(m)}, for each policy": measure_bars(
                shown.xs(m, level="metric"), m, words, colours
            )
            for m in drawn
        },
        caption=f"{words.action_rule(evidence.action_rule)} Lines and brackets are 95% "
        "intervals. "
        "Each test's count is estimated on its own, so it can differ a little from the sum of the "
        "paths that hold it.",
        tables=tables,
        footnote=f"{MARKS_CAPTION} Each figure is estimated and rounded on its own.",
        downloads={"per-1000": table.reset_index(), "per-1000-differences": gaps.reset_index()},
    )


def in_whole_people(name: str, counts: pd.Series, words: Words) -> str:
    """From one policy's per-1,000 estimates."""
    orders = [
        f"{metric.removeprefix(TEST)} for {text.whole(count)}"
        for metric, count in counts.items()
        if metric.startswith(TEST) and round(count)
    ]
    spent = f"{listing(orders)}, at {words.money(counts['spending'])} in all"
    sentence = f"Of 1,000 patients, {name} orders {spent if orders else 'no test'}."
    if "cases_found" not in counts:
        return sentence
    done, found, missed = counts[["procedures_done", "cases_found", "cases_missed"]]
    return (
        f"{sentence} It sends {text.whole(done)} on to {words.procedure}, finds "
        f"{text.whole(found)} {words.cases(found)} and misses {text.whole(missed)}."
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


TOPIC = Topic("Per 1,000 patients", per_thousand, place=10, open_tables=1, follows=True)
