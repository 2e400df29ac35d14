"""What commands show: results on standard output, progress and warnings on standard error."""

import codecs
import io
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..notes import Note, gravest_first
from ..progress import Progress

_PLAIN_SIGNS = {
    **dict.fromkeys("\u2212\u2010\u2011\u2013\u2014\u00b7", "-"),
    **dict.fromkeys("\u00a0\u2009\u202f", " "),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u201c\u201d", '"'),
    **{"\u2264": "<=", "\u2265": ">=", "\u2192": "->", "\u2026": "...", "\u00b1": "+/-"},
    **{"\u00d7": "x", "\u03bc": "u", "\u00b5": "u", "\u20ac": "EUR ", "\u20b9": "INR "},
}


def suit_the_console() -> None:
    """Where its encoding lacks a sign, a plain one stands in. Other letters are spelled out."""
    codecs.register_error("costq-plain", _plain_signs)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="costq-plain")


def _plain_signs(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN_SIGNS.get(sign) or ascii(sign)[1:-1] for sign in lacking), error.end


def printable(text: object) -> str:
    """The text with control characters spelled out, so that a cell cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def show(text: str = "") -> None:
    print(printable(text))


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def warn(notes: Iterable[Note]) -> None:
    for note in gravest_first(notes):
        say(f"{'Warning' if note.severity == 'warning' else 'Note'}: {note}")


def notes_record(notes: Sequence[Note]) -> dict[str, Any]:
    """For `--json`: the sentences alone, and each with what a program can go by."""
    coded = [{"code": n.code, "severity": n.severity, "counts": n.counts, "text": n} for n in notes]
    return {"notes": notes, "coded_notes": coded}


def show_json(result: dict[str, Any]) -> None:
    print(json.dumps(_without_nan(result), indent=2, allow_nan=False))


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_table(rows: Sequence[Sequence[str]], *, labels: int = 1) -> None:
    """Aligned columns: the first `labels` to the left, the rest to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = (
            cell.ljust(width) if position < labels else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(aligned).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A `progress(fraction, text)` callback: a bar on a terminal, a line per tenth in a log."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda done, text: bar.update(task, completed=done, description=printable(text))


def _progress_lines() -> Progress:
    tenths_shown = 0

    def report(fraction: float, text: str) -> None:
        nonlocal tenths_shown
        if int(10 * fraction) > tenths_shown:
            tenths_shown = int(10 * fraction)
            say(f"{fraction:4.0%} {text}")

    return report
