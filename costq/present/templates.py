"""All HTML is made here, from the Jinja templates in assets/. Values are escaped."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup


@cache
def asset(name: str) -> str:
    return files("costq_assets").joinpath(name).read_text(encoding="utf-8")


_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FunctionLoader(asset),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    auto_reload=False,
)


def render(template: str, /, **values: Any) -> str:
    return _ENVIRONMENT.get_template(template).render(values)


def macro(template: str, name: str, /, **values: Any) -> Markup:
    """A fragment, which another template takes as it is."""
    return Markup(getattr(_ENVIRONMENT.get_template(template).module, name)(**values))
