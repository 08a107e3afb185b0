from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskgap
from riskgap.risk import propagation
from riskgap.risk.measures import debtrank, debtrank2, direct_impact, figures
from riskgap.risk.network import Network
from tests.support.markets import csv_rows, market_of, markets, plain_debtrank, random_market
from tests.support.tools import reference_data


def test_a_chain_worked_by_hand():
    # B01 lends 5 to B00, and B02 lends 15 to B01: weights 1/4 and 3/4, impacts 1/2 and 3/4.
    chain = market_of([[0, 5, 0], [0, 0, 15], [0, 0, 0]], equity=[1, 10, 20])
    assert direct_impact(chain) == pytest.approx([1 / 8, 9 / 16, 0])
    assert debtrank(chain) == pytest.approx([1 / 8 + 9 / 32, 9 / 16, 0])


@given(markets)
def test_debtrank_follows_its_definition(market):
    assert debtrank(market) == pytest.approx(plain_debtrank(market), abs=1e-14)


def test_defaults_in_later_batches_follow_it_too():
    market = random_market(1, size=40, density=0.1)
    assert debtrank(market) == pytest.approx(plain_debtrank(market), abs=1e-14)


@given(markets)
def test_direct_impact_is_at_most_debtrank_which_is_at_most_debtrank2(market):
    risk = figures(market)
    assert (risk.direct_impact <= risk.debtrank + 1e-12).all()
    assert (risk.debtrank <= risk.debtrank2 + 1e-12).all()


@given(markets, st.sampled_from([1e-9, 1e-3, 7.0, 1e12]), st.randoms())
def test_unit_and_order_of_banks_change_nothing(market, unit, random):
    order = random.sample(range(market.size), market.size)
    loans = market.network.matrix()[np.ix_(order, order)]
    other = market_of(unit * loans, unit * market.equity[order])
    for name, by_bank in vars(figures(other)).items():
        assert by_bank == pytest.approx(getattr(figures(market), name)[order], abs=1e-11)


@pytest.mark.parametrize("loop", [0.5, 0.999, 1 - 1e-7, 1, 1 + 1e-7, 1.5])
def test_debtrank2_reaches_the_limit_of_a_loop_however_slow(loop):
    # B00's default costs B01 a billionth of its equity, which then circles through B02.
    market = market_of([[0, 1e-9, 0], [0, 0, 1], [0, loop, 0]], equity=[1, 1, 1])
    loss = min(1e-9 / (1 - loop), 1) if loop < 1 else 1
    assert debtrank2(market)[0] == pytest.approx(loss, rel=1e-6)


@pytest.mark.parametrize("leverage", [0.7, 1.0, 1.5])
@pytest.mark.parametrize("seed", range(3))
def test_solving_for_debtrank2_gives_what_its_rounds_reach(monkeypatch, seed, leverage):
    market = random_market(seed, size=80, density=0.04, leverage=leverage)
    by_rounds = debtrank2(market)
    monkeypatch.setattr(propagation, "PATIENCE", 2)
    assert debtrank2(market) == pytest.approx(by_rounds, rel=1e-9)


def test_a_large_market_that_returns_nearly_all_of_a_loss_is_solved_exactly():
    size, share = 320, 0.9999
    ring = np.roll(np.eye(size), 1, axis=1) * share
    loans = np.block(
        [[ring, np.zeros((size, 40))], [np.full((40, size), 1e-6), np.zeros((40, 40))]]
    )
    outsiders = debtrank2(market_of(loans, np.ones(size + 40)))[size:]
    assert outsiders == pytest.approx(np.full(40, 1e-6 / (1 - share)), rel=1e-9)


def test_layers_are_added_up_before_impacts_are_capped():
    layered = market_of([[[0, 6], [0, 0]], [[0, 6], [0, 0]]], equity=[1, 10])
    assert debtrank(layered) == pytest.approx([1, 0])


def test_a_market_without_loans_has_no_risk():
    assert figures(market_of([[0.0]], [1])).totals() == dict.fromkeys(
        vars(figures(random_market(0))), 0
    )


def test_the_digest_ignores_row_order_and_sees_one_bit():
    market = random_market(3)
    _, borrower, lender, amount = market.network.columns
    backwards = Network.from_links(market.size, borrower[::-1], lender[::-1], amount[::-1])
    assert market.rewired(backwards).digest == market.digest
    assert replace(market, equity=np.nextafter(market.equity, 0)).digest != market.digest


def test_figures_match_another_implementation():
    folder = reference_data("reference/nrm125")
    ours = riskgap.measure(folder / "banks.csv", folder / "exposures.csv").summary["banks"]
    theirs = {row["bank"]: row for row in csv_rows(folder / "expected.csv")}
    assert len(ours) == len(theirs) == 125
    for bank in ours:
        assert bank["debtrank"] == pytest.approx(float(theirs[bank["bank"]]["debtrank"]), abs=1e-12)
        assert bank["debtrank2"] == pytest.approx(
            float(theirs[bank["bank"]]["debtrank2"]), abs=1e-8
        )
