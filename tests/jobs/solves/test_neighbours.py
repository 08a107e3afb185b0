"""Neighbouring periods check each other's benchmarks."""

import json
from dataclasses import replace
from itertools import permutations

import pytest

from riskgap.intake.simulation import simulated_market
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.jobs.backtest.judging import judge_history
from riskgap.jobs.backtest.solving import solve_history
from riskgap.storage.status import StatusSettings
from tests.support.histories import day
from tests.support.markets import Q2, Q3, Q4
from tests.support.solvers import finds_rings, is_cut_short, measured, rings, solution_of

PEAKS = (
    "SELECT benchmark_peak_debtrank FROM riskgap.period_history WHERE market = %s ORDER BY period"
)


def quarter(number):
    """Each has other reports, and each loan wipes its lender out."""
    return rings(8, equity=1 - number / 1000)


def finds(lengths):
    return lambda task, cancelled: finds_rings(lengths[task.measured.input.period])(task, cancelled)


def peaks(store, market="default"):
    return [peak for (peak,) in store.sql(PEAKS, market)]


def test_a_later_benchmark_mends_an_earlier_one_which_stays_on_record(store, cli):
    for number, period in enumerate((Q3, Q4)):
        store.load(quarter(number), period)
        store.settle(solve=finds({Q3: 4, Q4: 2}), mends=True, warning=0.6, critical=0.99)
    assert peaks(store) == pytest.approx([1, 1])
    first, better, _ = store.history().assessments
    assert (first.benchmark_peak_debtrank, first.settled) == (pytest.approx(3), True)
    assert (better.improved_from, better.settled) == (first.assessment_id, False)
    assert (store.history().crossings[0].period, store.history().crossings[0].cause) == (
        (Q3, "better_solve")
    )
    assert not store.count("neighbour_check")
    cli("verify", "--all")
    backtest = json.loads(cli("backtest", "--json").out)
    assert [one["benchmark_peak_debtrank"] for one in backtest["periods"]] == peaks(store)


def test_a_search_that_was_cut_short_gets_its_gap_from_a_neighbour(store):
    store.load(quarter(0), Q3)
    store.settle(solve=finds_rings(2))
    store.load(quarter(1), Q4)
    store.settle(solve=is_cut_short, mends=True)
    assert (store.status().gap_period, store.status().peak_gap) == (Q4, pytest.approx(6))


def test_the_order_of_solving_does_not_matter_as_only_what_a_search_found_is_handed_on(store):
    lengths = {Q2: 2, Q3: 4, Q4: 4}
    orders = [order for order in permutations(lengths) if order[-1] != Q3]
    for market, order in enumerate(orders):
        for period in order:
            store.load(quarter(10 * market + period.month // 3), period, str(market))
            store.settle(solve=finds(lengths), mends=True)
        assert peaks(store, str(market)) == pytest.approx([1, 1, 3])


def test_a_gain_that_is_not_clear_mends_nothing(store):
    market = simulated_market(8, seed=1, lending_over_equity=0.2)
    for period, scale in ((Q3, 1), (Q4, 1.0001)):
        store.load(replace(market, equity=scale * market.equity), period)
    store.settle(work_limit=0.3)
    assert store.count("assessment") == 2


def test_mending_opens_no_episode_and_blinds_none(store):
    """The search is poor in the last quarter of the baseline, which then starts the next one."""
    lengths = {day(number): 4 if number == 7 else 2 for number in range(9)}
    for number, period in enumerate(lengths):
        store.load(rings(4 if number < 8 else 8, equity=1 - number / 1000), period)
        if number >= 7:
            store.settle(solve=finds(lengths), mends=True, work_limit=None)
            assert ("Diverging" in store.alerts()) == (number == 8)
    assert peaks(store) == pytest.approx([1] * 9)
    assert store.status().signals[0].rise == pytest.approx(7 / 3 - 1)


def test_a_backtest_mends_too_and_judges_by_the_first_solves(monkeypatch):
    lengths = iter([4, 2, 4])
    monkeypatch.setattr(
        "riskgap.benchmark.solver.solve",
        lambda market, *_, **__: solution_of(market, rings(next(lengths)).network),
    )
    periods = []
    for number, period in enumerate((Q2, Q3, Q4)):
        one = measured(quarter(number))
        periods.append(PastPeriod(period, replace(one, input=replace(one.input, period=period))))
    found = judge_history(solve_history(History("m", StatusSettings(), periods))).periods
    assert [one.benchmark_peak_debtrank for one in found] == pytest.approx([1, 1, 1])
    assert [one.signals["gap"].value for one in found] == pytest.approx([7 / 3, 7, 7 / 3])
