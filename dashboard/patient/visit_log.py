"""What has been entered for the patient on screen. Advice is never kept: each run derives it."""

from dataclasses import dataclass, field
from secrets import token_hex
from typing import Any, cast

import streamlit as st

from costq.policy.visit import VisitEntry


@dataclass
class VisitLog:
    owner: str
    entries: list[VisitEntry] = field(default_factory=list)
    typed: dict[int | None, dict[str, Any]] = field(default_factory=dict)  # by test, for editing
    editing: VisitEntry | None = None
    error: str = ""
    # In every widget's key, so that no field carries a value over to another step or patient.
    page: str = field(default_factory=lambda: token_hex(4))

    def record(self, entry: VisitEntry, typed: dict[str, Any] | None = None) -> None:
        """Adds an entry, or replaces the one for the same test where it stands."""
        self.entries = list(({e.test: e for e in self.entries} | {entry.test: entry}).values())
        self.typed[entry.test] = typed or {}
        self.edit(None)

    def remove(self, entry: VisitEntry) -> None:
        self.entries = [other for other in self.entries if other.test != entry.test]
        self.typed.pop(entry.test, None)
        self.edit(None)

    def edit(self, entry: VisitEntry | None) -> None:
        self.editing, self.error, self.page = entry, "", token_hex(4)

    def step_back(self) -> None:
        if len(self.entries) > 1:
            self.remove(self.entries[-1])
        elif self.entries:
            self.edit(self.entries[0])

    def clear(self) -> None:
        self.entries, self.typed = [], {}
        self.edit(None)


def open_log(kind: str, owner: str) -> VisitLog:
    """This visitor's notebook of a kind. It is a new one whenever its owner has changed."""
    key = f"patient_log_{kind}"
    if key not in st.session_state or st.session_state[key].owner != owner:
        st.session_state[key] = VisitLog(owner)
    return cast(VisitLog, st.session_state[key])
