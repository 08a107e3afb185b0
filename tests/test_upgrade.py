"""A store and a bundle that release 0.1.0 wrote, from simulated markets, in this release."""

import json
import shutil
import subprocess
from dataclasses import replace

import pytest

from riskgap.report.bundle import read_networks
from riskgap.report.summary import summary
from riskgap.risk.peak import peak_faults
from riskgap.storage import records
from riskgap.storage.server.connection import engine_for
from riskgap.storage.server.schema import head, upgrade
from tests.support.markets import Q1, Q2, Q3, Q4
from tests.support.solvers import finds_ratios
from tests.support.store import Store
from tests.support.tools import POSTGRES, ROOT, until

FOLDER = ROOT / "tests/fixtures/release_0_1_0"
SHOWN = json.loads((FOLDER / "shown.json").read_text())
# As the store was made: its gap ratios were 0.01, 0.15 and 0.15, so Q2 crossed to warning.
LIMITS = {"warning": 0.1, "critical": 0.9}
CROSSED = [(Q2, "ok", "warning")]
CORRECTION = "UPDATE riskgap.bank_report SET equity = 0.5 * equity WHERE period = %s"


@pytest.fixture
def unmigrated(new_database, monkeypatch):
    url = new_database()
    psql = [POSTGRES / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f", FOLDER / "store.sql", url]
    subprocess.run(psql, check=True, capture_output=True)
    monkeypatch.setenv("RISKGAP_DATABASE_URL", url)
    store = Store(url, engine_for(url))
    yield store
    store.engine.dispose()


@pytest.fixture
def old(unmigrated):
    upgrade(unmigrated.engine)
    return unmigrated


def rows(store, table):
    query = f"SELECT to_json(t) FROM riskgap.{table} t"
    return [row for (row,) in Store(store.url + "&options=-cTimeZone%3DUTC", None).sql(query)]


def are_kept(earlier, now):
    """Each row is still there, with the same value in each of its columns."""
    return all(any(row.items() <= other.items() for other in now) for row in earlier)


def summaries(store):
    with store.engine.connect() as connection:
        ids = range(1, 1 + len(SHOWN["summaries"]))
        return [summary(records.load_assessment(connection, at)) for at in ids]


def report(store, period, equity):
    with store.engine.connect() as connection:
        market = records.load_assessment(connection, 1).input.market
    store.load(replace(market, equity=equity * market.equity), period)


def crossings(store):
    return [(c.period, c.from_level, c.to_level) for c in store.history().crossings]


def test_the_bundle_verifies_by_its_own_rule_and_not_if_altered(cli, tmp_path):
    market, _, networks = read_networks(FOLDER / "bundle")
    assert peak_faults(market, market.rewired(networks["benchmark"]))
    cli("verify", FOLDER / "bundle")
    file = shutil.copytree(FOLDER / "bundle", tmp_path / "copy") / "summary.json"
    stated = json.loads(file.read_text())
    for change, fault in (({"gap": 1}, "gap: stated"), ({"method_version": 2}, "its peak is more")):
        file.write_text(json.dumps(stated | change))
        assert fault in cli("verify", tmp_path / "copy", code=1).out


def test_the_store_opens_whole_before_any_daemon_has_run(unmigrated, cli, tmp_path):
    unmigrated.sql("CREATE VIEW public.mine AS SELECT period, gap FROM riskgap.period_history")
    assert f"revision {head()}" in cli("db", "upgrade").out
    assert len(unmigrated.sql("TABLE public.mine")) == 3
    assert summaries(unmigrated) == SHOWN["summaries"]
    for view in SHOWN.keys() - {"summaries"}:
        now = rows(unmigrated, view)
        assert len(now) == len(SHOWN[view]), view
        assert are_kept(SHOWN[view], now), view

    latest = SHOWN["summaries"][-1]
    (status,) = json.loads(cli("status", "--json").out)["markets"]
    assert (status["gap"], status["peak_gap"]) == (latest["gap"], None)
    assert (status["objective"], status["method_version"]) == ("debtrank", 1)
    assert "Release 0.1.0 made this one" in cli("status").out
    assert "earlier method" in cli("history").out
    assert "may break the large-exposure limit" in cli("explain").out
    assert json.loads(cli("what-if", "--equity", "*=+1%", "--json").out)["before"]["peak_debtrank"]
    cli("verify", "--all")
    cli("export", "--out", "audit")
    cli("verify", "audit")
    assert json.loads((tmp_path / "audit/summary.json").read_text()) == latest


def test_periods_are_reassessed_newest_first_and_once_and_the_record_stays(unmigrated, cli):
    store, kept = (
        unmigrated,
        ("network", "input", "measurement", "solution", "assessment", "crossing"),
    )
    record = {table: rows(store, table) for table in kept}
    upgrade(store.engine)
    store.settle(**LIMITS)
    order = "SELECT period, method_version FROM riskgap.period_history ORDER BY assessment_id"
    assert store.sql(order) == [(Q3, 2), (Q2, 2), (Q1, 2)]
    status = store.status()
    assert status.actual.peak_debtrank > status.actual.debtrank
    assert status.peak_gap_ratio == store.history().periods[-1].peak_gap_ratio
    assert crossings(store) == CROSSED

    store.settle(**LIMITS)
    assert store.count("solution") == len(record["solution"]) + 3
    assert all(are_kept(earlier, rows(store, table)) for table, earlier in record.items())
    assert summaries(store) == SHOWN["summaries"]
    cli("verify", "--all")


@pytest.mark.parametrize("ratios", [(0, 0.05, 0.05), (0, 0.05, 0.2), (0.95, 0.05, 0.95)], ids=str)
def test_the_new_rule_alone_records_no_crossing(old, ratios):
    for _ in range(2):  # nor after a restart
        old.settle(solve=finds_ratios(dict(zip((Q1, Q2, Q3), ratios, strict=True))), **LIMITS)
    assert crossings(old) == CROSSED


def test_meanwhile_a_gap_is_compared_only_with_one_by_its_own_method(old):
    earlier, seen = old.status(), set()
    leader = old.leader(solve=finds_ratios({Q1: 0.6, Q2: 0.6, Q3: 0.6}), **LIMITS)

    def watch():
        idle, status = leader.cycle().idle, old.status()
        assert status.gap is not None
        assert not status.gap_stale
        seen.add((round(status.gap_ratio_change, 9), status.peak_gap_ratio_change is None))
        return idle

    until(watch)
    assert seen == {(round(earlier.gap_ratio_change, 9), True), (0, False)}


@pytest.mark.parametrize("arrives", ["before the daemon starts", "after the reassessment"])
def test_the_first_jump_and_crossing_after_the_upgrade_are_seen(old, arrives):
    solve = finds_ratios({Q1: 0, Q2: 0.03, Q3: 0.06, Q4: 0.3})
    if arrives == "after the reassessment":
        old.settle(solve=solve, **LIMITS)
    report(old, Q4, equity=0.5)
    old.settle(solve=solve, **LIMITS)
    status = old.status()
    assert (status.peak_gap_ratio_change, status.peak_rising_periods) == (pytest.approx(0.24), 3)
    assert crossings(old) == [*CROSSED, (Q4, "ok", "warning")]


def test_a_later_release_with_the_same_method_solves_nothing_again_and_misses_no_jump(old):
    solve = finds_ratios({Q1: 0, Q2: 0, Q3: 0, Q4: 0.3})
    old.settle(solve=solve, **LIMITS)
    solved = old.count("solution")
    report(old, Q4, equity=0.5)
    old.settle(solve=lambda *given: replace(solve(*given), version="9.0.0"), **LIMITS)
    assert old.count("solution") == solved + 1
    assert old.status().peak_gap_ratio_change == pytest.approx(0.3)


@pytest.mark.parametrize(("corrected", "crossed"), [(0.05, []), (0.3, [(Q3, "ok", "warning")])])
def test_a_correction_is_compared_with_its_reassessment(old, corrected, crossed):
    old.settle(solve=finds_ratios({Q1: 0, Q2: 0.2, Q3: 0.05}), **LIMITS)
    old.sql(CORRECTION, Q3)
    old.settle(solve=finds_ratios({Q3: corrected}), **LIMITS)
    assert crossings(old) == CROSSED + crossed


@pytest.mark.parametrize(
    ("corrected", "crossed"), [(0.05, []), (0.3, []), (0.95, [(Q3, "ok", "critical")])]
)
def test_a_correction_during_the_upgrade_crosses_if_both_yardsticks_say_so(old, corrected, crossed):
    old.sql(CORRECTION, Q3)
    old.settle(solve=finds_ratios({Q1: 0, Q2: 0.05, Q3: corrected}), **LIMITS)
    assert crossings(old) == CROSSED + crossed


def test_new_thresholds_still_reach_reassessed_periods(old):
    old.settle(solve=finds_ratios({Q1: 0, Q2: 0.3, Q3: 0.3}), **LIMITS)
    old.settle(warning=0.1, critical=0.2)
    assert crossings(old) == [*CROSSED, (Q2, "ok", "critical")]
