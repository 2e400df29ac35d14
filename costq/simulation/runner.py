"""Running many independent experiments: in parallel, and so that an interruption loses little."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import monotonic
from typing import Any, Protocol

import pandas as pd
from joblib import Parallel, delayed, parallel_config

from .. import __version__
from ..engine.blas import on_one_blas_thread
from ..errors import InputError
from ..files import write_atomically
from ..progress import Progress

Rows = list[dict[str, Any]]


class Job(Protocol):
    """One repetition. Its result depends on `identity` alone, wherever and whenever it runs."""

    @property
    def identity(self) -> str: ...

    @property
    def title(self) -> str: ...

    def run(self) -> Rows: ...


def run_jobs(
    jobs: Sequence[Job],
    *,
    folder: Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    minutes: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The jobs' rows, in the jobs' order.

    With a `folder`, each job is saved there as it ends, and is not run again. After `minutes` no
    further job is handed out. `scheduler` is a Dask scheduler's address.
    """
    done = {k: rows for k, job in enumerate(jobs) if (rows := _saved(job, folder)) is not None}
    waiting = [k for k in range(len(jobs)) if k not in done]
    deadline = monotonic() + 60 * (float("inf") if minutes is None else minutes)
    calls = (delayed(_run)(k, jobs[k]) for k in waiting if monotonic() < deadline)
    with _parallel(workers, scheduler) as parallel:
        for k, rows in parallel(calls):
            done[k] = rows
            if folder is not None:
                write_atomically(_path(jobs[k], folder), json.dumps(rows).encode())
            if progress is not None:
                progress(len(done) / len(jobs), f"{len(done)} of {len(jobs)}: {jobs[k].title}")
    return pd.DataFrame([row for k in sorted(done) for row in done[k]])


def _run(position: int, job: Job) -> tuple[int, Rows]:
    # One thread each: workers do not compete, and sums add up in the same order everywhere.
    return position, on_one_blas_thread(job.run)()


def _path(job: Job, folder: Path) -> Path:
    digest = hashlib.sha256(f"{__version__} {job.identity}".encode()).hexdigest()
    return folder / f"{digest[:24]}.json"


def _saved(job: Job, folder: Path | None) -> Rows | None:
    if folder is None:
        return None
    try:
        rows = json.loads(_path(job, folder).read_bytes())
    except (OSError, ValueError):  # not run yet, or damaged: run it again
        return None
    return rows if isinstance(rows, list) else None


@contextmanager
def _parallel(workers: int, scheduler: str | None) -> Iterator[Parallel]:
    with ExitStack() as stack:
        if scheduler is not None:
            stack.enter_context(_dask_client(scheduler))
            stack.enter_context(parallel_config(backend="dask"))
        yield Parallel(
            n_jobs=workers if scheduler is None else -1,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch="n_jobs",
        )


def _dask_client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. In COST-Q's folder, run: pip install '.[dask]'"
        ) from None
    try:
        return Client(scheduler, timeout=10)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
