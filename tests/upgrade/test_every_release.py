"""What holds for the store and the bundle of each earlier release."""

import json
import shutil
from pathlib import Path

import pytest

from riskgap.assessment.improvement import Improvement
from riskgap.assessment.period import solve_period
from riskgap.storage.server.schema import head, upgrade
from tests.support.releases import Release, are_kept, is_within, rows
from tests.support.solvers import keeps_the_actual_network

RECORD = ("network", "input", "measurement", "solution", "assessment", "crossing")


@pytest.fixture(params=["0.1.0", "0.2.0", "0.3.0"])
def release(request):
    return Release(request.param)


def test_the_bundle_verifies_and_not_if_altered(release, cli, tmp_path):
    cli("verify", release.folder / "bundle")
    file = shutil.copytree(release.folder / "bundle", tmp_path / "copy") / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"gap": 1}))
    assert "gap: stated" in cli("verify", "copy", code=1).out


def _not_void(stored):
    """The one period of the market "hurried" had a false zero, which has its own tests."""
    return [row for row in stored if row["market"] != "hurried"]


def test_the_store_opens_whole_before_any_daemon_has_run(release, unmigrated, cli, tmp_path):
    shown = release.shown
    tables = unmigrated.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'riskgap'")
    changing = {"alembic_version", "market_status"}
    stored = {name: rows(unmigrated, name) for (name,) in tables if name not in changing}
    unmigrated.sql("CREATE VIEW public.mine AS SELECT period, gap FROM riskgap.period_history")
    assert f"revision {head()}" in cli("db", "upgrade").out
    assert len(unmigrated.sql("TABLE public.mine")) == len(shown["period_history"])
    assert release.has_its_summaries_in(unmigrated)
    for view in shown.keys() - {"summaries"}:
        now = rows(unmigrated, view)
        assert len(now) == len(shown[view]), view
        assert are_kept(_not_void(shown[view]), now), view
    queues = "period_state", "limited_solve", "improvement"
    for row in (row for queue in queues for row in stored.get(queue, ())):
        for attempts in ("empty_searches", "failures", "retry_at"):
            row.pop(attempts, None)
        if "outages" in row:
            row["met_outage"] = row.pop("outages") > 0
        for name in ("peak_excess", "bank_excess_ratio", "bank_excess_debtrank"):
            (row.get("judged_by") or {}).get("thresholds", {}).pop(name, None)
    for table, earlier in stored.items():
        assert are_kept(
            _not_void(earlier) if table == "period_state" else earlier, rows(unmigrated, table)
        ), table

    cli("verify", "--all")
    cli("export", "--id", 1, "--out", "audit")
    cli("verify", "audit")
    assert is_within(shown["summaries"][0], json.loads(Path("audit/summary.json").read_text()))


def searches_once_more(task, _cancelled):
    """By work, unlike a real round, so that what it finds does not depend on the machine."""
    solved = task.solved
    found = solve_period(solved, solved.options.model_copy(update={"work_limit": 0.2, "seed": 1}))
    return Improvement(found if found.peak_gap > solved.peak_gap else None, b"", 1, finished=True)


def test_the_store_can_be_improved_and_its_record_stays(release, unmigrated, cli):
    store = unmigrated
    record = {table: rows(store, table) for table in RECORD}
    upgrade(store.engine)
    store.settle(solve=keeps_the_actual_network)
    before = [period.peak_gap for period in store.history().periods]
    leader = store.settle(improve=searches_once_more, improve_limit=9)
    after = [period.peak_gap for period in store.history().periods]
    assert not leader.improvements.outcomes["failed"]
    assert after != before
    assert all(now >= earlier for now, earlier in zip(after, before, strict=True))
    assert all(are_kept(earlier, rows(store, table)) for table, earlier in record.items())
    assert release.has_its_summaries_in(store)
    cli("verify", "--all")


def test_its_periods_get_their_breaches_and_the_gap_within_the_limits(release, old, cli):
    old.settle(solve=keeps_the_actual_network)
    assessed = "SELECT market, period, assessment_id, gap FROM riskgap.period_history ORDER BY 1, 2"
    before = old.sql(assessed)
    old.settle(solve=keeps_the_actual_network, within_limits=True)
    assert old.sql(assessed) == before
    lacking = """SELECT period FROM riskgap.period_history WHERE state = 'assessed'
        AND (peak_gap_within_limits IS NULL OR (limit_breaches IS NULL) <> estimated)"""
    assert not old.sql(lacking)
    cli("export", "--market", "default", "--period", "2024Q1", "--out", "audit")
    assert {"within_limits.csv", "breaches.csv"} < {file.name for file in Path("audit").iterdir()}
    cli("verify", "audit")
