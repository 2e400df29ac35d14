import pandas as pd
import pytest

from costq import InputError
from costq.simulation import runner
from costq.simulation.grid import Grid
from costq.simulation.runner import run_jobs


class Counted:
    def __init__(self, number, log):
        self.identity = self.title = str(number)
        self.number, self.log = number, log

    def run(self):
        self.log.append(self.number)
        return [{"third": self.number / 3}]


def test_an_interrupted_run_resumes_where_it_stopped(tmp_path):
    def interrupt(fraction, text):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    log = []
    jobs = [Counted(number, log) for number in range(4)]
    with pytest.raises(KeyboardInterrupt):
        run_jobs(jobs, folder=tmp_path, progress=interrupt)
    resumed = run_jobs(jobs, folder=tmp_path)
    assert log == [0, 1, 2, 3]
    pd.testing.assert_frame_equal(resumed, run_jobs(jobs), check_exact=True)


def test_a_damaged_result_is_run_again(tmp_path):
    log = []
    run_jobs([Counted(1, log)], folder=tmp_path)
    next(tmp_path.iterdir()).write_text('[{"thi')
    assert len(run_jobs([Counted(1, log)], folder=tmp_path)) == 1
    assert log == [1, 1]


def test_no_job_starts_after_the_time_limit(monkeypatch):
    log = []
    monkeypatch.setattr(runner, "monotonic", lambda: 60 * len(log))  # a job takes a minute
    assert len(run_jobs([Counted(number, log) for number in range(9)], minutes=2.5)) == 3


def test_processes_and_a_dask_cluster_give_identical_results():
    distributed = pytest.importorskip("distributed")
    grid = Grid(
        scenarios=("crossover",), sizes=(200,), settings=("A",), repetitions=2, test_size=300
    )
    alone = run_jobs(grid.jobs())
    assert alone.groupby("method")["total_loss"].nunique().eq(2).all()
    pd.testing.assert_frame_equal(run_jobs(grid.jobs(), workers=2), alone, check_exact=True)
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        on_dask = run_jobs(grid.jobs(), scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 2
    pd.testing.assert_frame_equal(on_dask, alone, check_exact=True)


def test_a_malformed_scheduler_address_is_named():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        run_jobs([Counted(1, [])], scheduler="tpc://127.0.0.1")
