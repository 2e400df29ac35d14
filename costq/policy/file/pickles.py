"""Policies in pickles, which can hold a user's own models, and run code when opened.

A pickle holds the schema's JSON and names only `costq._unpickle_policy`. Those of the first release
hold its dataclasses, which are read as bare attributes and laid out as version 1 of the file.
"""

import bz2
import gzip
import io
import json
import lzma
import zlib
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from joblib.numpy_pickle import NumpyUnpickler

import costq

from ..fitted import FittedPolicy
from .archive import check_version, described
from .codecs import FLOATS, INTEGERS, OBJECT, Store
from .migrations import VERSION, migrated
from .schema import POLICY

_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {  # by the first bytes of joblib's formats
    b"\x78": zlib.decompress,
    b"\x1f\x8b": gzip.decompress,
    b"BZ": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
    b"\x5d\x00": lzma.decompress,
    b"\x04\x22\x4d\x18": lambda packed: import_module("lz4.frame").decompress(packed),
}
_STILL_OURS = ("_unpickle_policy", "LocalPolynomial", "NadarayaWatson")
_CACHED = ("usual_rules", "_layout", "_tables")  # attributes that were worked out on first use


def taken_apart(fitted: FittedPolicy) -> tuple[Any, ...]:
    """The arguments of `put_together`."""
    store = Store(objects=[])
    text = described(fitted, store)
    return VERSION, text, bytes(store.floats), bytes(store.integers), store.objects


def put_together(
    version: int, text: str, floats: bytes, integers: bytes, objects: list[Any]
) -> FittedPolicy:
    check_version(version, "The pickled policy")
    store = Store(bytearray(floats), bytearray(integers), objects)
    fitted: FittedPolicy = POLICY.read(migrated(json.loads(text), version), store)
    return fitted


def unpickled(packed: bytes) -> object:
    """What `joblib.dump` or `pickle.dump` wrote: a policy, if it was one."""
    for start, decompress in _DECOMPRESSORS.items():
        if packed.startswith(start):
            packed = decompress(packed)
            break
    found = _Unpickler("", io.BytesIO(packed), ensure_native_byte_order=True).load()
    if not isinstance(found, _Attributes) or type(found).__name__ != "Policy":
        return found
    store = Store(objects=[])
    text = json.dumps(_as_version_1(vars(found)["_plan"], store))
    return costq._unpickle_policy(1, text, store.floats, store.integers, store.objects)


class _Attributes:
    """Stands in for a class of the first release."""


class _Unpickler(NumpyUnpickler):  # type: ignore[misc]
    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] != "costq":
            return super().find_class(module, name)
        return getattr(costq, name) if name in _STILL_OURS else type(name, (_Attributes,), {})


def _as_version_1(value: Any, store: Store) -> Any:
    if isinstance(value, _Attributes):
        return _record(type(value).__name__, vars(value), store)
    if isinstance(value, np.ndarray):
        return (FLOATS if value.dtype.kind == "f" else INTEGERS).write(value, store)
    if isinstance(value, dict):
        return [_as_version_1(pair, store) for pair in value.items()]
    if isinstance(value, tuple):
        return [_as_version_1(item, store) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, str | int | float | None) else OBJECT.write(value, store)


def _record(kind: str, attributes: dict[str, Any], store: Store) -> dict[str, Any]:
    if kind not in ("Spec", "TestSpec"):
        return {k: _as_version_1(v, store) for k, v in attributes.items() if k not in _CACHED}
    return {  # the keys that are set, as in a spec's own file
        key: value if isinstance(value, dict) else _as_version_1(value, store)
        for key, value in attributes.items()
        if key == "baseline" or value not in (None, "", (), {})
    }
