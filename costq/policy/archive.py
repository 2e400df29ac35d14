"""A plan as a zip of JSON and plain arrays. Reading one runs no code from it.

The JSON mirrors the fields of `FittedPolicy` and of the dataclasses inside it. So changing a
field changes the format: raise FORMAT_VERSION, migrate in `unpack`, and keep the old sample.
"""

import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from ..arrays import Floats, Ints
from ..cohort.schema import Schema
from ..engine.learners.regressions import Contrast, EstimatorContrast, RidgeContrast
from ..engine.risks import ReadyMadeRisk, UsersRisk
from ..errors import InputError
from .fitted import FittedPolicy

FORMAT = "costq-policy"
FORMAT_VERSION = 1
LARGEST = 500_000_000  # bytes, packed or not
_MEMBERS = ("policy.json", "floats.bin", "integers.bin")
_STORED_AS = {"goal": "recipe", "summaries": "guide", "shift": "outlook"}
_DTYPES = {Floats: "<f8", Ints: "<i8"}


def pack(fitted: FittedPolicy) -> bytes:
    arrays = {dtype: bytearray() for dtype in _DTYPES.values()}
    described = json.dumps(_write(fitted, arrays), allow_nan=False, separators=(",", ":"))
    contents = dict(zip(_MEMBERS, [described.encode(), *map(bytes, arrays.values())], strict=True))
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, "sha256": digests}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in {"manifest.json": json.dumps(manifest).encode(), **contents}.items():
            # A bare ZipInfo has a fixed date, so the same policy gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def unpack(packed: bytes, name: str) -> FittedPolicy:
    """Raises InputError for what it can name, and ValueError or its like for other damage."""
    if packed[:1] == b"\x80":
        raise InputError(
            f"{name} is a pickle, which could run code when opened, so it is not read. Use a file "
            "written by policy.save or costq fit."
        )
    if not packed.startswith(b"PK"):
        raise InputError(
            f"{name} is not a policy file. Use one written by policy.save or costq fit."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST:
                raise InputError(f"{name} unpacks to over {LARGEST // 10**6} MB: it is no policy.")
            manifest = _manifest(archive, name)
            contents = [_member(archive, member) for member in _MEMBERS]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise ValueError("it is cut off or corrupt") from error
    for member, content in zip(_MEMBERS, contents, strict=True):
        if hashlib.sha256(content).hexdigest() != manifest["sha256"][member]:
            raise ValueError(f"{member} was changed after it was saved")
    arrays = {d: np.frombuffer(c, d) for d, c in zip(_DTYPES.values(), contents[1:], strict=True)}
    fitted: FittedPolicy = _read(FittedPolicy, json.loads(contents[0]), arrays)
    return fitted


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Reads no more than the declared size, whatever the packed stream holds."""
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is packed in an unknown way")
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _manifest(archive: zipfile.ZipFile, name: str) -> Any:
    present = "manifest.json" in archive.namelist()
    manifest = json.loads(_member(archive, "manifest.json")) if present else None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(f"{name} is a zip file, but no policy. Use one written by costq fit.")
    version = manifest["format_version"]
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, from a newer COST-Q; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade COST-Q to open it."
        )
    if version != FORMAT_VERSION:
        raise ValueError(f"its format version is {version!r}")
    return manifest


def _write(value: Any, arrays: dict[str, bytearray]) -> Any:
    if isinstance(value, UsersRisk | ReadyMadeRisk | EstimatorContrast):
        raise InputError(
            "This policy rests on your own estimator, or on a smoother that keeps patients' rows, "
            "and a policy file holds neither. Save it with joblib.dump(policy, path), and guard "
            "that file as you would the records."
        )
    if isinstance(value, Schema):
        return value.to_dict()
    if is_dataclass(value):
        return {
            _STORED_AS.get(field.name, field.name): _write(getattr(value, field.name), arrays)
            for field in fields(value)
        }
    if isinstance(value, np.ndarray):
        dtype = _DTYPES[Floats if value.dtype.kind == "f" else Ints]
        start = len(arrays[dtype]) // 8
        arrays[dtype] += value.astype(dtype).tobytes()
        return {"start": start, "shape": list(value.shape)}
    if isinstance(value, dict):
        return [[_write(key, arrays), _write(item, arrays)] for key, item in value.items()]
    if isinstance(value, tuple):
        return [_write(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _read(kind: Any, stored: Any, arrays: dict[str, Any]) -> Any:
    """Builds the type that our own annotations name: the file never chooses a class."""
    parts = get_args(kind)
    if kind in _DTYPES:
        start, shape = stored["start"], stored["shape"]
        return arrays[_DTYPES[kind]][start : start + int(np.prod(shape))].reshape(shape).copy()
    if kind is Schema:
        return Schema.from_dict(stored)
    if kind is Contrast:
        return _read(RidgeContrast, stored, arrays)
    if isinstance(kind, UnionType):  # only its first member is ever saved, or None
        return None if stored is None and NoneType in parts else _read(parts[0], stored, arrays)
    if get_origin(kind) is dict:
        return {_read(parts[0], key, arrays): _read(parts[1], item, arrays) for key, item in stored}
    if get_origin(kind) is tuple:
        kinds = parts[:1] * len(stored) if parts[-1] is Ellipsis else parts
        return tuple(_read(k, item, arrays) for k, item in zip(kinds, stored, strict=True))
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(
            **{
                name: _read(k, stored[_STORED_AS.get(name, name)], arrays)
                for name, k in _hints(kind).items()
            }
        )
    if not isinstance(stored, (int, float) if kind is float else kind):
        raise ValueError(f"{stored!r:.40} stands where a {kind.__name__} belongs")
    return kind(stored)


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)
