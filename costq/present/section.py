"""One question about a comparison, answered. The dashboard and the report show the same ones."""

from dataclasses import dataclass, field

import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True, kw_only=True)
class Section:
    """In reading order. All text is plain: whoever shows it escapes it."""

    answer: str
    figures: dict[str, go.Figure] = field(default_factory=dict)  # by what each shows; side by side
    caption: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # by title, ready to read
    footnote: str = ""
    downloads: dict[str, pd.DataFrame] = field(default_factory=dict)  # by file name, unrounded
