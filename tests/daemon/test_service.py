import json
import signal
import subprocess
from datetime import UTC, datetime

import pytest

from riskgap.risk.measures import debtrank
from riskgap.storage.server.embedded import EmbeddedServer
from tests.support.daemon import is_gone
from tests.support.markets import random_market, write_market
from tests.support.solvers import finds_rings, rings
from tests.support.tools import POSTGRES, until

MARKET = random_market(0, size=8)


def test_from_files_to_metrics_and_a_change_by_psql(cli, daemon, tmp_path):
    """With no database URL, so on the embedded server."""
    cli("ingest", *write_market(tmp_path, MARKET))
    running = daemon()
    gap = until(lambda: running.metric("gap", market="default"))
    actual, benchmark = (running.metric("debtrank", network=n) for n in ("actual", "benchmark"))
    assert actual == pytest.approx(debtrank(MARKET).sum())
    assert running.metric("debtrank_lower_bound") <= benchmark == pytest.approx(actual - gap)
    assert running.metric("gap_ratio") == pytest.approx(gap / actual)
    assert (
        running.metric("period_timestamp_seconds") == datetime(2024, 12, 31, tzinfo=UTC).timestamp()
    )
    assert running.metric("bank_debtrank", bank="B03", network="actual") == debtrank(MARKET)[3]
    assert running.metric("gap_ratio_threshold", severity="critical") == 0.7
    assert json.loads(cli("status", "--json").out)["markets"][0]["gap"] == gap

    change = "UPDATE riskgap.bank_report SET equity = equity / 3 WHERE bank = 'B03'"
    subprocess.run([POSTGRES / "psql", "-Xc", change, cli("db", "url").out.strip()], check=True)
    gap = until(lambda: (now := running.metric("gap")) != gap and now)
    assert running.metric("debtrank", network="actual") > actual

    running.process.terminate()
    assert running.process.wait() == 0
    again = daemon()
    assert again.metric("gap") == gap  # in the very first scrape
    until(lambda: again.metric("cycles_total", outcome="ok") > 3)
    assert not again.events("solve_started")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_ending_the_daemon_mid_solve_leaves_no_solver_and_loses_nothing(store, daemon, how):
    store.load(random_market(0, size=40))
    running = daemon(work_limit=600)
    (solver,) = until(running.solvers)
    until(lambda: solver.num_threads() > 2 and solver.nice() > 0)
    assert running.metric("debtrank", network="actual") > 0
    assert running.metric("gap") is None
    running.process.send_signal(how)
    assert running.process.wait() == (0 if how == signal.SIGTERM else -how)
    until(lambda: is_gone(solver))

    assert daemon("run", "--once").process.wait() == 0
    assert store.status().gap is not None
    assert (store.count("measurement"), store.count("solution"), store.count("assessment")) == (
        1,
        1,
        1,
    )


def test_run_once_ends_with_new_moves_and_the_gap_within_new_limits(store, daemon, cli):
    store.load(rings(8))
    store.settle(solve=finds_rings(2))
    gap = store.status().gap
    store.sql("DELETE FROM riskgap.lease")
    running = daemon("run", "--once", within_limits="", gsii="B00,B01")  # on, unless it is set
    assert running.process.wait() == 0
    status = store.status()
    assert status.gap == gap
    assert 0 < status.within_limits.peak_gap <= status.peak_gap
    cli("verify", "--all")


def test_a_newer_schema_stops_the_daemon(store, daemon):
    store.sql("UPDATE riskgap.alembic_version SET version_num = '9999'")
    running = daemon()
    assert running.process.wait() == 1
    assert "newer than this riskgap" in running.log.read_text()


def test_the_demo_shows_a_gap_and_leaves_a_real_store_alone(store, daemon, tmp_path):
    running = daemon("demo", "--work-limit", "0.5")
    until(lambda: running.assessed_at(market="demo"))
    assert running.metric("peak_gap_ratio", market="demo") > 0
    assert running.metric("periods", market="demo", state="incomplete") == 0
    until(lambda: running.assessed_at(market="demo-calm"))
    until(lambda: running.metric("divergence_active", market="demo", signal="risk"))
    page = running.get("/").text
    assert page.index("RiskgapRiskElevated") < page.index("demo-calm")
    assert f"Open the page: {running.url}/\n" in running.log.read_text()
    assert running.token not in running.log.read_text()
    running.process.terminate()
    assert running.process.wait() == 0
    assert store.count("exposure") == 0
    assert EmbeddedServer(tmp_path / "home").process is None
