"""A real Dask scheduler on loopback. The loss of a worker is tested with a whole daemon."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

from riskgap.jobs.solves.cluster import Cluster, OutageError
from tests.jobs.common.test_child import Call, Counting
from tests.support.markets import Q2, Q3, Q4
from tests.support.solvers import finds_by_input
from tests.support.tools import ROOT, free_port, until

LOOPBACK = "127.0.0.1:0"


@pytest.fixture
def dask(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "threads_per_worker": 1}
    options |= {"dashboard_address": LOOPBACK, "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, **options) as running:
        cluster = Cluster(running.scheduler_address, patience=1)
        yield running, cluster
        cluster._client.close()


def test_a_round_that_is_called_off_answers_and_frees_its_worker_meanwhile(dask, tmp_path):
    running, cluster = dask
    for listens in (True, False):
        task, cancelled = Counting(tmp_path / str(listens), listens=listens), threading.Event()
        with ThreadPoolExecutor(1) as thread:
            answer = thread.submit(cluster.run, task, cancelled)
            until(task.started.exists)
            cancelled.set()
            if listens:
                assert answer.result() == "what it had found"
            else:
                assert cluster.run(Call(os.getppid), threading.Event()) == os.getpid()
                assert not answer.done()
                os.kill(int(task.started.read_text()), 9)

    running.scale(0)
    until(lambda: not running.scheduler.workers)
    with pytest.raises(OutageError, match="has no worker"):
        cluster.run(Call(os.getppid), threading.Event())


def test_a_scheduler_that_is_down_fails_all_periods_together_until_it_is_back(
    store, cli, monkeypatch
):
    monkeypatch.setattr("riskgap.jobs.solves.cluster.CONNECT_SECONDS", 0.1)
    monkeypatch.setattr("riskgap.jobs.running.retries.FIRST_REST", 0.7)
    for period in (Q2, Q3, Q4):
        store.report(period, period.month / 100)
    store.settle(solve=finds_by_input)
    cli("reassess")  # so that all three are due at once
    down = {"dask_scheduler": f"tcp://127.0.0.1:{free_port()}", "solve_attempts": 2}
    leader = store.settle(daemon=down)
    assert leader.solves.outcomes == {"failed": 2}
    assert (store.status().periods, "SolvesFailing" in store.alerts()) == ({"failed": 3}, True)
    assert "Dask scheduler is out of reach" in store.status().problems[0].reason
    assert not store.status_faults()

    leader.context.run_task = finds_by_input
    until(lambda: leader.cycle() and store.status().periods == {"assessed": 3})
    improvements = store.settle(daemon=down, improve=None, improve_limit=9).improvements
    assert improvements.outcomes == {"failed": 2, "given_up": 1}
