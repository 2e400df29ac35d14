"""All HTML is made here, from the Jinja templates in assets/. Values are escaped."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

_WITH_INTERVAL = re.compile(r"(.*\d.*) \((.*\d.* to .+)\)")
_STARTS_AS_A_NUMBER = re.compile(r"[^\w\s]{0,2}\d|same$|n/a$|$")


@cache
def asset(name: str) -> str:
    return files("costq_assets").joinpath(name).read_text(encoding="utf-8")


def _cell(content: object) -> Markup:
    """An interval goes under its estimate, in smaller type."""
    if match := _WITH_INTERVAL.fullmatch(str(content)):
        return Markup("{}<small>{}</small>").format(*match.groups())
    return Markup.escape(content)


def _hold_numbers(rows: pd.DataFrame) -> list[bool]:
    return [all(_STARTS_AS_A_NUMBER.match(str(cell)) for cell in own) for _, own in rows.items()]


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
