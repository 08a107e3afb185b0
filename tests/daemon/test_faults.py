"""Real processes, really killed."""

import subprocess
import sys
from contextlib import ExitStack, suppress

import psutil
import pytest

from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.embedded import EmbeddedServer
from riskgap.storage.server.schema import upgrade
from tests.support.daemon import is_gone
from tests.support.markets import Q3, Q4, random_market
from tests.support.store import Store
from tests.support.tools import POSTGRES, free_port, until

MARKET = random_market(0, size=30)
CORRECTION = "UPDATE riskgap.bank_report SET equity = 2 * equity WHERE bank = 'B01'"


def stored_once(store, periods=1):
    return store.count("solution") == store.count("assessment") == periods


def test_a_solver_that_is_killed_is_tried_again(store, daemon):
    store.load(MARKET)
    running = daemon()
    until(running.solvers)[0].kill()
    until(running.assessed_at)
    assert running.events("solve_failed")[0]["reason"] == "the solver was ended by SIGKILL"
    assert stored_once(store)


def test_a_solver_that_hangs_is_killed_and_recorded(store, daemon):
    store.load(MARKET)
    running = daemon(solver_grace=1, solve_attempts=1)
    (solver,) = until(running.solvers)
    solver.suspend()
    until(lambda: running.metric("periods", state="failed"))
    assert is_gone(solver)
    assert "hung" in store.status().problems[0].reason


def test_a_solver_that_runs_out_of_memory_fails_after_bounded_retries(store, daemon):
    store.load(MARKET)
    running = daemon("run", "--once", solver_memory_mb=30, solve_attempts=2)
    assert running.process.wait() == 1
    assert [event["final"] for event in running.events("solve_failed")] == [False, True]
    status = store.status()
    assert "out of memory" in status.problems[0].reason
    assert (status.gap, status.actual.debtrank > 0) == (None, True)


def test_a_report_corrected_during_its_own_solve_gets_a_gap_of_its_own(store, daemon):
    store.load(MARKET)
    running = daemon()
    (solver,) = until(running.solvers)
    solver.suspend()
    store.sql(CORRECTION)
    until(running.assessed_at)
    status = store.status()
    assert is_gone(solver)
    assert (status.gap, status.gap_stale) == (
        status.actual.debtrank - status.benchmark.debtrank,
        False,
    )
    assert store.count("measurement") == 2
    assert stored_once(store)


def test_postgres_down_at_start_and_restarted_later(daemon, tmp_path):
    server = EmbeddedServer(tmp_path / "home")
    server.start()
    store = Store(server.url, engine_for(server.url))
    upgrade(store.engine)
    store.load(MARKET)
    server.stop()
    running = daemon(database_url=server.url)
    assert running.metric("database_up") == 0
    assert [running.get(path).status_code for path in ("/healthz", "/readyz", "/")] == [
        200,
        503,
        503,
    ]

    server.start()
    (solver,) = until(running.solvers)
    until(lambda: running.metric("debtrank", network="actual"))
    server.stop()
    until(lambda: is_gone(solver) and running.metric("database_up") == 0)
    assert running.metric("debtrank", network="actual") > 0  # still served

    server.start()
    until(running.assessed_at)
    assert running.get("/readyz").status_code == 200
    assert len(running.events("solve_started")) == 1  # the result outlived the outage
    assert stored_once(store)


def test_the_embedded_server_is_revived_after_a_crash_but_not_after_a_stop(daemon, tmp_path):
    running, server = daemon(), EmbeddedServer(tmp_path / "home")
    until(lambda: running.metric("leader"))
    dead = server.process
    for process in (dead, *dead.children()):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    until(lambda: server.process not in (None, dead))
    cycles = running.metric("cycles_total", outcome="ok")
    until(lambda: running.metric("cycles_total", outcome="ok") > cycles + 1)

    server.stop()
    failed = running.metric("cycles_total", outcome="failed")
    until(lambda: running.metric("cycles_total", outcome="failed") > failed + 2)
    assert (server.process, running.job("poll")) == (None, 0)


@pytest.mark.parametrize(
    "loop",
    [
        "riskgap.daemon.scheduling.leadership.Leadership.work",
        "apscheduler.schedulers.blocking.BlockingScheduler._process_jobs",
    ],
)
def test_a_dead_loop_ends_the_daemon(store, daemon, loop):
    running = daemon(
        prelude=f"from unittest.mock import patch\n"
        f"patch({loop!r}, side_effect=OSError('no more threads')).start()"
    )
    assert running.process.wait() == 1
    assert "error: the daemon failed: no more threads" in running.log.read_text()
    assert running.events("loop_failed")


def test_a_database_that_hangs_counts_as_down_and_does_not_hold_up_a_stop(daemon, tmp_path):
    running = daemon(lease_time=1)
    until(lambda: running.metric("leader"))
    server = EmbeddedServer(tmp_path / "home").process
    server.suspend()
    frozen = [server, *server.children()]
    try:
        for process in frozen:
            process.suspend()
        until(lambda: running.metric("database_up") == 0)
        running.process.terminate()
        assert running.process.wait() == 0
    finally:
        for process in frozen:
            process.resume()


def test_two_daemons_migrate_at_once_and_a_frozen_leader_is_replaced(new_database, daemon):
    url = new_database()
    pair = [daemon(database_url=url) for _ in range(2)]
    until(lambda: all(one.metric("database_up") for one in pair))
    until(lambda: sum(one.metric("leader") for one in pair) == 1)
    store = Store(url, engine_for(url))
    store.load(MARKET)
    leader = until(lambda: next((one for one in pair if one.solvers()), None))
    (standby,) = set(pair) - {leader}

    leader.process.suspend()
    first = until(standby.assessed_at)
    leader.process.resume()
    until(lambda: leader.assessed_at() == first and leader.metric("leader") == 0)
    assert standby.metric("leader") == 1
    assert stored_once(store)

    standby.process.kill()
    store.sql(CORRECTION)
    until(lambda: leader.assessed_at() != first)
    assert stored_once(store, 2)


def test_a_restored_dump_gives_the_same_metrics_with_no_new_solve(store, new_database, daemon):
    def figures(running):
        until(lambda: running.metric("cycles_total", outcome="ok") > 3)
        assert not running.events("solve_started")
        return [sample for sample in running.samples() if "market" in sample.labels]

    store.load(random_market(1), Q3)
    store.load(random_market(2), Q4)
    store.settle()
    store.sql("UPDATE riskgap.lease SET expires_at = now()")
    restored = new_database()
    dump = subprocess.check_output([POSTGRES / "pg_dump", "--schema=riskgap", "-Fc", store.url])
    restore = [POSTGRES / "pg_restore", "--no-owner", "--exit-on-error", "--dbname", restored]
    subprocess.run(restore, input=dump, check=True)
    before, after = map(figures, [daemon(), daemon(database_url=restored)])
    assert before == after
    assert "riskgap_gap" in {sample.name for sample in after}


@pytest.fixture
def cluster(tmp_path):
    """A Dask scheduler and two workers on loopback."""
    port = free_port()
    address, common = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port)],
        *[["worker", address, "--no-nanny", "--nthreads", "1"]] * 2,
    ]
    with ExitStack() as stack, (tmp_path / "dask.log").open("wb") as log:
        processes = []
        for command in commands:
            process = psutil.Popen([sys.executable, "-m", "dask", *command, *common], stderr=log)
            stack.callback(lambda p=process: (p.poll() is None and p.kill(), p.wait()))
            processes.append(process)
        yield address, processes[1:]


def test_solves_on_a_dask_cluster_survive_the_loss_of_a_worker_and_can_be_called_off(
    store, daemon, cluster
):
    address, workers = cluster
    store.load(MARKET, name="one")
    store.load(random_market(1, size=30), name="two")
    running = daemon(dask_scheduler=address, parallel_solves=2)
    victim = until(lambda: next((worker for worker in workers if worker.children()), None))
    orphans = victim.children()
    victim.kill()
    until(lambda: running.assessed_at(market="one") and running.assessed_at(market="two"))
    assert not running.solvers()
    assert all(map(is_gone, orphans))
    assert not running.events("solve_failed")
    assert stored_once(store, 2)

    store.sql(f"{CORRECTION} AND market = 'one'")
    (survivor,) = set(workers) - {victim}
    (solver,) = until(survivor.children)
    solver.suspend()
    store.sql(f"{CORRECTION} AND market = 'one'")
    until(lambda: is_gone(solver), seconds=30)  # well before it would count as hung
