"""Figures of the paper's experiments, from a study's results and their summary."""

from itertools import cycle

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

from ...comparison.evidence import ALWAYS_STOP
from ..style import CHART_CONFIG, NEUTRAL, SERIES, styled
from ..templates import render

MEASURES = {
    "total_loss": "Total loss",
    "regret": "Regret",
    "prediction_loss": "Prediction loss",
    "cost": "Mean cost per patient",
    "auc": "AUC",
}
SETTING_TITLES = {
    "A": "A: both models right",
    "B": "B: ordering model wrong",
    "C": "C: contrast model wrong",
    "D": "D: both models wrong",
}
_SYMBOLS = ("circle-open", "square-open", "diamond-open", "triangle-up-open", "triangle-down-open")
_BEST_LINE = {"color": NEUTRAL, "dash": "dash", "width": 1}


def violins(results: pd.DataFrame, measure: str = "total_loss") -> go.Figure:
    """One cohort's repetitions by method: a row of panels per setting, a column per size."""
    figure, panels = _panels(results, y_title=MEASURES[measure])
    colours = _colours(results)
    # Where it is worst in every panel it would only flatten the rest. The legend brings it back.
    means = results.pivot_table(measure, ["setting", "n"], "method")
    hidden = ALWAYS_STOP if measure != "auc" and (means.idxmax(axis=1) == ALWAYS_STOP).all() else ""
    for place, rows in panels:
        for method, runs in rows.groupby("method", sort=False):
            violin = go.Violin(
                y=runs[measure],
                visible="legendonly" if method == hidden else True,
                width=0.8,
                line={"color": colours[method], "width": 1},
                marker={"size": 3},
                points="all",
                pointpos=0,
                jitter=0.3,
                spanmode="hard",
                meanline_visible=True,
                hoveron="points",
                hovertemplate="%{y:.4f}",
                **_legend_entry(method, place),
            )
            figure.add_trace(violin, **place)
        if f"best_{measure}" in rows:
            _add_best(figure, place, rows[f"best_{measure}"].mean())
    return figure.update_xaxes(showticklabels=False, showgrid=False)


def loss_and_cost(summary: pd.DataFrame) -> go.Figure:
    """One cohort's total loss split into its parts. Lower and further left is better."""
    figure, panels = _panels(summary, y_title=MEASURES["prediction_loss"], x_title=MEASURES["cost"])
    colours = _colours(summary)
    for place, rows in panels:
        points = [
            (row.method, row.cost, row.prediction_loss, colours[row.method], symbol)
            for row, symbol in zip(rows.itertuples(), cycle(_SYMBOLS))
        ]
        if "best_cost" in rows:
            best = rows.iloc[0]
            points += [
                ("Best possible", best.best_cost, best.best_prediction_loss, NEUTRAL, "star-open")
            ]
        for name, cost, loss, colour, symbol in points:
            point = go.Scatter(
                x=[cost],
                y=[loss],
                mode="markers",
                marker={"color": colour, "size": 11, "symbol": symbol, "line": {"width": 2}},
                hovertemplate="Cost %{x:.4~g}<br>Prediction loss %{y:.4f}",
                **_legend_entry(name, place),
            )
            figure.add_trace(point, **place)
    return figure


def study_page(results: pd.DataFrame, summary: pd.DataFrame) -> str:
    """One HTML file, which opens offline, with every cohort's figures and means."""
    cohorts = {
        cohort: _section(rows, summary[summary["cohort"] == cohort])
        for cohort, rows in results.groupby("cohort", sort=False)
    }
    return render("study.html", cohorts=cohorts, plotly=get_plotlyjs(), config=CHART_CONFIG)


def _section(results: pd.DataFrame, summary: pd.DataFrame) -> tuple[dict[str, go.Figure], str]:
    loss = "total_loss" if "total_loss" in results else "prediction_loss"
    figures = {MEASURES[m]: violins(results, m) for m in (loss, "regret", "auc") if m in results}
    figures["Prediction loss against cost (means)"] = loss_and_cost(summary)
    for figure in figures.values():
        figure.update_layout(template="plotly_white")
    return figures, summary.drop(columns="cohort").to_html(
        index=False, border=0, na_rep="", float_format="{:.4f}".format
    )


def _panels(
    table: pd.DataFrame, *, y_title: str, x_title: str | None = None
) -> tuple[go.Figure, list[tuple[dict[str, int], pd.DataFrame]]]:
    """An empty figure, and each panel's place and rows."""
    settings, sizes = sorted(set(table["setting"])), sorted(set(table["n"]))
    if len(sizes) == 1:  # side by side reads better than one tall column
        layout = [[(setting, sizes[0]) for setting in settings]]
    else:
        layout = [[(setting, n) for n in sizes] for setting in settings]
    titles = [
        "<br>".join(filter(None, [SETTING_TITLES.get(setting), f"{n:,} patients"]))
        for row in layout
        for setting, n in row
    ]
    figure = make_subplots(
        len(layout),
        len(layout[0]),
        shared_xaxes="all" if x_title else False,
        shared_yaxes="all",
        subplot_titles=titles,
        horizontal_spacing=0.02,
        vertical_spacing=0.24 / len(layout),
    )
    height = 170 + 260 * len(layout)
    styled(figure, height=height).update_layout(
        margin={"t": 50, "r": 10},
        legend={
            "orientation": "h",
            "yanchor": "top",
            "y": -(60 if x_title else 15) / (height - 130),
        },
    )
    figure.update_annotations(font_size=12).update_yaxes(title_text=y_title, col=1)
    figure.update_xaxes(title_text=x_title, row=len(layout))
    return figure, [
        ({"row": r + 1, "col": c + 1}, rows)
        for r, row in enumerate(layout)
        for c, (setting, n) in enumerate(row)
        if len(rows := table[(table["setting"] == setting) & (table["n"] == n)])
    ]


def _colours(table: pd.DataFrame) -> dict[str, str]:
    return {method: SERIES[k % len(SERIES)] for k, method in enumerate(table["method"].unique())}


def _legend_entry(name: str, place: dict[str, int]) -> dict[str, object]:
    return {"name": name, "legendgroup": name, "showlegend": place == {"row": 1, "col": 1}}


def _add_best(figure: go.Figure, place: dict[str, int], level: float) -> None:
    figure.add_hline(level, line=_BEST_LINE, **place, **_legend_entry("Best possible", place))
