"""The gaps that release 0.1.0 stored by an earlier method, and their reassessment."""

import json
from dataclasses import replace

import pytest

from riskgap.storage import records
from riskgap.storage.server.schema import upgrade
from tests.support.markets import Q1, Q2, Q3, Q4
from tests.support.releases import Release, are_kept, is_within, rows
from tests.support.solvers import finds_ratios
from tests.support.tools import until

RELEASE = Release("0.1.0")
# As the store was made: its gap ratios were 0.01, 0.15 and 0.15, so Q2 crossed to warning.
LIMITS = {"warning": 0.1, "critical": 0.9}
CROSSED = [(Q2, "ok", "warning")]
CORRECTION = "UPDATE riskgap.bank_report SET equity = 0.5 * equity WHERE period = %s"


@pytest.fixture
def release():
    return RELEASE


def report(store, period, equity):
    with store.engine.connect() as connection:
        market = records.load_assessment(connection, 1).input.market
    store.load(replace(market, equity=equity * market.equity), period)


def crossings(store):
    return [(c.period, c.from_level, c.to_level) for c in store.history().crossings]


def test_commands_name_the_earlier_method_before_any_daemon_has_run(
    old, cli, status_text, tmp_path
):
    latest = RELEASE.shown["summaries"][-1]
    (status,) = json.loads(cli("status", "--json").out)["markets"]
    assert (status["gap"], status["peak_gap"]) == (latest["gap"], None)
    assert (status["objective"], status["method_version"]) == ("debtrank", 1)
    assert "The first method made this one" in status_text()
    assert "earlier method" in cli("history").out
    assert "may break the large-exposure limit" in cli("explain").out
    assert json.loads(cli("what-if", "--equity", "*=+1%", "--json").out)["before"]["peak_debtrank"]
    cli("export", "--out", "audit")
    assert is_within(latest, json.loads((tmp_path / "audit/summary.json").read_text()))


def test_periods_are_reassessed_newest_first_and_once_and_the_record_stays(unmigrated, cli):
    store, kept = (
        unmigrated,
        ("network", "input", "measurement", "solution", "assessment", "crossing"),
    )
    record = {table: rows(store, table) for table in kept}
    upgrade(store.engine)
    store.settle(mends=False, **LIMITS)
    order = "SELECT period, method_version FROM riskgap.period_history ORDER BY assessment_id"
    assert store.sql(order) == [(Q3, 3), (Q2, 3), (Q1, 3)]
    status = store.status()
    assert status.actual.peak_debtrank > status.actual.debtrank
    assert status.peak_gap_ratio == store.history().periods[-1].peak_gap_ratio
    assert crossings(store) == CROSSED

    store.settle(**LIMITS)
    assert store.count("solution") == len(record["solution"]) + 3
    assert all(are_kept(earlier, rows(store, table)) for table, earlier in record.items())
    assert RELEASE.has_its_summaries_in(store)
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
def test_a_correction_during_the_upgrade_crosses_if_both_methods_say_so(old, corrected, crossed):
    old.sql(CORRECTION, Q3)
    old.settle(solve=finds_ratios({Q1: 0, Q2: 0.05, Q3: corrected}), **LIMITS)
    assert crossings(old) == CROSSED + crossed


def test_new_thresholds_still_reach_reassessed_periods(old):
    old.settle(solve=finds_ratios({Q1: 0, Q2: 0.3, Q3: 0.3}), **LIMITS)
    old.settle(warning=0.1, critical=0.2)
    assert crossings(old) == [*CROSSED, (Q2, "ok", "critical")]
