"""Checking where a command will write, before the slow work starts."""

import os
from pathlib import Path

from ..errors import InputError


def check_output(out: Path, *inputs: Path | None) -> None:
    """Refuse a place that cannot be written, or that is one of the command's own inputs."""
    if os.path.isdir(out):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(f"Cannot write {out}: it is a folder. Give --out a file name.")
    if not os.path.isdir(out.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {out}: there is no folder {out.parent}. Create it first.")
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"Cannot write {out}: you may not write to its folder. Choose another.")
    if any(source is not None and _same_file(out, source) for source in inputs):
        raise InputError(f"--out {out} would overwrite an input. Choose another file name.")
    if os.path.exists(out) and not out.is_file():  # noqa: PTH110
        raise InputError(f"Cannot write {out}: it is a device or a pipe. Give --out a file name.")


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False
