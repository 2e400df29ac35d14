"""The pieces that the schema is built from. Each writes one kind of value as JSON, and reads it.

Reading trusts nothing, and raises ValueError or its like. A file never chooses a class.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ...errors import InputError

_REQUIRED: Any = object()


@dataclass
class Store:
    """What the JSON points to."""

    floats: bytearray = field(default_factory=bytearray)
    integers: bytearray = field(default_factory=bytearray)
    objects: list[Any] | None = None  # the user's own models, which only a pickle can hold


@dataclass(frozen=True)
class Codec:
    write: Callable[[Any, Store], Any]
    read: Callable[[Any, Store], Any]
    kind: type | None = None  # the class of a record


@dataclass(frozen=True)
class Key:
    """A record's key that needs more said than its codec."""

    codec: Codec
    attribute: str | None = None  # where ours has another name than the key
    absent: Any = _REQUIRED  # the value for a file that lacks the key


def expect(stored: Any, *kinds: type) -> Any:
    if type(stored) not in kinds:
        raise ValueError(f"{stored!r:.40} stands where a {kinds[0].__name__} belongs")
    return stored


def _plain(kind: type, *also: type) -> Codec:
    return Codec(lambda value, _: kind(value), lambda stored, _: kind(expect(stored, kind, *also)))


def _array(member: str, dtype: str) -> Codec:
    def write(value: Any, store: Store) -> Any:
        elements = getattr(store, member)
        start = len(elements) // 8
        elements += value.astype(dtype).tobytes()
        return {"start": start, "shape": list(value.shape)}

    def read(stored: Any, store: Store) -> Any:
        start, shape = stored["start"], stored["shape"]
        elements = np.frombuffer(getattr(store, member), dtype)
        return elements[start : start + math.prod(shape)].reshape(shape).copy()

    return Codec(write, read)


def _keep_object(value: Any, store: Store) -> int:
    if store.objects is None:
        raise InputError(
            "This policy rests on your own estimator, or on a smoother that keeps patients' rows, "
            "and a policy file holds neither. Save it with joblib.dump(policy, path), and guard "
            "that file as you would the records."
        )
    store.objects.append(value)
    return len(store.objects) - 1


TEXT, FLAG, INTEGER, NUMBER = _plain(str), _plain(bool), _plain(int), _plain(float, int)
FLOATS, INTEGERS = _array("floats", "<f8"), _array("integers", "<i8")
OBJECT = Codec(_keep_object, lambda stored, store: (store.objects or [])[stored])


def optional(item: Codec) -> Codec:
    return Codec(
        lambda value, store: None if value is None else item.write(value, store),
        lambda stored, store: None if stored is None else item.read(stored, store),
    )


def many(item: Codec) -> Codec:
    """A tuple of any length."""
    return Codec(
        lambda values, store: [item.write(value, store) for value in values],
        lambda stored, store: tuple(item.read(one, store) for one in expect(stored, list)),
    )


def row(*items: Codec) -> Codec:
    """A tuple with one value of each kind."""
    return Codec(
        lambda values, store: [c.write(v, store) for c, v in zip(items, values, strict=True)],
        lambda stored, store: tuple(
            c.read(one, store) for c, one in zip(items, expect(stored, list), strict=True)
        ),
    )


def mapping(key: Codec, value: Codec) -> Codec:
    """A dict, as a list of pairs."""
    pairs = many(row(key, value))
    return Codec(
        lambda values, store: pairs.write(values.items(), store),
        lambda stored, store: dict(pairs.read(stored, store)),
    )


def record(kind: type, /, **described: Codec | Key) -> Codec:
    """A dataclass. The keywords are the file's keys, and stay whatever the fields are renamed."""
    keys = {name: own if isinstance(own, Key) else Key(own) for name, own in described.items()}
    attribute = {name: key.attribute or name for name, key in keys.items()}
    if unmatched := {own.name for own in fields(kind)} ^ set(attribute.values()):
        raise TypeError(f"{kind.__name__} and the policy file's schema differ on {unmatched}.")

    def write(value: Any, store: Store) -> Any:
        return {n: key.codec.write(getattr(value, attribute[n]), store) for n, key in keys.items()}

    def read(stored: Any, store: Store) -> Any:
        if unknown := expect(stored, dict).keys() - keys.keys():
            raise ValueError(f"it has an unknown part, {min(unknown)!r:.40}")
        values = {}
        for name, key in keys.items():
            given = name in stored or key.absent is _REQUIRED
            values[attribute[name]] = key.codec.read(stored[name], store) if given else key.absent
        return kind(**values)

    return Codec(write, read, kind)


def one_of(**records: Codec) -> Codec:
    """Any of several records, told apart by the key `kind`."""
    names = {codec.kind: name for name, codec in records.items()}

    def write(value: Any, store: Store) -> Any:
        name = names[type(value)]
        return {"kind": name, **records[name].write(value, store)}

    def read(stored: Any, store: Store) -> Any:
        rest = dict(expect(stored, dict))
        return records[rest.pop("kind")].read(rest, store)

    return Codec(write, read)
