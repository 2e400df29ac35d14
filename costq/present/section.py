"""One question about a comparison, answered. The dashboard and the report show the same ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup


@dataclass(frozen=True, kw_only=True)
class Section:
    """In reading order. All text is plain: whoever shows it escapes it."""

    answer: str
    figures: Mapping[str, go.Figure | Markup] = field(default_factory=dict)  # by what each shows
    caption: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by title, ready to read
    footnote: str = ""
    downloads: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file name, unrounded

    @property
    def is_html(self) -> bool:
        """With no Plotly figure, the whole of it can follow the budget slider."""
        return all(isinstance(drawn, Markup) for drawn in self.figures.values())
