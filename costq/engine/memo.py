"""Answers that are worth keeping, for a model that several threads may share."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached

T = TypeVar("T")


class Memo:
    """`memo(key, work_out)` calls `work_out` unless it still has that key's answer."""

    def __init__(self, size: int) -> None:
        keep = cached(LRUCache[Hashable, Any](size), lambda key, _: key, Lock())
        self._size, self._answer = size, keep(lambda _, work_out: work_out())

    def __call__(self, key: Hashable, work_out: Callable[[], T]) -> T:
        return cast(T, self._answer(key, work_out))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle starts empty."""
        return Memo, (self._size,)
