"""Getting a file's bytes, and text from them."""

import codecs
import os
from pathlib import Path
from typing import IO

from ...errors import EncodingError, InputError
from ...notes import info
from ...wording import quote
from .. import limits

Source = str | os.PathLike[str] | IO[bytes]

WINDOWS = "windows-1252"

_GUESSED = info("encoding-guessed", "The file is not UTF-8, so its encoding was guessed.")
GUESSED_ENCODING = _GUESSED(
    "The file is not UTF-8 and was read as Windows-1252. If accented letters look wrong, name its "
    "`encoding` in the spec."
)

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(source: Source, *, limit: int) -> tuple[str, bytes]:
    """A name for messages, and the whole content of a path or an open file."""
    if isinstance(source, str | os.PathLike):
        name, content = os.fspath(source), _read_path(Path(source), limit)
    elif hasattr(source, "read"):
        name = getattr(source, "name", None)  # type: ignore[assignment]
        name = name if isinstance(name, str) and name else "the file"
        content = _read_file(source, name, limit)
    else:
        raise InputError(
            f"Cannot read a {type(source).__name__}. Pass a path, a file opened in binary mode "
            "or a pandas, polars or Arrow table."
        )
    if len(content) > limit:
        raise _too_large(name, limit)
    if not content:
        raise InputError(f"{name} is empty. Save or export it again.")
    return name, content


def _too_large(name: object, limit: int) -> InputError:
    return InputError(
        f"{name} is larger than the limit of {limit // limits.MEGABYTE:,} MB. Check that it is "
        "the right file, or export only the columns in use."
    )


def _read_path(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise _too_large(path, limit)
        with path.open("rb") as file:
            return file.read(limit + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid path"
        raise InputError(f"Cannot open {quote(path)}: {reason}. Check the path.") from None


def _read_file(file: IO[bytes], name: str, limit: int) -> bytes:
    try:
        # An upload is read several times: for a preview, a guess and the cohort.
        if hasattr(file, "seekable") and file.seekable():
            file.seek(0)
        content: bytes | str = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {error}. Open it in binary mode.") from None
    return content.encode(errors="replace") if isinstance(content, str) else content


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: by the byte-order mark, as asked, UTF-8, else Windows-1252."""
    declared = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    declared = declared or encoding or _unmarked_utf16(content)
    try:
        if declared:
            return content.decode(declared).lstrip("\ufeff"), declared
        return _utf8_or_windows(content)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise EncodingError(
            f"{name} cannot be read as {declared or 'UTF-8 or Windows-1252'} text (line {line:,}). "
            "Save it as UTF-8. For a table, you can also name its `encoding` in the spec."
        ) from None


def _utf8_or_windows(content: bytes) -> tuple[str, str]:
    try:
        return content.decode(), "utf-8"
    except UnicodeDecodeError:
        text = content.decode(errors="surrogateescape")
    strays = len(content) - len(content.decode(errors="ignore").encode())
    letters = len(text) - len(content.decode("ascii", errors="ignore")) - strays
    if letters < strays:
        return content.decode(WINDOWS), WINDOWS
    # UTF-8 with a few letters pasted in from Windows: the rest must not be garbled for them.
    windows = bytes(range(128, 256)).decode(WINDOWS, errors="replace")
    return text.translate(dict(enumerate(windows, 0xDC80))), "utf-8"


def _unmarked_utf16(content: bytes) -> str | None:
    """UTF-16 with no mark shows as a zero in every other byte."""
    even, odd = content[0:2000:2], content[1:2000:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None
