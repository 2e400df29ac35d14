"""The overlap plot: could a patient like this have had the test, or gone without it?"""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from ...audit.audit import Audit
from ..style import ACCENT, NEUTRAL, styled
from ..text import plotly_text

OVERLAP_CAPTION = (
    "Patients by how often people like them had the test: above the line those who had it, below "
    "it those who did not. A pile at 0% with nothing above it is a group for whom the records "
    "cannot show what the test is worth."
)
_MOST_PANELS = 6
_PANEL_HEIGHT = 210


def overlap_figure(
    audit: Audit, decisions: Sequence[str] | None = None, *, columns: int = 2
) -> go.Figure:
    """A mirrored histogram for each named decision; by default for the first six."""
    verdicts = dict(zip(audit.decisions["decision"], audit.decisions["verdict"], strict=True))
    shown = list(verdicts)[:_MOST_PANELS] if decisions is None else list(decisions)
    columns = max(1, min(columns, len(shown)))
    rows = max(1, -(-len(shown) // columns))
    height = _PANEL_HEIGHT * rows + 110
    titles = [plotly_text(f"{name}: {verdicts[name]}", width=80 // columns) for name in shown]
    drawn = make_subplots(rows, columns, subplot_titles=titles, vertical_spacing=85 / height)
    for position, name in enumerate(shown):
        row, column = divmod(position, columns)
        place = {"row": row + 1, "col": column + 1}
        bins = audit.overlap[audit.overlap["decision"] == name]
        drawn.add_trace(_bars(bins, "tested", "Had the test", ACCENT, position == 0), **place)
        drawn.add_trace(_bars(bins, "untested", "Did not", NEUTRAL, position == 0), **place)
        drawn.update_yaxes(_count_axis(bins), title_text="" if column else "Patients", **place)
        if position >= len(shown) - columns:
            drawn.update_xaxes(title_text="Chance of having had the test", **place)
    drawn.update_layout(template=None, barmode="relative", bargap=0.08)
    drawn.update_xaxes(range=[0, 1], tickformat=".0%", dtick=0.25).update_annotations(font_size=13)
    return styled(drawn, height=height).update_layout(
        margin_t=85, legend={"yref": "container", "y": 1, "yanchor": "top"}
    )


def _bars(bins: pd.DataFrame, group: str, name: str, colour: str, in_legend: bool) -> go.Bar:
    return go.Bar(
        x=(bins["lower"] + bins["upper"]) / 2,
        y=bins[group] if group == "tested" else -bins[group],
        customdata=bins[[group, "lower", "upper"]],
        name=name,
        legendgroup=group,
        showlegend=in_legend,
        marker_color=colour,
        hovertemplate="%{customdata[0]:,} patients with a chance of %{customdata[1]:.0%} to "
        "%{customdata[2]:.0%}",
    )


def _count_axis(bins: pd.DataFrame) -> dict[str, Any]:
    """Counts on both sides of the line, with no minus sign."""
    above, below = int(bins["tested"].max()), int(bins["untested"].max())
    marks = [0, *(mark for mark in (above, -below) if abs(mark) > 0.15 * (above + below))]
    return {"tickvals": marks, "ticktext": [f"{abs(mark):,}" for mark in marks]}
