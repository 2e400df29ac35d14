"""Settings as the parameters of a link, or as plain data. What was shared must keep working."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from .settings import CONFIDENCE, GOALS, HEALTH, HIGHEST_AMOUNT, RISK, SPARE, PageSettings

Readers = dict[str, Callable[[str], dict[str, Any]]]  # by parameter: the settings that it changes
_LOSSES = ("log", "squared", "decision")


def to_link(settings: PageSettings, opening: PageSettings) -> dict[str, str]:
    """Only what bears on the policy."""
    link = {"goal": settings.goal, "prices": _written(*settings.prices)}
    if settings.has_budget:
        link["budget"] = _written(settings.budget)
    if settings.currency != opening.currency:
        link["currency"] = "none"
    if settings.goal == HEALTH:
        willingness = "none" if settings.willingness is None else _written(settings.willingness)
        return link | {
            "later_costs": _written(*settings.later_costs),
            "health": _written(*settings.health),
            "harms": _written(*settings.harms),
            "willingness": willingness,
        }
    if not settings.by_budget:
        link["cost_weight"] = _written(settings.cost_weight)
    if settings.goal == RISK and settings.loss != opening.loss:
        link["loss"] = settings.loss
    if not settings.by_recall or link.get("loss") == "decision":
        link["threshold"] = _written(settings.threshold)
    if settings.by_recall and (settings.recall != opening.recall or "threshold" in link):
        link["recall"] = _written(settings.recall)
    if settings.by_recall and settings.confident:
        link["confidence"] = _written(CONFIDENCE)
    return link


def from_link(
    link: Mapping[str, str], opening: PageSettings, *, binary: bool
) -> tuple[PageSettings, list[str]]:
    """The settings that a link asks for, and the names of its parts that made no sense."""
    settings, refused, readers = opening, [], _readers(opening, binary)
    for name, read in readers.items():
        try:
            settings = replace(settings, **read(link[name])) if name in link else settings
        except ValueError:
            refused.append(name.replace("_", " "))
    if "goal" not in link and link.keys() & readers.keys():  # then the loss alone says the goal
        decides = settings.loss == "decision" and not settings.by_recall
        settings = replace(settings, goal=SPARE if decides else RISK)
        settings = replace(settings, loss=opening.loss) if decides else settings
    return replace(settings, capped=settings.goal == HEALTH and "budget" in link), refused


def to_plain(settings: PageSettings) -> dict[str, Any]:
    """Every setting, ready for JSON. The names are a stored format too."""
    return asdict(settings)


def from_plain(
    plain: Mapping[str, Any], opening: PageSettings, *, binary: bool
) -> tuple[PageSettings, list[str]]:
    """As `from_link`. What is missing keeps its opening value, and what is unknown is ignored."""
    settings, refused, readers = opening, [], _readers(opening, binary)
    for name in [name for name in vars(opening) if name in plain]:
        try:
            settings = replace(settings, **{name: _checked(name, plain[name], opening, readers)})
        except (ValueError, TypeError, OverflowError):
            refused.append(name.replace("_", " "))
    return settings, refused


def _checked(name: str, value: Any, opening: PageSettings, readers: Readers) -> Any:
    if name == "currency":
        return _one_of(value, (opening.currency, ""))
    if name in readers:
        several = value if isinstance(value, list | tuple) else [value]
        written = (
            value if isinstance(value, str) else "none" if value is None else _written(*several)
        )
        return readers[name](written)[name]
    fits = {
        "inputs": lambda: _holds(value, str | int | float),
        "pins": lambda: _holds(value, dict) and all(_holds(link, str) for link in value.values()),
    }
    if not (fits[name]() if name in fits else isinstance(value, bool)):
        raise ValueError(name)
    return value


def _holds(value: object, kind: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(own, kind) for own in value.values())


def _readers(opening: PageSettings, binary: bool) -> Readers:
    tests, cells = len(opening.prices), len(opening.health)
    return {
        "goal": lambda v: {"goal": _one_of(v, GOALS if binary else (RISK,))},
        "prices": lambda v: {"prices": _several(v, tests)},
        "budget": lambda v: {"budget": _within(v)},
        "cost_weight": lambda v: {"cost_weight": _within(v), "by_budget": False},
        "currency": lambda v: {"currency": _one_of(v, ("none",)) and ""},
        "loss": lambda v: {"loss": _one_of(v, _LOSSES if binary else ("squared",))},
        "threshold": lambda v: {"threshold": round(_within(v, 0.01, 0.99), 2), "by_recall": False},
        "recall": lambda v: {"recall": round(_within(v, 0.5, 0.99), 2), "by_recall": True},
        "confidence": lambda v: {"confident": bool(_within(v, CONFIDENCE, CONFIDENCE))},
        "later_costs": lambda v: {"later_costs": _several(v, cells, -HIGHEST_AMOUNT)},
        "health": lambda v: {"health": _several(v, cells, -HIGHEST_AMOUNT)},
        "harms": lambda v: {"harms": _several(v, tests)},
        "willingness": lambda v: {"willingness": None if v == "none" else _within(v)},
    }


def _written(*values: float) -> str:
    return "_".join(f"{value:.12g}" for value in values)


def _several(written: str, count: int, least: float = 0) -> tuple[float, ...]:
    values = tuple(_within(value, least) for value in written.split("_"))
    if len(values) != count:
        raise ValueError(written)
    return values


def _within(written: str, least: float = 0, most: float = HIGHEST_AMOUNT) -> float:
    if not least <= float(written) <= most:
        raise ValueError(written)
    return float(written)


def _one_of(written: str, choices: tuple[str, ...]) -> str:
    return choices[choices.index(written)]
