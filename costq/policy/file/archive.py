"""A policy as a zip of JSON and plain arrays. Reading one runs no code from it."""

import hashlib
import io
import json
import zipfile
import zlib
from typing import Any, NoReturn

from ...errors import InputError
from ..fitted import FittedPolicy
from .codecs import Store
from .migrations import VERSION, migrated
from .schema import POLICY

FORMAT = "costq-policy"
LARGEST = 500_000_000  # bytes, packed or not
ZIP_START = b"PK"
_MEMBERS = ("policy.json", "floats.bin", "integers.bin")


def described(fitted: FittedPolicy, store: Store) -> str:
    """The policy's JSON. Its arrays go into `store`."""
    return json.dumps(POLICY.write(fitted, store), allow_nan=False, separators=(",", ":"))


def pack(fitted: FittedPolicy) -> bytes:
    store = Store()
    parts = described(fitted, store).encode(), bytes(store.floats), bytes(store.integers)
    contents = dict(zip(_MEMBERS, parts, strict=True))
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    manifest = {"format": FORMAT, "format_version": VERSION, "sha256": digests}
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
            "written by policy.save or costq fit. If you made it yourself, open it with "
            "load_policy(file, trust_pickle=True), or --trust-pickle."
        )
    if not packed.startswith(ZIP_START):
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
    document = json.loads(contents[0], parse_constant=_not_finite)
    store = Store(bytearray(contents[1]), bytearray(contents[2]))
    fitted: FittedPolicy = POLICY.read(migrated(document, manifest["format_version"]), store)
    return fitted


def _not_finite(constant: str) -> NoReturn:
    raise ValueError(f"it holds the number {constant}")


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
    check_version(manifest["format_version"], name)
    return manifest


def check_version(version: object, name: str) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"its format version is {version!r:.40}")
    if version > VERSION:
        raise InputError(
            f"{name} has format version {version}, from a newer COST-Q; this one reads up to "
            f"{VERSION}. Upgrade COST-Q to open it."
        )
