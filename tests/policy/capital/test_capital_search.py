from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskgap.benchmark.budget import Budget
from riskgap.policy.capital.placement import Placement, by_simple_rules, with_capital
from riskgap.policy.capital.search import CapitalSearch
from riskgap.risk.measures import debtrank, debtrank2
from riskgap.risk.peak import peak_debtrank
from tests.support.markets import market_of, markets, random_market

RISKS = {"debtrank": peak_debtrank, "debtrank2": lambda market: debtrank2(market).sum()}


def work(units=1.0):
    return Budget(units, by_work=True)


@given(markets, st.floats(1e-4, 1), st.floats(1e-3, 1), st.sampled_from([*RISKS]))
@settings(max_examples=25)
def test_the_budget_and_the_cap_hold_and_the_risk_never_rises(market, budget, cap, objective):
    search, risks = CapitalSearch(market, cap, objective), [RISKS[objective](market)]
    for share in (budget / 2, budget):
        found = search.place(share, work(0.003))
        added = found.placement.added
        assert added.min() >= 0
        assert added.sum() <= share * market.equity.sum() * (1 + 1e-12)
        assert (added <= cap * market.equity).all()
        assert not added[market.network.lending == 0].any()
        risks.append(RISKS[objective](with_capital(market, added)))
        assert risks[-1] <= min(found.risk, risks[-2]) * (1 + 1e-12)


@pytest.mark.parametrize("objective", RISKS)
@pytest.mark.parametrize(("seed", "leverage", "cap"), [(0, 0.5, 0.25), (1, 2, 1), (2, 3, 1)])
def test_no_split_of_the_budget_beats_the_search(objective, seed, leverage, cap):
    market, risk = random_market(seed, size=3, density=1, leverage=leverage), RISKS[objective]
    splits = np.array([(a, b, 12 - a - b) for a, b in product(range(13), repeat=2) if a + b <= 12])
    grid = np.minimum(splits / 12 * 0.2 * market.equity.sum(), cap * market.equity)
    least = min(risk(with_capital(market, added)) for added in grid)
    found = CapitalSearch(market, cap, objective).place(0.2, work())
    assert found.converged
    assert risk(found.placement.after) <= least * (1 + 1e-5) < risk(market)


def test_a_bank_that_needs_much_before_it_gains_is_found():
    """B01 loses 1.05 times its equity, so that its first 5% gains nothing."""
    market = market_of([[0, 105, 1], [0, 0, 0], [0, 0, 0]], [1, 100, 100])
    found = CapitalSearch(market, 0.25).place(0.1, work())
    assert found.placement.added == pytest.approx([0, 20.1, 0])


def test_where_nothing_is_gained_nothing_is_spent():
    wiped_out = market_of([[0, 5], [5, 0]], [1, 1])
    for market in (wiped_out, market_of(np.zeros((2, 2)), [1, 1])):
        for objective in RISKS:
            found = CapitalSearch(market, 0.25, objective).place(0.1, work(0.005))
            assert not found.placement.added.any()


def test_taking_a_loan_under_a_cut_counts_for_nothing():
    """The peak is at the cut of 2%, where a loan of 1.1% no longer shelters B02.

    B04's loan is just above that cut, so a trifle more equity there would lower the peak most.
    """
    loans = np.zeros((5, 5))
    loans[0, 1], loans[1, 2], loans[2, 3], loans[0, 2], loans[0, 4] = 90, 90, 90, 1.1, 20.0001
    market = market_of(loans, [1, 100, 100, 100, 1000])
    found = CapitalSearch(market, 0.25).place(1e-5, work())
    nudged = with_capital(market, np.array([0, 0, 0, 0, found.placement.added.sum()]))
    assert peak_debtrank(nudged) < found.placement.peak_debtrank < peak_debtrank(market)
    assert found.placement.added[4] == 0
    assert debtrank(found.placement.after).sum() < debtrank(nudged).sum()


def test_the_same_seed_and_work_give_the_same_placement():
    market = random_market(4, size=9, leverage=3)
    first, second = (CapitalSearch(market, 0.25, seed=7).place(0.1, work(0.01)) for _ in range(2))
    assert first.placement.added.tolist() == second.placement.added.tolist()


def test_the_matching_budget_is_the_least_that_reaches_the_risk():
    market = market_of([[0, 50], [0, 0]], [100, 100])  # its peak is 50 over B01's equity
    search = CapitalSearch(market, 0.25)
    found = search.matching(50 / 110, work(0.01))
    assert 0.05 <= found.placement.budget <= 0.052
    assert search.matching(50 / 126, work(0.01)) is None


def test_a_bank_without_equity_gets_none_and_adds_to_no_budget():
    market = random_market(2, size=4, density=1, leverage=0.5)
    market = replace(market, unfloored_equity=np.array([-5, *market.equity[1:]]))
    rules = by_simple_rules(market, [9.0] * 4, 0.1).values()
    for placement in (CapitalSearch(market, 0.25).place(0.1, work(0.01)).placement, *rules):
        assert placement.after.reported_equity[0] == -5
        assert placement.added.sum() == pytest.approx(0.1 * market.equity[1:].sum())


def test_the_simple_rules_spread_the_whole_budget():
    market = market_of([[0, 5], [0, 0]], [10, 30])
    added = {rule: one.added for rule, one in by_simple_rules(market, (100, 100), 0.1).items()}
    assert np.array([*added.values()]) == pytest.approx(np.array([[1, 3], [2, 2], [4, 0]]))
    assert [*by_simple_rules(market, (100, None), 0.1)] == ["equity", "debtrank"]


@pytest.mark.parametrize("added", [[-1, 0], [2, 3], [3, 0], [np.nan, 0]])
def test_a_placement_beyond_its_budget_or_cap_cannot_be_made(added):
    with pytest.raises(ValueError, match=r"added|exceeds"):
        Placement(market_of([[0, 5], [0, 0]], [10, 30]), 0.1, 0.25, np.array(added, float))
