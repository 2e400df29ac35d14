"""The share of patients on each path, under each policy."""

from collections.abc import Sequence

import pandas as pd
from markupsafe import Markup

from ....comparison.evidence import (
    PATH,
)
from ... import text
from ...pictures import Band, Stack, stacked
from ...section import Section
from ...style import OTHER_PATHS, path_order
from ..topic import Context, Topic

_MOST_PATHS = 7


def paths(context: Context) -> Section:
    """Fixed panels are left out: their names say their paths."""
    evidence, words = context.evidence, context.words
    table = evidence.only(own.name for own in evidence.entries if own.kind != "panel").paths()
    shares = table["estimate"].unstack("metric", sort=False)
    own = shares.iloc[0].sort_values(ascending=False, kind="stable")
    # The first policy's paths count double, so that it is the best described.
    ranked = (shares.sum() + own).sort_values(ascending=False, kind="stable")
    shown = [metric for metric in shares if metric in ranked.index[:_MOST_PATHS]]
    drawn = shares[shown].rename(columns=lambda metric: metric.removeprefix(PATH))
    if len(shown) < len(ranked):
        drawn[OTHER_PATHS] = (1 - drawn.sum(axis=1)).clip(lower=0)
    tests = list(dict.fromkeys(test for entry in evidence.entries for test in entry.tests))
    return Section(
        answer=f"The commonest path under {evidence.policies[0]} is "
        f"“{words.title(own.index[0])}”, for "
        f"{text.percent(own.iloc[0])} of patients.",
        figures={"The share of patients on each path": path_bars(drawn, tests)},
        tables={"Share of patients who end on each path": words.grid(table, shown)},
        footnote="Each share is estimated on its own, so a row may not add up to exactly 100%. "
        "An interval is wide where the folds' policies take the same tests in another "
        "order." + (" Rarer paths are not listed." if len(shown) < len(ranked) else ""),
        downloads={"paths": table.reset_index()},
    )


def path_bars(shares: pd.DataFrame, tests: Sequence[str]) -> Markup:
    """`shares` is policies x paths."""
    ordered = sorted(shares, key=lambda path: path_order(path, tests))
    stacks = [
        Stack(name, "", own.tolist(), [text.percent(share) for share in own])
        for name, own in shares[ordered].iterrows()
    ]
    return stacked("Paths", "share of patients", [Band.of_path(p, tests) for p in ordered], stacks)


TOPIC = Topic("Paths", paths, place=60)
