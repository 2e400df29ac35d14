"""Fits run in threads of their own, so that a click or a lost connection does not stop them."""

from collections.abc import Callable
from threading import Condition, Event, Thread
from typing import Any

from costq import InputError

Progress = Callable[[float, str], None]


class _Cancelled(Exception):
    pass


class Fit:
    """Its thread writes these attributes, and pages only read them."""

    def __init__(self) -> None:
        self.fraction, self.text = 0.0, "Reading the records"
        self.result: Any = None
        self.error: Exception | None = None
        self.cancelled = False
        self.ended = Event()

    def report(self, fraction: float, text: str) -> None:
        if self.cancelled:
            raise _Cancelled
        self.fraction, self.text = fraction, text


class FitQueue:
    """First come, first served."""

    def __init__(self, at_once: int, waiting: int) -> None:
        self._at_once, self._most = at_once, at_once + waiting
        self._line: list[Fit] = []  # those that run, then those that wait
        self._moved = Condition()

    def submit(self, work: Callable[[Progress], object], at_end: Callable[[], object]) -> Fit:
        fit = Fit()
        with self._moved:
            if len(self._line) >= self._most:
                at_end()
                raise InputError(
                    "The server is learning as many policies as it can queue. Your file and "
                    "choices are kept: try again in a few minutes."
                )
            self._line.append(fit)
        Thread(target=self._run, args=(fit, work, at_end), daemon=True, name="fit").start()
        return fit

    def place(self, fit: Fit) -> int:
        """1 for the next to start; 0 once it has."""
        with self._moved:
            return max(self._line.index(fit) - self._at_once + 1, 0) if fit in self._line else 0

    def cancel(self, fit: Fit) -> None:
        """One that runs stops at its next report of progress."""
        with self._moved:
            fit.cancelled = True
            self._moved.notify_all()

    def _run(
        self, fit: Fit, work: Callable[[Progress], object], at_end: Callable[[], object]
    ) -> None:
        try:
            with self._moved:
                self._moved.wait_for(lambda: fit.cancelled or not self.place(fit))
            fit.report(0.0, fit.text)
            fit.result = work(fit.report)
        except _Cancelled:
            pass
        except Exception as error:
            fit.error = error
        finally:
            at_end()
            with self._moved:
                self._line.remove(fit)
                self._moved.notify_all()
            fit.ended.set()
