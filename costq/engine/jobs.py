"""Running the fits side by side, with progress reported in the caller's thread."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

from joblib import cpu_count

from .settings import Tick

Result = TypeVar("Result")


def run_jobs(
    jobs: Sequence[Callable[[Tick], Result]], threads: int, report: Callable[[int], None]
) -> list[Result]:
    """`report` gets the number of ticks so far. If it or a job raises, the rest stop at a tick."""
    ticks: list[None] = []
    abandoned = Event()

    def tick() -> None:
        if abandoned.is_set():
            raise CancelledError
        ticks.append(None)

    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(job, tick) for job in jobs]
        try:
            while True:
                report(len(ticks))
                done, waiting = wait(futures, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not waiting:
                    return [future.result() for future in futures]
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)


def map_in_threads(work: Callable[[int], Result], items: Sequence[int]) -> list[Result]:
    with ThreadPoolExecutor(min(len(items), cpu_count())) as pool:
        return list(pool.map(work, items))
