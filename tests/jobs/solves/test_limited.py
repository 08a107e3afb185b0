"""The second solve: when it runs, what it gives way to, and what it leaves as it was."""

import json
import threading

import pytest
from structlog.testing import capture_logs

from riskgap.assessment.improvement import Improvement
from riskgap.assessment.period import with_networks_of, with_solution
from riskgap.jobs.common.child import AbandonedError
from riskgap.jobs.solves.cluster import OutageError
from tests.support.markets import Q2, Q3, Q4, csv_rows
from tests.support.solvers import SPREAD, finds_rings, is_cut_short, rings, solution_of
from tests.support.tools import until

ON = {"within_limits": True}
SPREAD_RATIO = pytest.approx(1 - (1 + 6 / 7) / 7)
FIGURES = """SELECT peak_gap_ratio_within_limits, limit_breaches
    FROM riskgap.period_history ORDER BY period"""


@pytest.fixture(autouse=True)
def no_tracebacks():
    with capture_logs():
        yield


def spreads(task, _cancelled):
    market = task.measured.input.market
    return with_solution(task.measured, task.options, solution_of(market, SPREAD.network))


def solver(length=2, limited=spreads):
    """Finds rings of `length`, and `limited` under the limits. `.asked` lists its solves."""

    def solve(task, cancelled):
        is_limited = task.options.exposure_limit is not None
        solve.asked.append((task.measured.input.period, is_limited))
        return (limited if is_limited else finds_rings(length))(task, cancelled)

    solve.asked = []
    return solve


def load(store, *periods):
    for period in periods:
        store.load(rings(8, equity=1 - period.month / 1e9), period)


def test_it_follows_every_default_solve_newest_first_and_once(store, cli, tmp_path):
    load(store, Q2, Q3, Q4)
    seen = store.watch(solve=(solve := solver()), **ON)
    assert [limited for _, limited in solve.asked] == [False] * 3 + [True] * 3
    assert [period for period, limited in solve.asked if limited] == [Q4, Q3, Q2]
    assert any(one.limit_breaches == 8 and one.gap is None for one in seen)
    assert any(one.gap and one.within_limits_state == "waiting" for one in seen)
    status = store.status()
    assert (status.within_limits.peak_gap_ratio, status.within_limits_state) == (SPREAD_RATIO, None)
    assert store.sql(FIGURES) == [(SPREAD_RATIO, 8)] * 3
    store.settle(solve=None, **ON)
    assert (store.count("assessment"), store.count("solution")) == (3, 6)
    cli("verify", "--all")
    cli("export", "--out", "audit")
    cli("verify", "audit")
    summary = json.loads((tmp_path / "audit/summary.json").read_text())
    assert status.within_limits.model_dump().items() <= summary["within_limits"].items()
    assert len(csv_rows(tmp_path / "audit/breaches.csv")) == 8


def test_a_stored_period_gets_it_later_and_an_unknown_gap_is_null(store):
    load(store, Q4)
    store.settle(solve=solver())
    assert (store.sql(FIGURES), store.status().within_limits_state) == ([(None, 8)], None)
    before = store.status().assessment_id
    store.settle(solve=solver(), **ON)
    assert (store.sql(FIGURES), store.status().assessment_id) == ([(SPREAD_RATIO, 8)], before)


def test_a_new_report_calls_it_off_and_does_not_wait_for_its_end(store):
    started, released = threading.Event(), threading.Event()

    def lingers(task, cancelled):
        if released.is_set():
            return spreads(task, cancelled)
        started.set()
        assert cancelled.wait(60) and released.wait(60)
        raise AbandonedError

    load(store, Q3)
    leader = store.leader(solve=solver(limited=lingers), **ON)
    until(lambda: leader.cycle() and started.is_set(), pause=0.01)
    load(store, Q4)
    until(lambda: leader.cycle() and store.status().gap_period == Q4, pause=0.01)
    released.set()
    until(lambda: leader.cycle().idle, pause=0.01)
    assert leader.limited_solves.outcomes == {"abandoned": 1, "solved": 2}


def test_an_exposure_limit_needs_no_second_solve_and_reuses_an_earlier_one(store):
    load(store, Q3)
    store.settle(solve=solver(), **ON)
    load(store, Q4)
    store.settle(solve=(solve := solver()), exposure_limit=0.25, **ON)
    assert solve.asked == [(Q4, True)]
    assert store.sql(FIGURES) == [(SPREAD_RATIO, 8)] * 2
    assert store.status().peak_gap_ratio == SPREAD_RATIO


def test_a_safer_network_becomes_the_benchmark_and_is_no_change_in_the_market(store, cli):
    load(store, Q4)
    seen = store.watch(solve=solver(length=4), **ON)
    assert all(s.within_limits.peak_gap <= s.peak_gap for s in seen if s.within_limits)
    status = store.status()
    assert (status.peak_gap_ratio, status.improved) == (SPREAD_RATIO, True)
    assert [one.cause for one in status.crossings] == [None, "better_solve"]
    cli("verify", "--all")


def test_improving_keeps_the_figure_and_reassess_renews_it(store, cli):
    load(store, Q4)
    store.settle(solve=solver(), **ON)
    cli("reassess")
    store.settle(solve=(solve := solver()), **ON)
    assert solve.asked == [(Q4, False), (Q4, True)]

    def gains(task, _cancelled):
        tighter = with_networks_of(task.solved, task.solved.solution)
        return Improvement(tighter, b"", 1, finished=True)

    seen = store.watch(solve=None, improve=gains, improve_limit=9, **ON)
    assert store.status().improved
    assert {one.within_limits.peak_gap_ratio == SPREAD_RATIO for one in seen} == {True}


def test_other_limits_renew_the_moves_and_leave_the_default_gaps_as_they_were(store, cli):
    load(store, Q3, Q4)
    store.settle(solve=solver(), **ON)
    defaults = "SELECT gap, benchmark_settings FROM riskgap.period_history ORDER BY period"
    before = store.sql(defaults), store.crossings(), store.sql("TABLE riskgap.verdict")
    limits = {"gsii": ["B00", "B01"], "gsii_limit": 0.5, "exposure_limit_amount": 0.9}
    seen = store.watch(solve=(solve := solver()), **limits, **ON)
    assert solve.asked == [(Q4, True), (Q3, True)]
    assert (store.sql(defaults), store.crossings(), store.sql("TABLE riskgap.verdict")) == before
    assert not any(one.gap_stale for one in seen)
    store.settle(solve=solver(), exposure_limit_amount=1, **ON)
    assert store.status().limit_breaches == 0
    cli("verify", "--all")


def test_a_search_that_is_cut_short_is_no_zero_and_no_failure_of_the_period(store, cli):
    load(store, Q4)
    store.settle(solve=(solve := solver(limited=is_cut_short)), **ON)
    assert len(solve.asked) == 2
    status = store.status()
    assert (status.within_limits, status.within_limits_state) == (None, "failed")
    assert "stopped by its limit" in status.within_limits_reason
    assert "SolveWithinLimitsFailed" in store.alerts()
    assert (status.periods, store.sql(FIGURES)) == ({"assessed": 1}, [(None, 8)])
    cli("verify", "--all")
    store.settle(solve=None, **ON)


def test_it_is_solved_once_the_cluster_is_back(store):
    outages = [OutageError("no worker")] * 5

    def flaky(task, cancelled):
        if outages:
            raise outages.pop()
        return spreads(task, cancelled)

    load(store, Q4)
    seen = store.watch(solve=solver(limited=flaky), **ON)
    assert "failed" in {one.within_limits_state for one in seen}
    assert store.status().within_limits.peak_gap_ratio == SPREAD_RATIO


@pytest.mark.parametrize(
    "tampering",
    [
        "UPDATE riskgap.solution SET totals = jsonb_set(totals, '{benchmark,peak_debtrank}', '2.5')"
        " WHERE id = 2",
        "UPDATE riskgap.solution_within_limits SET limited_id = solution_id",
        "UPDATE riskgap.period_state SET breaches = jsonb_set(breaches, '{count}', '0');"
        "UPDATE riskgap.market_status SET status = jsonb_set(status, '{limit_breaches}', '0')",
    ],
)
def test_verify_finds_an_altered_figure(store, cli, tampering):
    load(store, Q4)
    store.settle(solve=solver(), **ON)
    store.sql(f"SET session_replication_role = replica; {tampering}")
    assert "limit" in cli("verify", code=1).out
