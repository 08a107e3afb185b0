from dataclasses import replace

import numpy as np
import pytest

from riskgap.policy.limits import breaches, gsii_warning
from riskgap.risk.limits import Limits
from riskgap.risk.network import Network
from tests.support.markets import market_of

# B01 lends 30 to B00, B02 lends 4 to B00 and 2.5 to B01, and B00 lends 20 to B01.
LOANS = np.array([[0, 30, 4], [20, 0, 2.5], [0, 0, 0]])
MARKET = market_of(LOANS, equity=[100, 100, 10])


def listed(market, limits):
    return [(one.lender, one.borrower, one.limit, one.excess) for one in breaches(market, limits)]


def test_breaches_come_by_excess_and_a_loan_at_its_limit_is_none():
    assert listed(MARKET, Limits()) == [("B01", "B00", 25, 5), ("B02", "B00", 2.5, 1.5)]


@pytest.mark.parametrize(
    ("amount", "limit"), [(1, [25, 25, 2.5]), (8, [25, 25, 8]), (40, [40, 40, 10])]
)
def test_the_amount_lifts_a_limit_but_never_past_the_lenders_equity(amount, limit):
    assert Limits(amount=amount).matrix(MARKET).tolist() == [limit] * 3


def test_the_systemic_limit_binds_only_between_two_such_banks_and_whatever_the_amount():
    limits = Limits(amount=40, gsii=("B00", "B01"))
    assert listed(MARKET, limits) == [("B01", "B00", 15, 15), ("B00", "B01", 15, 5)]
    assert listed(MARKET, replace(limits, gsii=("B00",))) == []


def test_layers_are_added_up():
    halves = market_of([LOANS / 2, LOANS / 2], MARKET.equity)
    assert breaches(halves, Limits()) == breaches(MARKET, Limits())


def test_an_estimated_loan_is_no_breach():
    market = replace(MARKET, listed=Network.from_matrix(LOANS * (LOANS > 10)))
    assert listed(market, Limits()) == [("B01", "B00", 25, 5)]


def test_a_systemic_bank_that_the_period_lacks_is_named():
    assert gsii_warning(MARKET, Limits(gsii=("B00", "B01"))) is None
    warning = gsii_warning(MARKET, Limits(gsii=("B00", "Gone", "b011")))
    assert "market: Gone, b011 (did you mean B01?)." in warning
