"""Notes: what a reader should know about some records, a fit or a figure.

A kind of note is declared once, beside the code that finds its cause:

    _FEW_CASES = warning("few-cases", "Recall rests on a handful of patients.")
    notes.append(_FEW_CASES(f"Only {cases} cases were followed.", cases=cases))

Code goes by a note's `code` and `counts`. Only people read its words.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

Severity = Literal["warning", "info"]


class Note(str):
    """A sentence with a `code` that stays from release to release, and a `severity`."""

    code: str
    severity: Severity
    counts: dict[str, float]
    _impersonal: str | None

    def __new__(
        cls,
        text: str,
        code: str,
        severity: Severity,
        counts: Mapping[str, float] | None = None,
        impersonal: str | None = None,
    ) -> Self:
        note = super().__new__(cls, text)
        note.code, note.severity, note.counts = code, severity, dict(counts or {})
        note._impersonal = impersonal
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (str(self), self.code, self.severity, self.counts, self._impersonal)

    def impersonal(self) -> "Note":
        """As it may leave the records: with no patient's row, id or value."""
        return Note(self._impersonal or str(self), self.code, self.severity, self.counts)

    def reworded(self, text: str) -> "Note":
        return Note(text, self.code, self.severity, self.counts, self._impersonal)


@dataclass(frozen=True)
class NoteKind:
    code: str
    severity: Severity
    meaning: str  # one sentence that is true of every such note, and quotes no record
    gravity: int  # the higher, the sooner it is shown

    def __call__(self, text: str, *, impersonal: str | None = None, **counts: float) -> Note:
        """Where `text` quotes a patient's row, id or value, `impersonal` says it without."""
        return Note(text, self.code, self.severity, counts, impersonal)


KINDS: dict[str, NoteKind] = {}  # by code


def warning(code: str, meaning: str, *, gravity: int = 1) -> NoteKind:
    """Figures may mislead. `gravity` is 1 for some of them, 2 for most, and 3 for every one."""
    return _declared(NoteKind(code, "warning", meaning, gravity))


def info(code: str, meaning: str) -> NoteKind:
    return _declared(NoteKind(code, "info", meaning, 0))


def _declared(kind: NoteKind) -> NoteKind:
    if KINDS.setdefault(kind.code, kind) != kind:
        raise ValueError(f"Two kinds of note have the code {kind.code!r}.")
    return kind


def gravity(note: Note) -> int:
    kind = KINDS.get(note.code)
    return kind.gravity if kind else int(note.severity == "warning")


def gravest_first(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Each note once. Those of like gravity keep their order."""
    return tuple(sorted(dict.fromkeys(notes), key=gravity, reverse=True))


def warnings_among(notes: Iterable[Note]) -> tuple[Note, ...]:
    return gravest_first(note for note in notes if note.severity == "warning")
