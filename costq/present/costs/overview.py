"""One policy at a glance: a sentence, four figures, its paths, and what it stands beside."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from ...cohort.spec import Spec
from ...evaluation.paths import PathShares, Route, whole_people
from ...wording import listing
from .. import style
from ..measure_words import threshold_percent
from ..text import (
    estimated_money,
    markdown,
    number,
    path_label,
    percent,
    plotly_text,
    whole,
    with_unit,
)

_MOST_BARS = 7
_LONGEST = 20  # characters


@dataclass(frozen=True)
class Measure:
    label: str
    write: Callable[[float], str]
    meaning: str

    def interval(self, row: pd.Series) -> str:
        return f"{self.write(row['lower'])} to {self.write(row['upper'])}"


def headline_measures(spec: Spec, binary: bool, currency: str) -> dict[str, Measure]:
    """By the scorecard's names."""
    cost = Measure(
        "Cost per patient",
        lambda amount: estimated_money(amount, currency),
        "Mean spending on tests. It is measured on other patients than those the budget was "
        "worked out on, so it can fall a little above or below the budget.",
    )
    return {"cost": cost, **(_binary_measures(spec) if binary else _continuous_measures(spec))}


def _binary_measures(spec: Spec) -> dict[str, Measure]:
    procedure, disease = spec.procedure or "the procedure", spec.disease or "the disease"
    return {
        "procedures_avoided": Measure(
            f"Spared {procedure}",
            whole,
            f"Of 1,000 patients, those whose final risk is too low to go on to {procedure}. The "
            "cases missed are among them.",
        ),
        "cases_missed": Measure(
            "Cases missed",
            whole,
            f"Of 1,000 patients, those who have {disease} and do not go on to {procedure}.",
        ),
        "auc": Measure(
            "Accuracy (AUC)",
            "{:.2f}".format,
            f"The chance that a patient with {disease} gets a higher final risk than one without. "
            "0.5 is a coin toss and 1 is perfect.",
        ),
    }


def _continuous_measures(spec: Spec) -> dict[str, Measure]:
    return {
        "tests": Measure("Tests per patient", "{:.2f}".format, "The mean number of tests."),
        "mae": Measure(
            with_unit("Mean error", spec.units.get(spec.outcome)),
            number,
            "How far the final prediction is from the outcome, on average.",
        ),
        "r_squared": Measure(
            "Variation explained",
            percent,
            "R squared: the share of the outcome's variance that the predictions account for.",
        ),
    }


def further_measures(binary: bool) -> dict[str, Measure]:
    losses = {
        "prediction_loss": Measure(
            "Prediction loss", _precise, "The loss that tests are ordered to keep low."
        ),
        "total_loss": Measure("Total loss", _precise, "Prediction loss + cost weight times cost."),
    }
    if not binary:
        return {
            "rmse": Measure(
                "Typical error (RMSE)",
                number,
                "Like the mean error, with large errors counting for more.",
            ),
            **losses,
        }
    return {
        "cases_found": Measure("Cases found", whole, "Of 1,000 patients."),
        "recall": Measure("Recall", percent, "The share of cases that are found."),
        "specificity": Measure("Specificity", percent, "The share of the others who are spared."),
        "tests": Measure("Tests per patient", "{:.2f}".format, "The mean number."),
        **losses,
    }


def _precise(value: float) -> str:
    return number(value, 4)


def people_by_path(shares: PathShares) -> dict[Route, int]:
    """Whole patients, who add up to 1,000."""
    counts = zip(shares.routes, whole_people(shares.overall, 1000).tolist(), strict=True)
    return {route: count for route, count in counts if count}


def sentence(
    spec: Spec,
    currency: str,
    people: Mapping[Route, int],
    figures: Mapping[str, float],
    threshold: float,
) -> str:
    """In Markdown, from one policy's paths and estimates."""
    orders = Counter(test for route, count in people.items() for test in route * count)
    have = [
        f"**{'all' if n == 1000 else n}** {'has' if n == 1 else 'have'} {markdown(test)}"
        for test, n in orders.most_common()
    ]
    cost = markdown(estimated_money(figures["cost"], currency))
    tests = f"{listing(have)}, at **{cost}** a patient" if have else "**none** has a test"
    if "cases_missed" not in figures:
        outcome = markdown(spec.labels.get(spec.outcome, spec.outcome))
        error = markdown(f"{number(figures['mae'])} {spec.units.get(spec.outcome, '')}")
        result = f"The prediction of “{outcome}” is then off by **{error}** on average."
    else:
        spared, missed = round(figures["procedures_avoided"]), figures["cases_missed"]
        result = (
            f"The **{1000 - spared:,}** whose risk is then "
            f"{threshold_percent(threshold, trim=True)} or more go on to "
            f"{markdown(spec.procedure or 'the procedure')}, and **{spared:,}** are spared it. "
            f"Of the {whole(figures['cases_found'] + missed)} with "
            f"{markdown(spec.disease or 'the disease')}, {_missed(missed)} missed."
        )
    return f"Of 1,000 patients, {tests}. {result}"


def _missed(cases: float) -> str:
    # A sample can show that misses are rare, never that there are none.
    return {0: "**fewer than 1** is", 1: "**1** is"}.get(round(cases), f"**{whole(cases)}** are")


def side_by_side(
    scores: pd.DataFrame, measures: Mapping[str, Measure], names: Mapping[str, str]
) -> pd.DataFrame:
    """Estimates as text, with a row for each policy in `names`."""
    estimates = scores["estimate"]
    columns = {
        measure.label: [measure.write(estimates[policy, metric]) for policy in names]
        for metric, measure in measures.items()
    }
    return pd.DataFrame({"Policy": list(names.values()), **columns})


def with_intervals(own: pd.DataFrame, measures: Mapping[str, Measure]) -> pd.DataFrame:
    rows = [
        (m.label, m.write(own.loc[metric, "estimate"]), m.interval(own.loc[metric]), m.meaning)
        for metric, m in measures.items()
    ]
    return pd.DataFrame(rows, columns=["Measure", "Estimate", "95% interval", "Meaning"])


def path_bars(routes: Mapping[Route, int], tests: list[str]) -> go.Figure:
    """A bar for each path, named above it so that long names cost it no width."""
    people = _commonest(routes)
    paths = sorted(people, key=lambda path: style.path_order(path, tests))
    names = [plotly_text(_bar_label(path, tests), width=56) for path in paths]
    row_height = 30 + 16 * max(name.count("<br>") + 1 for name in names)
    bars = [
        go.Bar(
            x=[people[path]],
            y=[row],
            orientation="h",
            width=16 / row_height,
            offset=0.5 - 20 / row_height,
            marker=style.path_marker(path, tests),
            text=[whole(people[path])],
            textposition="outside",
            constraintext="none",
            hovertemplate=f"{plotly_text(path_label(path), width=48)}<extra></extra>",
        )
        for row, path in enumerate(paths)
    ]
    beside = {"x": 0, "xanchor": "left", "yanchor": "bottom", "align": "left", "showarrow": False}
    return style.figure(
        x="Patients, of 1,000",
        height=row_height * max(len(paths), 3) + 56,
        annotations=[
            {"y": row + 0.5 - 19 / row_height, "text": name, **beside}
            for row, name in enumerate(names)
        ],
        xaxis={"range": [0, 1130], "dtick": 250, "tickformat": ","},
        yaxis={"visible": False, "range": [max(len(paths), 3) - 0.5, -0.5]},
        barmode="overlay",
        showlegend=False,
        margin={"t": 4},
    ).add_traces(bars)


def _bar_label(path: str, tests: list[str]) -> str:
    """In a path of several tests, long names are cut short if that keeps them apart."""
    if path in tests:
        return f"{path} only"
    short = {
        name: name if len(name) <= _LONGEST else f"{name[: _LONGEST - 3].rstrip()}…"
        for name in tests
    }
    if len(set(short.values())) < len(tests):
        return path_label(path)
    return path_label(" > ".join(short.get(name, name) for name in path.split(" > ")))


def _commonest(routes: Mapping[Route, int]) -> dict[str, int]:
    people = {" > ".join(route): count for route, count in routes.items()}
    if len(people) <= _MOST_BARS:
        return people
    common = sorted(people, key=lambda path: -people[path])[: _MOST_BARS - 1]
    shown = {path: people[path] for path in common}
    return shown | {style.OTHER_PATHS: 1000 - sum(shown.values())}
