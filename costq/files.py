"""Writing files so that a failure leaves the old one as it was."""

import os
import stat
import uuid
from pathlib import Path

from .errors import InputError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """A file that exists keeps its permissions, and a symbolic link keeps pointing to it."""
    try:
        target = Path(os.path.realpath(path))
        draft = target.parent / f".{uuid.uuid4().hex}.part"
        try:
            _write_like(draft, content, _status(target))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {Path(path)}: {error.strerror}. Choose a file in a folder that exists "
            "and that you may write to."
        ) from error


def _status(target: Path) -> os.stat_result | None:
    try:
        return target.stat()
    except FileNotFoundError:
        return None


def _write_like(draft: Path, content: bytes, old: os.stat_result | None) -> None:
    # Private from the start, or a reader could open it before its mode is set.
    draft.touch(0o666 if old is None else 0o600, exist_ok=False)
    draft.write_bytes(content)
    if old is None:
        return
    mode = stat.S_IMODE(old.st_mode)
    if draft.stat().st_gid != old.st_gid:
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG  # they were meant for another group
    draft.chmod(mode)
