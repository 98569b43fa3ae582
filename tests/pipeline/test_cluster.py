"""A real scheduler and two worker processes, on loopback."""

import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from support import guam

from stockbook.errors import StockbookError
from stockbook.production import fitter
from stockbook.production.fitter import Fitter

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1"]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster):
    address, workers = cluster
    problems = [guam().as_refit().peeled(peel) for peel in range(12)]

    def kill_one_midway(done, total):
        if done == 3:
            workers[0].kill()

    remote = Fitter(scheduler=address, on_progress=kill_one_midway).fit_all(problems)
    assert workers[0].poll() is not None
    for there, here in zip(remote, Fitter().fit_all(problems), strict=True):
        assert there.posterior.equals(here.posterior)


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(fitter, "_code_digest", lambda: "another version")
    with pytest.raises(StockbookError, match="another version of stockbook"):
        Fitter(scheduler=cluster[0]).fit(guam())
