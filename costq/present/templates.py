"""All HTML is made here, from the Jinja templates in assets/. Values are escaped."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from .text import NOTHING, Cell


@cache
def asset(name: str) -> str:
    return files("costq_assets").joinpath(name).read_text(encoding="utf-8")


def _cell(content: object) -> Markup:
    """An interval goes under its estimate, in smaller type."""
    if isinstance(content, Cell) and content.span:
        return Markup("{}<small>{}</small>").format(content.estimate, content.span)
    return Markup.escape(content)


def _hold_numbers(rows: pd.DataFrame) -> list[bool]:
    """Which columns to align as figures. A sign or a currency may come before the digits."""

    def is_figure(cell: object) -> bool:
        start = str(cell)[:3]
        return (
            isinstance(cell, Cell)
            or cell in ("", NOTHING)
            or (not start[:1].isalpha() and any(map(str.isdigit, start)))
        )

    return [all(map(is_figure, own)) for _, own in rows.items()]


_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FunctionLoader(asset),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    auto_reload=False,
)
_ENVIRONMENT.globals.update(cell=_cell, hold_numbers=_hold_numbers)


def render(template: str, /, **values: Any) -> str:
    return _ENVIRONMENT.get_template(template).render(values)


def macro(template: str, name: str, /, **values: Any) -> Markup:
    """A fragment, which another template takes as it is."""
    return Markup(getattr(_ENVIRONMENT.get_template(template).module, name)(**values))
