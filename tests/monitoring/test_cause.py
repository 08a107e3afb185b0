"""Planted causes are found."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.intake.simulation import simulated_market
from riskgap.monitoring.cause.finding import RISKS, find_cause
from riskgap.monitoring.cause.observation import ObservedMarket
from riskgap.monitoring.cause.record import Cause
from riskgap.risk.network import Network
from tests.support.markets import market_of, markets

MARKET = simulated_market(16, seed=2, lending_over_equity=0.45)
LOANS, EQUITY = MARKET.network.matrix(), MARKET.equity
ASSETS = MARKET.credit_risk * EQUITY
MEASURES = pytest.mark.parametrize("measure", RISKS)


def observed(loans=LOANS, equity=EQUITY, assets=ASSETS, benchmark=None):
    least = None if benchmark is None else Network.from_matrix(benchmark)
    return ObservedMarket(market_of(loans, equity), least, total_assets=tuple(assets))


def steady(count=4):
    rng = np.random.default_rng(0)
    return [observed(LOANS * rng.lognormal(0, 0.02, LOANS.shape)) for _ in range(count)]


def cause_of(current, baseline=None, measure="peak_debtrank", signal="risk"):
    def level(one):
        least = RISKS[measure](one.market.rewired(one.benchmark)) if signal == "gap" else 1
        return math.log(RISKS[measure](one.market) / least)

    periods = [*(baseline or steady()), current]
    *days, last = known = {date(2000 + n, 1, 1): one for n, one in enumerate(periods)}
    rise = math.expm1(level(current) - np.mean([level(one) for one in periods[:-1]]))
    return find_cause(signal, measure, rise, last, days, last, known.__getitem__)


def main_part(cause):
    part = max(cause.parts, key=cause.parts.get)
    assert cause.parts[part] == pytest.approx(cause.rise, rel=0.1)
    return part


def redirected(lender, borrower):
    loans = LOANS.copy()
    loans[:, lender] = 0
    loans[borrower, lender] = LOANS[:, lender].sum()
    return loans


@MEASURES
def test_a_loss_of_equity_and_more_lending_are_told_apart(measure):
    assert main_part(cause_of(observed(equity=0.75 * EQUITY), measure=measure)) == "equity"
    assert main_part(cause_of(observed(1.3 * LOANS), measure=measure)) == "volumes"


@MEASURES
def test_the_bank_that_lost_its_equity_is_named(measure):
    equity = np.where(np.arange(16) == 1, 0.3, 1) * EQUITY
    cause = cause_of(observed(equity=equity), measure=measure)
    first = cause.banks[0]
    assert (first.bank, first.role, cause.loans[0].lender) == ("B01", "lender", "B01")
    assert first.equity / first.baseline_equity == pytest.approx(0.3, rel=0.01)
    assert "Most of it lies with B01 (lender)" in cause.details_sentence()


def test_a_new_large_loan_is_named_with_the_fall_that_undoing_it_gives():
    loans = LOANS.copy()
    loans[9, 0] += EQUITY[0]
    cause = cause_of(observed(loans), [observed()])
    assert (cause.loans[0].lender, cause.loans[0].borrower) == ("B00", "B09")
    assert {(one.bank, one.role) for one in cause.banks} == {("B00", "lender"), ("B09", "borrower")}
    assert cause.loans[0].effect == pytest.approx(1 - 1 / (1 + cause.rise))
    assert cause.main_share == pytest.approx(1)


@pytest.mark.parametrize("unit", [0.001, 2, 1936.27])
def test_a_change_of_currency_changes_no_part_and_no_bank(unit):
    plain = cause_of(observed(equity=0.75 * EQUITY))
    converted = cause_of(observed(unit * LOANS, unit * 0.75 * EQUITY, unit * ASSETS))
    assert converted.parts == pytest.approx(plain.parts, abs=0.01)
    assert [one.bank for one in converted.banks[:3]] == [one.bank for one in plain.banks[:3]]
    assert converted.loans[0].baseline_amount == pytest.approx(
        unit * plain.loans[0].baseline_amount, rel=0.02
    )


def test_layers_are_added_up():
    layered = cause_of(observed([0.3 * LOANS, LOANS]))
    assert layered.parts == pytest.approx(cause_of(observed(1.3 * LOANS)).parts)


def test_a_new_bank_is_named_unless_it_is_an_old_one_under_another_code():
    loans = np.pad(LOANS, (0, 1))
    loans[16, :3] = EQUITY[:3]
    cause = cause_of(observed(loans, [*EQUITY, 100], [*ASSETS, 1000]))
    assert main_part(cause) == "entries_and_exits"
    assert (cause.banks[0].bank, cause.banks[0].baseline_equity) == ("B16", None)

    now = observed(1.3 * LOANS)
    renamed = replace(now, market=replace(now.market, banks=("New", *now.market.banks[1:])))
    baseline = [replace(one, successors={"B00": "New"}) for one in steady()]
    assert cause_of(renamed, baseline).parts == pytest.approx(cause_of(now).parts)


def test_the_gap_counts_only_what_the_benchmark_does_not_share():
    baseline = [observed(benchmark=LOANS)]
    rewired = redirected(2, 3)
    cause = cause_of(observed(rewired, 0.9 * EQUITY, benchmark=LOANS), baseline, signal="gap")
    assert cause.risk_rise > cause.rise > 0
    assert main_part(cause) == "network_structure"
    assert (cause.loans[0].lender, cause.loans[0].borrower) == ("B02", "B03")


def test_no_bank_is_blamed_for_a_benchmark_that_has_fallen():
    cause = cause_of(observed(benchmark=0.8 * LOANS), [observed(benchmark=LOANS)], signal="gap")
    assert not cause.banks
    assert "The benchmark has fallen by" in cause.details_sentence()


@given(markets, markets, markets, st.sampled_from([*RISKS]))
def test_the_parts_add_up_and_the_cause_can_be_stored(first, second, current, measure):
    if all(len(one.network) for one in (first, second, current)):
        cause = cause_of(ObservedMarket(current), [*map(ObservedMarket, (first, second))], measure)
        assert sum(cause.parts.values()) == pytest.approx(cause.rise)
        assert Cause.model_validate_json(cause.model_dump_json()) == cause
        assert cause.details_sentence().endswith(".")


def test_only_reported_loans_are_named():
    def partly_estimated(one, hidden):
        return replace(
            one,
            market=replace(
                one.market, listed=Network.from_matrix(one.market.network.matrix() * ~hidden)
            ),
        )

    current = observed(redirected(1, 5))
    first = cause_of(current).loans[0]
    assert (first.lender, first.borrower, first.baseline_estimated) == ("B01", "B05", False)
    hidden = np.zeros(LOANS.shape, dtype=bool)
    hidden[5, 1] = True
    assert first not in cause_of(partly_estimated(current, hidden)).loans
    assert not cause_of(replace(current, wholly_estimated=True)).loans
    baseline = [partly_estimated(observed(LOANS + hidden), hidden)] * 4
    assert cause_of(current, baseline).loans[0].baseline_estimated
