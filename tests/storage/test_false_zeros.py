"""Stores in which release 0.2.0 has put the actual network in place of a benchmark."""

from dataclasses import replace

import pytest

from riskgap.assessment.period import with_solution
from riskgap.benchmark.solution import Move
from tests.support.markets import Q2, Q3, Q4
from tests.support.solvers import finds_rings, rings, solution_of

TIMED = {"work_limit": None, "time_limit": 1, "warning": 0.5, "critical": 0.99}
MARKETS = {Q2: rings(8, equity=0.9), Q3: rings(8, equity=0.8), Q4: rings(8, equity=0.7)}


def stored_by(store, version, zero_in, stop_reason="time_limit", moves=()):
    def solve(task, cancelled):
        market = task.measured.input.market
        solved = finds_rings(2)(task, cancelled)
        if task.measured.input.period == zero_in:
            nothing = solution_of(market, market.network, moves=moves, stop_reason=stop_reason)
            solved = with_solution(task.measured, task.options, nothing)
        return replace(solved, version=version, method_version=2)

    for period, market in MARKETS.items():
        store.load(market, period)
    store.settle(solve=solve, **TIMED)


@pytest.mark.parametrize("zero_in", [Q3, Q4])
def test_a_false_zero_is_solved_again_stays_on_record_and_counts_for_nothing(store, cli, zero_in):
    stored_by(store, "0.2.0", zero_in)
    assert store.history().only(zero_in).periods[0].gap == 0
    cli("verify", "--all")

    def solve(task, cancelled):
        if task.measured.input.period == zero_in:
            missing = next(one for one in store.history().periods if one.period == zero_in)
            assert (missing.gap, "void" in missing.reason) == (None, True)
        return finds_rings(2)(task, cancelled)

    for status in store.watch(solve=solve, **TIMED):
        assert (status.level, status.peak_gap_ratio_change or 0) == ("warning", pytest.approx(0))
    assert (store.status().gap_period, store.status().peak_rising_periods) == (Q4, 0)
    past = store.history().only(zero_in)
    assert [(one.gap, one.void) for one in past.assessments] == [(0, True), (6, False)]
    assert "void" in cli("history").out
    cli("verify", "--all")


@pytest.mark.parametrize(("version", "stop"), [("0.2.0", "converged"), ("0.3.0", "time_limit")])
def test_no_other_zero_is_void(store, version, stop):
    stored_by(store, version, Q4, stop)
    store.settle(solve=finds_rings(2), **TIMED)
    assert not store.count("void_solution")


def test_a_search_that_ended_by_itself_is_not_believed_against_its_own_moves(store):
    move = Move(changes=(), debtrank=1, debtrank_without_dust=1, peak_debtrank=1, debtrank2=1)
    stored_by(store, "0.2.0", Q4, "converged", moves=(move,))
    store.settle(solve=finds_rings(2), **TIMED)
    assert (store.status().gap, store.count("void_solution")) == (6, 1)
