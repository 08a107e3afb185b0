"""A daemon beside a slow market, a clock that jumps, and a store that is read-only."""

import time

import pytest

from riskgap.config import load_settings
from riskgap.errors import RiskgapError
from riskgap.intake.simulation import simulated_market
from riskgap.risk.measures import debtrank
from riskgap.storage.server.store import opened
from tests.support.daemon import Clock, is_gone
from tests.support.markets import Q3, Q4
from tests.support.solvers import finds_by_input
from tests.support.tools import until

LARGE = simulated_market(160, 0, density=0.02)


def test_a_slow_measurement_holds_up_no_other_market_and_gives_way_to_its_correction(store, daemon):
    store.load(LARGE, name="large")
    running = daemon(work_limit=600)
    (slow,) = until(lambda: running.solvers("measurement"), pause=0.02)
    slow.suspend()
    store.report(Q4, name="small")
    until(lambda: running.metric("debtrank", market="small", network="actual"))
    assert running.metric("reports_waiting_since_timestamp_seconds", market="large")
    store.sql("UPDATE riskgap.bank_report SET name = 'corrected' WHERE market = 'large'")
    measured = until(lambda: running.metric("debtrank", market="large", network="actual"))
    assert is_gone(slow)
    assert measured == pytest.approx(debtrank(LARGE).sum())


@pytest.mark.parametrize(
    ("limit", "cause"),
    [({"measurement_time_limit": 0.01}, "killed after"), ({"measurement_memory_mb": 1}, "memory")],
)
def test_a_measurement_over_its_limit_is_rejected_until_the_next_start(
    store, monkeypatch, limit, cause
):
    monkeypatch.setattr("riskgap.jobs.measuring.job.SMALL_BANKS", 2)
    store.report(Q4)
    store.settle(solve=finds_by_input, daemon=limit)
    assert cause in store.status().latest.reason
    assert store.alerts() == {"PeriodRejected"}
    monkeypatch.setattr("riskgap.jobs.measuring.job.SMALL_BANKS", 8)
    store.settle(solve=finds_by_input)
    assert (store.status().period, store.alerts()) == (Q4, set())


def test_polling_and_the_lease_go_on_when_the_wall_clock_steps_either_way(store, daemon, tmp_path):
    running = daemon(clock=(clock := Clock(tmp_path)), lease_time=2)

    def follows(shift):
        def shifted(job):
            ran = running.job(job, "last_run_timestamp_seconds") or 0
            return abs(ran - time.time() - shift) < 60

        until(lambda: shifted("poll") and shifted("lease"), seconds=30)
        cycles = running.metric("cycles_total", outcome="ok")
        until(lambda: running.metric("cycles_total", outcome="ok") > cycles + 3, seconds=30)

    for shift in (0, -86_400, 20 * 365 * 86_400, 0):
        clock.shift(shift)
        follows(shift)
    assert len(running.events("clock_stepped")) == 3


def test_a_read_only_store_shows_steadily_and_heals(store, daemon, status_text, server):
    store.report(Q3)
    store.settle(solve=finds_by_input)
    store.sql("DELETE FROM riskgap.lease")
    (name,) = store.sql("SELECT current_database()")[0]
    running, outside = daemon(lease_time=1), type(store)(server.url, None)
    until(lambda: running.metric("leader"))
    outside.sql(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    outside.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", name)

    def state():
        values = {sample.name: sample.value for sample in running.samples()}
        return [values[f"riskgap_{one}"] for one in ("database_up", "database_writable", "leader")]

    until(lambda: state() == [1, 0, 0])
    failed = running.metric("cycles_total", outcome="failed")
    while running.metric("cycles_total", outcome="failed") < failed + 6:
        assert state() == [1, 0, 0]
    assert running.metric("gap") is not None
    assert "RiskgapStoreNotWritable" in status_text()
    outside.sql(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    until(lambda: state() == [1, 1, 1])


@pytest.mark.parametrize(
    "password", ["hun/ter22", "hun@ter/22", "hun/ter@22", "/hunter22", "hun:t/er22"]
)
def test_no_part_of_a_password_that_needed_encoding_is_shown(password, tmp_path):
    # The socket's folder overrules whatever libpq takes for the host.
    url = f"postgresql://monitor:{password}@/riskgap?host={tmp_path}"
    with (
        pytest.raises(RiskgapError, match=r"%2F|not of the form") as failure,
        opened(load_settings(database_url=url)),
    ):
        pass
    assert not any(part in str(failure.value) for part in ("hun", "ter2", "22"))
