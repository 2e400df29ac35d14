"""What follows a decision, as a spec or a call states it: a cost and a health value by cell."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from ..errors import InputError
from ..wording import did_you_mean, fold, quote

CELLS = ("found", "missed", "needless", "spared")  # ill and treated, ill and not, then the well
PARTS = ("cost", "health")
_LARGEST = 1e15
_EXAMPLE = '{"missed": {"cost": 5000}, "needless": {"cost": 800}}'


def read_cells(given: Any, place: str) -> dict[str, dict[str, float]]:
    """The cells and parts that are given, checked. `place` names them in an error."""
    return {
        cell: {
            part: _number(value, f"The {part} of {quote(cell)} in {place}")
            for part, value in _entries(parts, PARTS, f"{quote(cell)} in {place}").items()
        }
        for cell, parts in _entries(given, CELLS, place).items()
    }


def _entries(given: Any, known: Sequence[str], place: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(
            f"{place} is {quote(given)}, but must be a table with any of {', '.join(known)}. "
            f"Consequences are written like {_EXAMPLE}."
        )
    entries: dict[str, Any] = {}
    for written, value in given.items():
        name = fold(str(written))
        if name not in known:
            hint = did_you_mean(name, list(known), "keys")
            raise InputError(f"{place} has an unknown key {quote(written)}. {hint}")
        if name in entries:
            raise InputError(f"{place} has {quote(name)} twice. Keep one.")
        entries[name] = value
    return entries


def _number(value: Any, place: str) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= _LARGEST):
        raise InputError(
            f"{place} is {quote(value)}. Give a finite number, without quotes or currency."
        )
    return float(value)
