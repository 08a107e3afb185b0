import numpy as np
import pytest
from hypothesis import given

from riskgap.risk.measures import debtrank
from riskgap.risk.peak import TOP_CUT, debtrank_at_worst_cut, debtrank_by_cut, peak_debtrank
from tests.support.markets import market_of, markets

CHAIN = np.diag([0.5, 0.5, 0.5], 1)
CHAIN_RISK = (3 * 0.5 + 2 * 0.25 + 0.125) / 3


def shielded(size, chain=CHAIN):
    """Bank 2 is hit a round early, so it no longer passes on what reaches it through bank 1."""
    loans = chain.copy()
    loans[0, 2] = size
    return market_of(loans, np.ones(4))


def test_the_peak_is_the_debtrank_without_the_loan_that_shields():
    assert debtrank(shielded(1e-9)).sum() == pytest.approx(CHAIN_RISK - 0.125 / 3)
    assert peak_debtrank(shielded(1e-9)) == pytest.approx(CHAIN_RISK)


def test_layers_are_added_before_small_loans_are_cut():
    halves = np.stack([shielded(0.12).network.matrix() / 2] * 2)
    layered = market_of(halves, np.ones(4))
    assert peak_debtrank(layered) == pytest.approx(debtrank(shielded(0.12)).sum())


@given(markets)
def test_tiny_loans_between_all_banks_cannot_lower_the_peak_of_the_larger_loans(market):
    loans = market.network.matrix()
    loans *= loans >= 0.001 * market.equity
    plain = market_of(loans, market.equity)
    dusty = market_of(loans + 1e-10 * market.equity * (1 - np.eye(market.size)), market.equity)
    assert peak_debtrank(dusty) >= peak_debtrank(plain) - 1e-6 >= debtrank(plain).sum() - 1e-6


def test_a_loan_just_above_the_peaks_last_cut_lowers_the_peak_but_not_the_worst_cut():
    market = shielded(0.101, 1.9 * CHAIN)
    unshielded = debtrank_by_cut(market, market.network, [0.11])[0]
    assert peak_debtrank(market) < unshielded == debtrank_at_worst_cut(market)


@given(markets)
def test_no_cut_gives_more_than_the_worst(market):
    by_cut = debtrank_by_cut(market, market.network, np.linspace(0, TOP_CUT, 40))
    assert max(by_cut.max(), peak_debtrank(market)) <= debtrank_at_worst_cut(market)
