from hypothesis import given

from riskgap.stress.engine import run
from riskgap.stress.scenario import Scenario
from riskgap.stress.threats import SHOCK_STEPS, fatal_borrowers, fatal_shock, single_threats
from tests.support.markets import markets


@given(markets)
def test_each_threat_is_what_the_stress_test_then_gives(market):
    assets = (market.network.lending + 8 * market.equity).tolist()

    def outcome(**scenario):
        return run(market, assets, Scenario(**scenario)).banks[0]

    alone = {bank: outcome(fail=bank) for bank in market.banks[1:]}
    expected = {bank: (one.loss, one.round) for bank, one in alone.items() if one.loss}
    assert {one.bank: (one.loss, one.round) for one in single_threats(market, 0)} == expected

    borrowers = fatal_borrowers(market, 0)
    assert bool(borrowers) == (market.network.lending[0] > market.equity[0])
    assert not borrowers or outcome(fail=borrowers).round == 1
    assert len(borrowers) < 2 or outcome(fail=borrowers[:-1]).round != 1

    shock = fatal_shock(market, assets, 0)
    assert outcome(shock=shock).failed
    assert not outcome(shock=(round(shock * SHOCK_STEPS) - 1) / SHOCK_STEPS).failed
    assert fatal_shock(market, (), 0) is None
