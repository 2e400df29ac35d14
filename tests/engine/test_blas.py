"""The limit on BLAS threads."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import costq
from costq.engine.blas import on_one_blas_thread
from tests.engine.worlds import patients, spec_of


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads():
    """As a process on two cores starts: inside a `with`, no other thread could change a limit."""
    before = threadpool_limits(2, user_api="blas")
    if threads() != {2}:
        pytest.skip("this BLAS has no threads to limit")
    yield
    with before:
        pass


def test_the_limit_holds_until_the_last_of_overlapping_calls_ends():
    second_began, first_ended = Event(), Event()

    @on_one_blas_thread
    def second():
        second_began.set()
        first_ended.wait(10)
        return threads()

    @on_one_blas_thread
    def first(pool):
        outliving = pool.submit(second)
        second_began.wait(10)
        return outliving

    with ThreadPoolExecutor(1) as pool:
        outliving = first(pool)
        first_ended.set()
        assert outliving.result() == {1}
    assert threads() == {2}


def test_a_fit_runs_under_the_limit_and_lifts_it_when_it_fails():
    def progress(*_):
        raise InterruptedError(threads())

    with pytest.raises(InterruptedError) as stopped:
        costq.CostQ().fit(costq.read_cohort(patients(100), spec_of(1, 1)), progress=progress)
    assert stopped.value.args == ({1},)
    assert threads() == {2}
