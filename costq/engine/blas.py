"""The limit on BLAS threads. Our matrices are small and our own threads are per fold, so more
BLAS threads would only compete.

The limit is set where a call enters the package, with `@on_one_blas_thread`. Inner code never
mentions it.
"""

from contextlib import ContextDecorator
from functools import cache
from inspect import isfunction
from threading import Lock
from typing import Any, TypeVar, cast

from threadpoolctl import ThreadpoolController

Entrance = TypeVar("Entrance")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, found only once loaded)

    return ThreadpoolController()


def _hand_over() -> None:
    """threadpoolctl lets only the thread that set a limit change it, until that thread ends a
    `with` block. Ours may be lifted by another thread, so end an empty one."""
    with _thread_pools().limit(limits=None):
        pass


class _SharedLimit(ContextDecorator):
    """The limit belongs to the process: the first caller in sets it, the last out lifts it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._callers = 0
        self._limiter: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limiter = _thread_pools().limit(limits=1, user_api="blas")
                _hand_over()
            self._callers += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limiter.restore_original_limits()
                _hand_over()


_LIMIT = _SharedLimit()


def on_one_blas_thread(entrance: Entrance) -> Entrance:
    """Decorates a function, or every public method of a class."""
    if not isinstance(entrance, type):
        return cast(Entrance, _LIMIT(cast(Any, entrance)))
    for name, member in list(vars(entrance).items()):
        if isfunction(member) and not name.startswith("_"):
            setattr(entrance, name, _LIMIT(member))
    return cast(Entrance, entrance)
