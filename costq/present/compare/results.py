"""The exhibits that compare policies: per 1,000, accuracy, paths, calibration, curves, groups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...comparison.bench import thousand_metrics
from ...comparison.breakdowns import EVERYONE, FEWEST_IN_GROUP, NO_ONE
from ...comparison.comparison import Comparison, Lineup
from ...comparison.scorecard import COUNTS, PATH, SAME, TEST, UNCLEAR, usual_metrics
from ...wording import listing
from .. import text
from ..measure_words import MARKS_CAPTION, Words, meaning, threshold_percent
from ..section import Section
from ..style import OTHER_PATHS
from . import figures
from .findings import mention

_MOST_PATHS = 7


def per_thousand(lineup: Lineup, reference: str, words: Words) -> Section:
    metrics, colours = (
        thousand_metrics(lineup.candidates),
        figures.policy_colours(lineup.candidates),
    )
    drawn = ["cost", *(["procedures_avoided", "cases_missed"] if lineup.binary else ["rmse"])]
    table, gaps, shown = (
        lineup.table(metrics),
        lineup.table(metrics, reference),
        lineup.table(drawn),
    )
    tests = [metric for metric in metrics if metric.startswith(TEST)]
    tables, compared = {}, [*tests, "spending"]
    if lineup.binary:
        thresholds = [threshold_percent(t) for t in Comparison(lineup).thresholds()]
        counts = words.grid(table, COUNTS).assign(**{"Risk threshold": thresholds})
        tables["Procedures and cases, per 1,000 patients"] = counts
        compared = ["spending", "procedures_avoided", "needless_procedures", "cases_missed"]
    tables["Tests and spending, per 1,000 patients"] = words.grid(table, [*tests, "spending"])
    tables[f"Differences from {mention(reference)}, per 1,000 patients"] = words.grid(
        gaps, compared
    )
    return Section(
        answer=in_whole_people(lineup.names[0], table.loc[lineup.names[0], "estimate"], words),
        figures={
            f"{words.axis(m)}, for each policy": figures.measure_bars(
                shown.xs(m, level="metric"), m, words, colours
            )
            for m in drawn
        },
        caption=f"{words.action_rule(lineup.criteria.action_rule)} Lines and brackets are 95% "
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


def accuracy(lineup: Lineup, reference: str, words: Words, metric: str) -> Section:
    """All of the paper's measures, with the paired differences in `metric` drawn."""
    metrics = usual_metrics(lineup.binary)
    table, gaps = lineup.table(metrics), lineup.table(metrics, reference)
    main = [m for m in metrics if "_at_" not in m and m != "r_squared"]
    tables = {
        "Loss, spending and accuracy": words.grid(table, [m for m in metrics if "_at_" not in m])
    }
    if lineup.binary:
        at_recalls = [m for m in metrics if "_at_" in m]
        tables["At 90% and 95% recall"] = words.grid(table, at_recalls)
        main = ["total_loss", "prediction_loss", "auc", "specificity_at_90", "specificity_at_95"]
    tables[f"Differences from {mention(reference)}"] = words.grid(gaps, main, table)
    dots = figures.difference_dots(
        gaps.xs(metric, level="metric"), metric, words, figures.policy_colours(lineup.candidates)
    )
    return Section(
        answer=_side_by_side(
            table.xs(metric, level="metric").loc[[lineup.names[0], reference]],
            gaps.loc[lineup.names[0], metric],
            metric,
            words,
        ),
        figures={f"Each policy's difference from {mention(reference)}": dots},
        caption=f"{meaning(metric)} The upright line is {mention(reference)}. An interval that "
        "crosses it cannot be told from it.",
        tables=tables,
        footnote=f"{MARKS_CAPTION} Every total loss uses one cost weight, "
        f"{text.number(lineup.criteria.cost_weight)}.{_pinned_warning(lineup)}",
        downloads={"measures": table.reset_index(), "measures-differences": gaps.reset_index()},
    )


def _side_by_side(both: pd.DataFrame, gap: pd.Series, metric: str, words: Words) -> str:
    size = both["estimate"].max()
    sides = [
        f"{words.figure(metric, v, size=size)} for {mention(n)}"
        for n, v in both["estimate"].items()
    ]
    if gap["verdict"] == SAME:
        return f"{words.title(metric)} is the same: {listing(sides)}."
    chance = "could be chance" if gap["verdict"] == UNCLEAR else "is more than chance"
    return (
        f"{words.title(metric)} is {listing(sides)}. The difference {chance}: its 95% interval "
        f"runs from {words.span(metric, gap, size=size)}."
    )


def _pinned_warning(lineup: Lineup) -> str:
    if not any(candidate.kind == "pinned" for candidate in lineup.candidates):
        return ""
    return " It suits the first policy, so judge pinned ones by loss and spending apart."


def internal_value(lineup: Lineup, words: Words) -> str:
    value = words.cell("total_loss", Comparison(lineup).internal_value())
    held_out = words.cell("total_loss", lineup.only([]).table(["total_loss"]).iloc[0])
    return (
        f"The paper's internal value estimate of total loss is {value}, beside the held-out "
        f"{held_out}. It judges the paper's own estimator at this cost weight, on the patients "
        "that it learned from, and tends to be too low. Rely on the held-out figure."
    )


def paths(lineup: Lineup, words: Words) -> Section:
    """Fixed panels are left out: their names say their paths."""
    table = Comparison(lineup.only(a.name for a in lineup.candidates if a.kind != "panel")).paths()
    shares = table["estimate"].unstack("metric", sort=False)
    own = shares.iloc[0].sort_values(ascending=False, kind="stable")
    # The first policy's paths count double, so that it is the best described.
    ranked = (shares.sum() + own).sort_values(ascending=False, kind="stable")
    shown = [metric for metric in shares if metric in ranked.index[:_MOST_PATHS]]
    drawn = shares[shown].rename(columns=lambda metric: metric.removeprefix(PATH))
    if len(shown) < len(ranked):
        drawn[OTHER_PATHS] = (1 - drawn.sum(axis=1)).clip(lower=0)
    tests = list(dict.fromkeys(test for candidate in lineup.candidates for test in candidate.tests))
    return Section(
        answer=f"The commonest path under {lineup.names[0]} is “{words.title(own.index[0])}”, for "
        f"{text.percent(own.iloc[0])} of patients.",
        figures={"The share of patients on each path": figures.path_bars(drawn, tests)},
        tables={"Share of patients who end on each path": words.grid(table, shown)},
        footnote="Each share is estimated on its own, so a row may not add up to exactly 100%. "
        "An interval is wide where the folds' policies take the same tests in another "
        "order." + (" Rarer paths are not listed." if len(shown) < len(ranked) else ""),
        downloads={"paths": table.reset_index()},
    )


def calibration(lineup: Lineup, reference: str, words: Words) -> Section:
    table, own = Comparison(lineup).calibration(), lineup.names[0]
    bins = table[table["policy"] == own]
    inside = int(bins["predicted"].between(bins["lower"], bins["upper"]).sum())

    def write(value: float) -> str:
        return text.percent(value, 1) if lineup.binary else text.number(value)

    rows = [
        [
            write(b.predicted),
            f"{write(b.observed)} ({write(b.lower)} to {write(b.upper)})",
            b.patients,
        ]
        for b in bins.itertuples()
    ]
    drawn = figures.calibration_figure(
        table[table["policy"].isin([own, reference])],
        words,
        figures.policy_colours(lineup.candidates),
        lineup.binary,
    )
    return Section(
        answer=f"In {inside} of {len(bins)} groups of patients, what {own} predicts agrees with "
        f"what happened, within chance. Where it predicts most, {rows[-1][0]}, the records show "
        f"{rows[-1][1]}.",
        figures={"Predicted against observed outcomes": drawn},
        caption="Patients are grouped by their final prediction. Points on the dotted line mean "
        "that it can be taken at its word. This rests on the model of who was tested.",
        tables={
            f"Calibration of {own}": pd.DataFrame(
                rows, columns=["Predicted", "Observed", "Records"]
            )
        },
        downloads={"calibration": table},
    )


def decision_curves(lineup: Lineup, words: Words, shown: Sequence[str]) -> Section:
    """The policies in `shown` are drawn; the download has them all."""
    table, own = Comparison(lineup).decision_curves(), lineup.names[0]
    useful = table[table["policy"] == own].set_index("threshold")["useful"]
    beats = f"clearly better than both sending everyone on to {words.procedure} and sending no one"
    answer = f"At no risk threshold is {own} {beats}."
    if len(run := _longest_run(useful)):
        low, high = (f"{100 * threshold:g}%" for threshold in run[[0, -1]])
        where = f"a risk threshold of {low}" if low == high else f"thresholds from {low} to {high}"
        answer = f"At {where}, {own} is {beats}."
    drawn = table[table["policy"].isin([*shown, EVERYONE, NO_ONE])]
    colours = figures.policy_colours(lineup.candidates)
    return Section(
        answer=answer,
        figures={"Net benefit by threshold": figures.decision_curve_figure(drawn, words, colours)},
        caption=f"{meaning('net_cases')} Higher is better; the price of tests is not counted. The "
        f"band is the 95% interval for {own}.",
        downloads={"decision-curves": table},
    )


def _longest_run(holds: pd.Series) -> pd.Index:
    runs = (~holds).cumsum()[holds]
    return runs.index[runs == runs.mode().iloc[0]] if len(runs) else runs.index


def groups(lineup: Lineup, reference: str, words: Words, column: str | None) -> Section:
    """By a `subgroups` column, or by fifths of the risk score."""
    table, name = Comparison(lineup).by_group(column), lineup.names[0]
    own, colours = table[table["policy"] == name], figures.policy_colours(lineup.candidates)
    metrics = ["procedures_done", "cases_found", "cases_missed"] if lineup.binary else ["mae"]
    grid = words.grid(own.set_index(["group", "metric"]), ["cost", *metrics])
    costs = own[own["metric"] == "cost"]
    grid.insert(1, "Patients", [f"{count:,}" for count in costs["patients"]])
    grid["Policy"] += np.where(costs["supported"], "", " †")
    by = "risk group" if column is None else words.spec.labels.get(column, column)
    drawn = table[table["policy"].isin([name, reference])]
    return Section(
        answer=_spread_of_spending(name, costs, words),
        figures={
            f"{words.axis(m)}, by {by}": figures.group_figure(drawn, m, words, colours)
            for m in ("cost", metrics[-1])
        },
        caption="One policy and one threshold serve every group. Counts are per 1,000 patients of "
        "the group." * lineup.binary,
        tables={f"{name} by {by}": grid.rename(columns={"Policy": "Group"})},
        footnote="† (a hollow dot): the tested patients do not stand for this group, because it "
        "was tested much more or less than like patients elsewhere, or has under "
        f"{FEWEST_IN_GROUP} patients. Do not rely on its figures." * (not costs["supported"].all()),
        downloads={"by-group": table},
    )


def _spread_of_spending(name: str, costs: pd.DataFrame, words: Words) -> str:
    known = costs[costs["supported"]].sort_values("estimate")
    doubtful = listing(costs.loc[~costs["supported"], "group"])
    caution = f" The records cannot show what {name} would do for {doubtful}." if doubtful else ""
    if len(known) < 2:
        return caution.strip() or "All patients are in one group."
    (low, least), (high, most) = known[["group", "estimate"]].to_numpy()[[0, -1]]
    if words.money(least) == words.money(most):
        return f"{name} spends {words.money(most)} per patient in each group.{caution}"
    return (
        f"Per patient, {name} spends from {words.money(least)} in “{low}” to {words.money(most)} "
        f"in “{high}”.{caution}"
    )
