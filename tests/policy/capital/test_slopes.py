import numpy as np
import pytest
from hypothesis import given, settings

from riskgap.policy.capital.placement import with_capital
from riskgap.policy.capital.slopes import DebtRank2Slopes, DebtRankSlopes
from riskgap.risk.measures import debtrank2
from tests.support.markets import markets, plain_debtrank, random_market


@given(markets)
@settings(max_examples=20)
def test_the_risks_are_those_of_the_market_with_more_equity(market):
    growth = np.linspace(0, 0.5, market.size)
    richer = with_capital(market, growth * market.equity)
    for kind, defined in ((DebtRankSlopes, plain_debtrank), (DebtRank2Slopes, debtrank2)):
        measure, risk = kind(market, market.network), pytest.approx(defined(richer).sum())
        assert (measure.risk(growth), measure.read(growth).risk) == (risk, risk)


@pytest.mark.parametrize("kind", [DebtRankSlopes, DebtRank2Slopes])
@pytest.mark.parametrize("leverage", [0.3, 1.5])
def test_a_slope_is_the_fall_from_a_little_more_equity(kind, leverage):
    market = random_market(1, size=9, density=0.4, leverage=leverage)
    measure, none = kind(market, market.network), np.zeros(market.size)
    falls = [(measure.risk(none) - measure.risk(1e-7 * one)) / 1e-7 for one in np.eye(market.size)]
    assert max(falls) > 0.01
    assert measure.read(none).slopes == pytest.approx(falls, rel=0.01, abs=1e-6)
