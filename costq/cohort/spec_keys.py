"""The spec's keys and the kind of value that each takes."""

import codecs
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ..errors import InputError
from ..wording import closest, did_you_mean, fold, quote, tidy
from .consequences import read_cells

Reader = Callable[[Any, str], Any]


def _wrong(place: str, value: object, wanted: str) -> InputError:
    return InputError(f"In the spec, {place} is {quote(value)}, but must be {wanted}.")


def _text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise _wrong(place, value, "text in quotes")
    return tidy(value)


def _name(value: Any, place: str) -> str:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str) or not tidy(value):
        raise _wrong(place, value, "one name in quotes")
    return tidy(value)


def _optional_name(value: Any, place: str) -> str | None:
    return None if isinstance(value, str) and not value else _name(value, place)


def _cell(value: Any, place: str) -> str:
    """A value as it might stand in the table."""
    if isinstance(value, bool) or type(value).__name__ == "bool":  # NumPy's too
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return f"{float(value):.15g}"
    return _text(value, place)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _several(read: Reader, *, at_least_one: bool = False) -> Reader:
    def read_all(value: Any, place: str) -> tuple[Any, ...]:
        items = list(value) if _is_list(value) else [value]
        if at_least_one and not items:
            raise InputError(f"In the spec, {place} is empty. List at least one.")
        return tuple(read(item, f"an entry of {place}") for item in items)

    return read_all


def _by_column(read: Reader) -> Reader:
    def read_all(value: Any, place: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _wrong(place, value, "a table with one entry for each column")
        return {_name(k, place): read(v, f"{quote(k)} in {place}") for k, v in value.items()}

    return read_all


def _flag(value: Any, place: str) -> bool:
    if not isinstance(value, bool):
        raise _wrong(place, value, "true or false, without quotes")
    return value


def _event(value: Any, place: str) -> str | tuple[str, ...] | None:
    if _is_list(value):
        return tuple(_several(_cell, at_least_one=True)(value, place))
    return _cell(value, place) or None


def _price(value: Any, place: str) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value < 1e100 or math.isnan(value):
        raise _wrong(place, value, "a finite number, zero or more, without quotes or currency")
    return float(value)


def _share(value: Any, place: str) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise _wrong(place, value, "a number between 0 and 1, without quotes: 0.12 for 12%")
    return float(value)


def _word_values(value: Any, place: str) -> dict[str, float]:
    if not isinstance(value, Mapping) or not value:
        raise _wrong(place, value, 'words with their numbers, such as { NEG = 0, "<LOD" = 0.05 }')
    values: dict[str, float] = {}
    for written, number in value.items():
        word = _cell(written, f"a word of {place}")
        is_number = isinstance(number, numbers.Real) and not isinstance(number, bool)
        if not is_number or not -1e30 < number < 1e30:
            raise _wrong(f"{quote(word)} of {place}", number, "a number, without quotes")
        if any(fold(word) == fold(other) and number != own for other, own in values.items()):
            raise InputError(f"In the spec, {place} gives {quote(word)} two numbers. Keep one.")
        values[word] = float(number)
    return values


def _decimal(value: Any, place: str) -> str:
    if not isinstance(value, str) or value not in (".", ","):
        raise _wrong(place, value, '"." or ","')
    return value


def _encoding(value: Any, place: str) -> str:
    name = _text(value, place)
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise _wrong(place, value, 'an encoding such as "utf-8" or "windows-1250"') from None
    return name


def _combine(value: Any, place: str) -> str:
    if not isinstance(value, str) or fold(value) not in ("first", "last"):
        raise _wrong(place, value, '"first" or "last"')
    return fold(value)


def _days(value: Any, place: str) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value < 1e6:
        raise _wrong(place, value, "a number of days, zero or more, without quotes")
    return float(value)


def _block(readers: dict[str, Reader], *required: str) -> Reader:
    def read_block(value: Any, place: str) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise _wrong(place, value, "a table with `{}` and `{}`".format(*required))
        keys = _read(value, readers, required, place)
        return {key: entry for key, entry in keys.items() if entry is not None}

    return read_block


_NAMES = _several(_name)
_TEST_KEYS: dict[str, Reader] = {
    "name": _name,
    "columns": _several(_name, at_least_one=True),
    "cost": _price,
    "harm": _price,
    "date": _optional_name,
    "requires": _NAMES,
    "not_after": _NAMES,
    "done_if": _by_column(_several(_cell, at_least_one=True)),
}


def _tests(value: Any, place: str) -> list[dict[str, Any]]:
    entries = list(value) if _is_list(value) else [value]
    if not all(isinstance(entry, Mapping) for entry in entries):
        raise _wrong(place, value, "one [[tests]] block for each test")
    tests = []
    for number, entry in enumerate(entries, 1):
        owner = f"test {quote(entry['name']) if 'name' in entry else number}"
        tests.append(_read(entry, _TEST_KEYS, ("name", "columns", "cost"), owner))
    spelling = {fold(test["name"]): test["name"] for test in tests}
    for test in tests:
        for key in test.keys() & {"requires", "not_after"}:
            test[key] = tuple(spelling.get(fold(name), name) for name in test[key])
    return tests


_KEYS: dict[str, Reader] = {
    "outcome": _name,
    "event": _event,
    "baseline": _several(_name, at_least_one=True),
    "tests": _tests,
    "missing": _several(_cell),
    "missing_by_column": _by_column(_several(_cell)),
    "prevalence": _share,
    "weight": _optional_name,
    **dict.fromkeys(("correct_for_testing", "correct_for_verification"), _flag),
    "values": _by_column(_word_values),
    "consequences": lambda value, place: read_cells(value, f"the spec's {place}"),
    "willingness": _price,
    "encoding": _encoding,
    "decimal": _decimal,
    "combine": _combine,
    "time": _optional_name,
    "window": _block({"from": _name, "days": _days}, "from", "days"),
    "results": _block(
        {"name": _name, "value": _name, "unit": _optional_name, "id": _optional_name},
        "name",
        "value",
    ),
    **dict.fromkeys(("order", "adjust_for", "categorical", "numeric", "subgroups"), _NAMES),
    **dict.fromkeys(("id", "risk_score", "sheet"), _optional_name),
    **dict.fromkeys(("title", "currency", "disease", "procedure"), _text),
    **dict.fromkeys(("labels", "units"), _by_column(_text)),
    **dict.fromkeys(("synthetic", "day_first"), _flag),
}


def read_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The spec's keys, checked and in the types that `Spec` holds."""
    if not isinstance(keys, Mapping):
        raise InputError(f"A spec is a table of keys and values, not {quote(keys)}.")
    return _read(keys, _KEYS, ("outcome", "baseline", "tests"), "")


def _read(
    keys: Mapping[str, Any], readers: dict[str, Reader], required: tuple[str, ...], owner: str
) -> dict[str, Any]:
    values = {}
    for written, value in keys.items():
        key = fold(str(written)).replace("-", "_").replace(" ", "_")
        if key not in readers:
            raise InputError(_unknown_key(key, list(readers), owner))
        if key in values:
            raise InputError(f"The spec sets `{key}` twice. Keep one.")
        if value is not None:
            values[key] = readers[key](value, f"`{key}` of {owner}" if owner else f"`{key}`")
    for key in required:
        if key not in values:
            raise InputError(f"The spec has no `{key}`{owner and ' for ' + owner}. Add it.")
    return values


def _unknown_key(key: str, known: list[str], owner: str) -> str:
    if owner and key in _KEYS:
        block = "the first [[tests]]" if owner.startswith("test") else "that block"
        return (
            f"In the spec, `{key}` stands under {owner}. Move it above {block}: "
            "TOML gives every later line to the block before it."
        )
    if fold(key) == "price" or (not owner and closest(key, known) is None and key in _TEST_KEYS):
        return f"The spec has an unknown key {quote(key)}. Each [[tests]] block takes " + (
            "`name`, `columns` and `cost`."
        )
    where = f" under {owner}" if owner else ""
    return f"The spec has an unknown key {quote(key)}{where}. {did_you_mean(key, known, 'keys')}"
