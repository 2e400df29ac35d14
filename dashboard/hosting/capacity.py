"""How much the visitors may hold and do at once, and how much they hold."""

import gc
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Self

import numpy as np

from costq import InputError

MEGABYTE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Capacity:
    idle_minutes: float
    memory: float  # bytes, for all visitors' work together
    per_visitor: float
    fits: int  # at once
    waiting: int  # fits that may queue

    @classmethod
    def from_environment(cls, variables: Mapping[str, str] = os.environ) -> Self:
        def setting(name: str, default: float, least: float) -> float:
            written = variables.get(name, str(default))
            try:
                if least <= float(written) < math.inf:
                    return float(written)
            except ValueError:
                pass
            raise InputError(f"{name} is {written!r}. Set it to a number, {least:g} or more.")

        megabytes = setting("COSTQ_MEMORY_MB", _machine_memory() / 2 / MEGABYTE, 1)
        return cls(
            idle_minutes=setting("COSTQ_IDLE_MINUTES", 120, 0.01),
            memory=megabytes * MEGABYTE,
            per_visitor=setting("COSTQ_VISITOR_MB", max(megabytes / 2, 1), 1) * MEGABYTE,
            fits=int(setting("COSTQ_FITS", 2, 1)),
            waiting=int(setting("COSTQ_WAITING_FITS", 10, 0)),
        )

    @property
    def idle_time(self) -> str:
        in_hours = self.idle_minutes % 60 == 0
        number, unit = (
            (self.idle_minutes / 60, "hour") if in_hours else (self.idle_minutes, "minute")
        )
        return f"{number:g} {unit}{'s' * (number != 1)}"


def _machine_memory() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows does not say
        return 8000 * MEGABYTE


def to_read(*contents: bytes) -> int:
    """Roughly the most memory that reading these files takes. Workbooks and Parquet are packed."""
    return sum(len(own) * (30 if own.startswith((b"PK", b"PAR1")) else 6) for own in contents)


def to_fit(patients: int, tests: int) -> int:
    """Roughly, from the benchmark's peaks: each state of testing keeps figures for each patient."""
    return int(patients * (8000 + 200 * 2**tests))


def size_of(*roots: object) -> int:
    """The bytes held by these objects and all that they refer to, code aside."""
    seen, waiting, total = set(), list(roots), 0
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)  # an array counts its data only if it owns them
        waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total
