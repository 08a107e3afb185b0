import numpy as np

from riskgap.risk.feasibility import faults
from riskgap.risk.limits import Limits
from riskgap.risk.network import Network
from tests.support.markets import market_of

STRAIGHT = np.array([[0, 0, 4, 0], [0, 0, 0, 4], [0, 0, 0, 0], [0, 0, 0, 0]], float)
CROSSED = STRAIGHT[[1, 0, 2, 3]]
MARKET = market_of(STRAIGHT, equity=[10] * 4)


def test_a_swap_of_borrowers_breaks_only_the_credit_risk_constraint():
    crossed = Network.from_matrix(CROSSED)
    assert faults(MARKET, crossed) == ["credit risk of bank B02 is 24, not 20"]
    assert faults(MARKET, crossed, credit_risk_constraint=False) == []


def test_the_tolerance_is_a_millionth_of_the_banks_own_total():
    assert faults(MARKET, Network.from_matrix(STRAIGHT * (1 + 9e-7))) == []
    assert len(faults(MARKET, Network.from_matrix(STRAIGHT * (1 + 2e-6)))) == 3


def test_a_limit_spares_a_link_that_is_reported_above_it():
    rules = {"credit_risk_constraint": False, "limits": Limits(0.25)}
    assert faults(MARKET, MARKET.network, **rules) == []
    assert "over the limit" in faults(MARKET, Network.from_matrix(CROSSED), **rules)[0]


def test_totals_may_not_move_between_layers():
    market = market_of([STRAIGHT, 0 * STRAIGHT], equity=[10] * 4)
    assert faults(market, Network.from_matrix([0 * STRAIGHT, STRAIGHT]))
