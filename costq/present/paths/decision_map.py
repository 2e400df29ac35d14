"""The decision map as a figure, and what it does and does not show."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from ...arrays import Floats
from ...evaluation.decision_map import Axis, DecisionMap, Regions
from ...evaluation.paths import Route
from ...wording import listing
from ..style import CLEAR, figure, path_colour, translucent
from ..text import plotly_text, with_unit

_SHORT_NAME = 20
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "x")


def map_figure(shown: DecisionMap, tests: Sequence[str]) -> go.Figure:
    x, y = (plotly_text(with_unit(axis.title, axis.unit), 42) for axis in (shown.x, shown.y))
    height = 400 + 22 * max(len(np.unique(shown.step)) - 2, 0)  # room for the legend
    drawn = figure(x=x, y=y, height=height, showlegend=True, legend={"itemsizing": "constant"})
    if shown.regions is None:
        _add_dots(drawn, shown, tests)
    else:
        _add_regions(drawn, shown, shown.regions, tests)
    return drawn.update_xaxes(zeroline=False).update_yaxes(zeroline=False)


def map_caption(shown: DecisionMap) -> str:
    """Plain, unescaped text."""
    dots = f"{len(shown.step):,}"
    dots = f"the {dots}" if len(shown.step) == shown.tested else f"{dots} of the {shown.tested:,}"
    patients = f"{dots} patients who had {shown.test}"
    if shown.regions is not None:
        pale = " Where the colour is pale, the records hardly support the advice."
        return (
            f"The colours are the policy itself: it reads nothing else. Dots are {patients}; the "
            f"most extreme are off the chart.{'' if shown.regions.supported.all() else pale}"
        )
    caption = f"Dots are {patients}, coloured by what the policy would do for each."
    if shown.unseen:
        caption += (
            f" Two axes cannot show all that it reads ({listing(shown.unseen, most=4)}), so "
            "neighbours can get different advice. Do not read a cut-off from this map."
        )
    return caption


def _step_name(step: Route, test: str) -> str:
    if not step:
        return "No test"
    if step[0] != test:
        return f"{step[0]} first instead"
    opening = test if len(test) <= _SHORT_NAME else "This test"
    return f"{opening}, then {step[1] if len(step) > 1 else 'stop'}"


def _add_regions(
    drawn: go.Figure, shown: DecisionMap, regions: Regions, tests: Sequence[str]
) -> None:
    for step in np.unique(regions.step).tolist():
        route, inside = shown.steps[step], regions.step == step
        name = plotly_text(_step_name(route, shown.test), 44)
        colour = path_colour(" > ".join(route), tests)
        drawn.add_heatmap(
            x=regions.x,
            y=regions.y,
            z=np.where(inside, regions.supported, np.nan).astype(np.float32),
            zmin=0,
            zmax=1,
            colorscale=[translucent(colour, 0.3), translucent(colour, 0.9)],
            showscale=False,
            hoverongaps=False,
            hovertemplate=f"<b>{name}</b><br>at %{{x:,.3~r}} and %{{y:,.3~r}}<extra></extra>",
        )
        key = {"color": colour, "symbol": "square", "size": 14}
        drawn.add_scatter(x=[None], y=[None], mode="markers", marker=key, name=name)
    drawn.add_scatter(
        x=shown.x.values,
        y=shown.y.values,
        mode="markers",
        marker={"color": "rgba(20, 32, 43, 0.35)", "size": 3},
        hoverinfo="skip",
        showlegend=False,
    )
    drawn.update_layout(legend={"itemclick": False, "itemdoubleclick": False})
    drawn.update_xaxes(range=regions.x[[0, -1]], gridcolor=CLEAR)
    drawn.update_yaxes(range=regions.y[[0, -1]], gridcolor=CLEAR)


def _add_dots(drawn: go.Figure, shown: DecisionMap, tests: Sequence[str]) -> None:
    x, y = shown.x.values, _spread_out(shown.y)
    for step in np.unique(shown.step).tolist():
        route, own = shown.steps[step], shown.step == step
        name = plotly_text(_step_name(route, shown.test), 44)
        drawn.add_scatter(
            x=x[own],
            y=y[own],
            mode="markers",
            name=f"{name} ({own.sum():,})",
            marker={
                "color": path_colour(" > ".join(route), tests),
                "symbol": _SYMBOLS[tests.index(route[-1])] if route else "circle",
                "size": 7 if route else 5,
                "opacity": 0.85,
            },
            hovertemplate=f"{name}<extra></extra>",
        )
    if shown.y.categories:
        labels = [plotly_text(label, 18) for label in shown.y.categories]
        drawn.update_yaxes(tickvals=list(range(len(labels))), ticktext=labels)
    elif len(levels := np.unique(shown.y.values)) <= 8:
        drawn.update_yaxes(tickvals=levels)
    drawn.update_xaxes(range=_without_wild(x)).update_yaxes(range=_without_wild(y))


def _spread_out(axis: Axis) -> Floats:
    """Dots on a few levels would hide each other, so each level becomes a band."""
    levels = np.unique(axis.values)
    if len(levels) > 8 and not axis.categories:
        return axis.values
    gap = np.diff(levels).min() if len(levels) > 1 and not axis.categories else 1.0
    return axis.values + gap * np.random.default_rng(0).uniform(-0.28, 0.28, len(axis.values))


def _without_wild(values: Floats) -> list[float] | None:
    """A range that one mistyped value cannot stretch, or None if there is no such value."""
    if not len(values):
        return None
    low, high = np.quantile(values, [0.01, 0.99])
    tame = values[(values >= low - (high - low)) & (values <= high + (high - low))]
    margin = 0.04 * np.ptp(tame)
    return (
        [tame.min() - margin, tame.max() + margin] if margin and len(tame) < len(values) else None
    )
