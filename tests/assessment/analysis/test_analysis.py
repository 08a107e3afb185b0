from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from riskgap.assessment.analysis.change import split_change
from riskgap.assessment.analysis.edited_market import changed
from riskgap.assessment.analysis.exposures import riskiest_exposures
from riskgap.assessment.analysis.overview import capital_equivalent
from riskgap.errors import InputError
from riskgap.risk.measures import debtrank
from riskgap.risk.network import Network
from riskgap.risk.peak import peak_among, peak_debtrank
from tests.support.markets import market_of, markets, random_market
from tests.support.solvers import rings

MARKET = random_market(0, density=1)
LOANS = MARKET.network.matrix()
PAIR = market_of([[0, 5], [0, 0]], equity=[1, 10])


@given(markets, markets)
def test_the_parts_of_a_change_sum_to_the_whole(before, after):
    whole = debtrank(after).sum() - debtrank(before).sum()
    assert sum(split_change(before, after).values()) == pytest.approx(whole, abs=1e-12)


def test_markets_with_no_bank_in_common_differ_by_entries_and_exits_alone():
    parts = split_change(replace(PAIR, banks=("X", "Y")), MARKET)
    assert parts["entries_and_exits"] == pytest.approx(debtrank(MARKET).sum() - 0.5)


def rewired_by_lender():
    loans = LOANS * np.random.default_rng(0).random(LOANS.shape) ** 4
    return loans / loans.sum(axis=0) * LOANS.sum(axis=0)


@pytest.mark.parametrize(
    ("part", "after"),
    [
        ("equity", replace(MARKET, equity=2 * MARKET.equity)),
        ("volumes", MARKET.rewired(Network.from_matrix(LOANS * np.arange(1, 7)))),
        ("wiring", MARKET.rewired(Network.from_matrix(rewired_by_lender()))),
        ("entries_and_exits", market_of(LOANS[:5, :5], MARKET.equity[:5])),
    ],
)
def test_a_change_of_one_kind_is_put_down_to_that_alone(part, after):
    assert [name for name, size in split_change(MARKET, after).items() if abs(size) > 1e-12] == [
        part
    ]


def test_the_capital_equivalent_reaches_the_target():
    assert capital_equivalent(PAIR, 0.2) == pytest.approx(1.5)  # 5 / 25
    assert (capital_equivalent(PAIR, 0.5), capital_equivalent(PAIR, 0)) == (0, None)
    rise = capital_equivalent(MARKET, 1.0)
    assert debtrank(replace(MARKET, equity=(1 + rise) * MARKET.equity)).sum() == pytest.approx(1)


def test_exposures_are_ranked_by_what_they_add():
    chain = market_of([[0, 5, 0], [0, 0, 15], [0, 0, 0]], equity=[1, 10, 20])
    ranked = [(e["lender"], e["debtrank_added"]) for e in riskiest_exposures(chain)]
    assert ranked == [("B02", 9 / 16 + 9 / 32), ("B01", 1 / 8 + 9 / 32)]


def test_tiny_loans_do_not_hide_what_an_exposure_adds_to_the_peak():
    plain, dusted = (riskiest_exposures(rings(8, tiny=tiny))[0] for tiny in (0, 1e-7))
    assert dusted["peak_debtrank_added"] == pytest.approx(plain["peak_debtrank_added"], rel=1e-4)
    assert dusted["debtrank_added"] < 0.5 * plain["debtrank_added"]


@pytest.mark.parametrize("seed", range(6))
def test_the_listed_exposures_are_those_that_add_most_to_the_peak(seed):
    market = random_market(seed, size=9, leverage=(1, 4)[seed % 2])
    links, peak = market.network, peak_debtrank(market)
    added = [peak - peak_among(market, links.select(links.amount != one)) for one in links.amount]
    listed = [exposure["peak_debtrank_added"] for exposure in riskiest_exposures(market)]
    assert listed == pytest.approx(sorted(added, reverse=True)[:10])


@pytest.mark.parametrize(("value", "loan"), [(2, 2), ("2", 2), ("+2", 7), ("-2", 3), ("-50%", 2.5)])
def test_a_scenario_takes_amounts_and_changes(value, loan):
    assert changed(PAIR, {("B01", "B00"): value}, {})[0].network.amount.tolist() == [loan]


@pytest.mark.parametrize(
    ("exposures", "equity"),
    [
        ({("B01", "X"): 1}, {}),
        ({("B01", "B01"): 1}, {}),
        ({("B01", "B00"): "-6"}, {}),
        ({}, {"B01": "-100%"}),
        ({}, {"*": "50%"}),
        ({}, {"B01": "nan"}),
    ],
)
def test_an_impossible_scenario_is_refused(exposures, equity):
    with pytest.raises(InputError):
        changed(PAIR, exposures, equity)
