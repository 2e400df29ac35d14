"""Markdown tables, progress, and a description of the machine."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from importlib.metadata import distributions
from pathlib import Path

import joblib

_LIBRARIES = ("costq", "numpy", "scikit-learn", "lightgbm", "econml", "streamlit")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The first column holds labels and the others figures."""
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def say(progress: str) -> None:
    print(progress, file=sys.stderr, flush=True)


def linux_figure(file: str, key: str) -> str | None:
    """A value from a file under /proc, where there is one."""
    path = Path("/proc", file)
    lines = path.read_text().splitlines() if path.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(key)), None)


def peak_memory(process: int | str = "self") -> str:
    """In MB, on Linux. `getrusage` would count a parent's peak too."""
    peak = linux_figure(f"{process}/status", "VmHWM")
    return f"{int(peak.split()[0]) * 1024 / 1e6:,.0f}" if peak else ""


def machine() -> str:
    processor = linux_figure("cpuinfo", "model name") or platform.processor() or platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    installed = {each.name: each.version for each in distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in _LIBRARIES if name in installed)
    return (
        f"{processor}, {joblib.cpu_count()} cores, {memory:.0f} GB, {platform.system()}. "
        f"Python {platform.python_version()}, {versions}."
    )
