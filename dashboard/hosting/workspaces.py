"""Each browser's work, in memory. It outlives Streamlit's sessions, which a reload ends."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from secrets import token_hex
from threading import RLock
from typing import TYPE_CHECKING, Any

from costq import InputError

from .capacity import MEGABYTE, Capacity, size_of
from .fits import Fit, FitQueue, Progress

if TYPE_CHECKING:
    from ..analysis import Analysis
    from ..cohort.draft import Draft
    from ..settings import PageSettings
    from ..setup_file import SetUp


@dataclass(eq=False, repr=False)
class Workspace:
    used: float  # when, by the clock
    id: str = field(default_factory=token_hex)  # tells it from a forgotten one of the same browser
    sessions: dict[str, int] = field(default_factory=dict)  # by id: the bytes of its uploads
    draft: "Draft | None" = None
    setup: "SetUp | None" = None  # it awaits the next fit
    fit: Fit | None = None
    refit: tuple[str, Fit] | None = None  # of one policy: what names it, and the work
    own: "Analysis | None" = None
    examples: "dict[str, PageSettings]" = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)  # what else a new session starts with
    size: int = 0  # as last measured
    reserved: int = 0

    @property
    def held(self) -> int:
        return self.size + self.reserved + sum(self.sessions.values())

    @property
    def fits(self) -> list[Fit]:
        return [fit for fit in (self.fit, self.refit and self.refit[1]) if fit]

    def measure(self) -> None:
        self.size = size_of(self.draft, self.own, [fit.result for fit in self.fits], self.kept)


class Workspaces:
    def __init__(self, capacity: Capacity, clock: Callable[[], float] = time.time) -> None:
        self.capacity, self._clock = capacity, clock
        self.fits = FitQueue(capacity.fits, capacity.waiting)
        self._by_token: dict[str, Workspace] = {}
        self._reserved = 0  # a forgotten workspace's fit holds its memory until it has stopped
        self._lock = RLock()

    def of(self, token: str) -> Workspace:
        """A browser's, which is thereby in use."""
        with self._lock:
            workspace = self._by_token.setdefault(token, Workspace(self._clock()))
            workspace.used = self._clock()
            return workspace

    def forget(self, token: str) -> list[str]:
        """Gives the sessions that may still refer to the work."""
        with self._lock:
            workspace = self._by_token.pop(token, None)
        for fit in workspace.fits if workspace else ():
            self.fits.cancel(fit)
        return list(workspace.sessions) if workspace else []

    def sweep(self) -> list[str]:
        """Forgets the idle, and measures the rest anew, since a model's caches grow with use."""
        with self._lock:
            everyone = dict(self._by_token)
        sessions = []
        for token, workspace in everyone.items():
            if not all(fit.ended.is_set() for fit in workspace.fits):
                workspace.used = self._clock()
            idle = self._clock() - workspace.used
            if idle >= 60 * self.capacity.idle_minutes:
                sessions += self.forget(token)
            elif idle < 120:
                workspace.measure()
        return sessions

    @contextmanager
    def room(self, workspace: Workspace, size: int) -> Iterator[None]:
        """Sets memory aside for the block, or refuses."""
        with self._lock:
            self._check(workspace, size)
            workspace.reserved += size
            self._reserved += size
        try:
            yield
        finally:
            workspace.measure()
            with self._lock:
                workspace.reserved -= size
                self._reserved -= size

    def start_fit(
        self, workspace: Workspace, work: Callable[[Progress], object], size: int
    ) -> None:
        with self._lock:
            if workspace.fit is None:  # a second click, or a second tab, starts no second fit
                workspace.fit = self._submit(workspace, work, size)
                self.drop_refit(workspace)  # its policy is about to be replaced

    def start_refit(
        self, workspace: Workspace, name: str, work: Callable[[Progress], object], size: int
    ) -> None:
        """In place of any other policy's, so that a visitor holds one place in the queue."""
        with self._lock:
            if workspace.refit is None or workspace.refit[0] != name:
                self.drop_refit(workspace)
                workspace.refit = name, self._submit(workspace, work, size)

    def drop_refit(self, workspace: Workspace) -> None:
        with self._lock:
            if workspace.refit:
                self.fits.cancel(workspace.refit[1])
            workspace.refit = None

    def _submit(self, workspace: Workspace, work: Callable[[Progress], object], size: int) -> Fit:
        reservation = ExitStack()
        reservation.enter_context(self.room(workspace, size))
        return self.fits.submit(work, reservation.close)

    def _check(self, workspace: Workspace, size: int) -> None:
        most = min(self.capacity.per_visitor, self.capacity.memory)
        if workspace.held + size > most:
            mend = "Press “Forget my work” first" if size <= most else "Keep fewer rows or columns"
            raise InputError(
                f"This would take about {(workspace.held + size) / MEGABYTE:,.0f} MB of memory, "
                f"and one visitor may use {most / MEGABYTE:,.0f} MB of this server's. {mend}, or "
                "use the command line, which has no such limit."
            )
        everyone = sum(own.held - own.reserved for own in self._by_token.values())
        if everyone + self._reserved + size > self.capacity.memory:
            raise InputError(
                "The server's memory is taken up by other visitors' work. Nothing of yours is "
                "lost: try again later."
            )
