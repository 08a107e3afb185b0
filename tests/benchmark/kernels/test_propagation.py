"""What steers the search, against the same figures computed the slow way."""

import numpy as np
import pytest
from hypothesis import given

from riskgap.benchmark.kernels.instructions import DEBTRANK, DEBTRANK2, DIRECT_IMPACT, Goal
from riskgap.risk.measures import debtrank, debtrank2, direct_impact
from tests.support.markets import market_of, markets, random_market
from tests.support.search import annealer_of

ALL_ROUNDS = Goal(DEBTRANK, rounds=1000, price_rounds=6, probe=0.01, blur=1e-4)


def unsheltered(impact, weights):
    """Each bank passes on what its greatest loss of a round has grown by. `[borrower, lender]`."""
    loss = record = sent = np.eye(len(impact))
    while sent.any():
        rise = np.minimum(sent @ impact, 1 - loss)
        loss, sent, record = loss + rise, np.maximum(rise - record, 0), np.maximum(record, rise)
    return (loss @ weights - weights).sum()


def impact_of(market):
    return np.minimum(market.network.matrix() / market.equity, 1)


@given(markets.filter(lambda market: len(market.network)))
def test_the_estimates_are_the_figures_that_they_stand_for(market):
    annealer = annealer_of(market)
    first_round, stand_in = annealer.evaluate(Goal(DIRECT_IMPACT)), annealer.debtrank2_stand_in()
    assert first_round == pytest.approx(direct_impact(market).sum(), rel=1e-5)
    assert stand_in == pytest.approx(debtrank2(market).sum(), rel=0.01)
    expected = unsheltered(impact_of(market), market.weights)
    assert annealer.evaluate(ALL_ROUNDS) == pytest.approx(expected, abs=1e-3)


def test_a_tiny_loan_lowers_debtrank_but_not_its_estimate():
    chain = np.diag([0.5, 0.5, 0.5], 1)
    shielded = chain.copy()
    shielded[0, 2] = 1e-9  # so bank 2 no longer passes on to 3 what reaches it from 0 through 1
    plain, dusty = (market_of(loans, np.ones(4)) for loans in (chain, shielded))
    assert debtrank(dusty).sum() == pytest.approx(debtrank(plain).sum() - 0.5**3 / 3)
    assert annealer_of(dusty).evaluate(ALL_ROUNDS) == pytest.approx(debtrank(plain).sum())


@pytest.mark.parametrize("seed", range(3))
def test_the_prices_follow_the_slope_of_the_estimate_on_every_link(seed):
    """Only roughly: where two rounds bring like losses, the prices blur which is the greater."""
    market = random_market(seed, size=7, density=0.5, leverage=0.35)
    impact, slopes = impact_of(market), annealer_of(market).slopes(ALL_ROUNDS)
    for borrower, lender in np.argwhere(impact):
        raised = impact.copy()
        raised[borrower, lender] += 1e-7
        rise = unsheltered(raised, market.weights) - unsheltered(impact, market.weights)
        assert slopes[lender, borrower] == pytest.approx(rise / 1e-7, rel=0.15)


def test_the_prices_give_the_slope_of_debtrank2():
    market = random_market(0, size=7, density=0.5, leverage=0.25)
    loans = market.network.matrix()
    slopes = annealer_of(market).slopes(Goal(DEBTRANK2, rounds=60, price_rounds=20, probe=1e-4))
    for borrower, lender in np.argwhere(loans):
        raised = loans.copy()
        raised[borrower, lender] += 1e-6 * market.equity[lender]
        more = market.rewired(type(market.network).from_matrix(raised))
        vars(more)["weights"] = market.weights
        rise = debtrank2(more).sum() - debtrank2(market).sum()
        assert slopes[lender, borrower] == pytest.approx(rise / 1e-6, rel=0.02)
