"""The floor is for DebtRank only: every other test takes equity as it was reported."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.assessment.analysis.edited_market import changed
from riskgap.assessment.comparisons import cross_check_of
from riskgap.assessment.period import measure_period, with_solution
from riskgap.assessment.stress_test import NO_REPORTED_EQUITY, stress
from riskgap.audit.saving import write_bundle
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.jobs.ingestion import ingest
from riskgap.stress.engine import run
from riskgap.stress.scenario import Scenario
from riskgap.stress.threats import fails_unprovoked, single_threats
from tests.support.markets import markets, reports_of
from tests.support.solvers import solution_of


def reports(equity=-200.0):
    """X owes 1,200, so it pays five sixths: Y loses 50 of its 300."""
    banks = [("X", equity), ("Y", 40.0), ("Z", 90.0), ("W", 70.0)]
    return reports_of(banks, [("Y", "X", 300.0), ("Z", "Y", 60.0), ("Z", "W", 10.0)])


def unchanged(measured):
    market = measured.input.market
    return with_solution(measured, SolveOptions(), solution_of(market, market.network))


def assessed(equity=-200.0, **policy):
    return unchanged(measure_period(prepare_period(reports(equity), None, Policy(**policy))))


def as_before_0_3(prepared):
    return replace(prepared, market=replace(prepared.market, unfloored_equity=None))


def test_an_insolvent_bank_pays_what_it_has():
    test = stress(assessed(), Scenario(model="clearing", shock=0))
    _, x, y, z = test.banks
    assert test.failed_banks == ["X", "Y"]
    assert (x.equity, x.cause, x.round, x.vulnerability_index) == (-200, "insolvent", 0, 100)
    assert (x.owed, x.paid, y.loss, z.loss) == pytest.approx((1200, 1000, 50, 60 * 10 / 960))
    assert test.total_loss == pytest.approx(40.625)
    assert test.share_of_equity_lost == pytest.approx(40.625 / 200)
    assert "negative equity" in test.notes[0]


@pytest.mark.parametrize("floor", [0, 0.2, 1])
def test_an_insolvent_bank_starts_a_cascade(floor):
    test = stress(assessed(), Scenario(shock=0, floor=floor))
    assert test.failed_banks[:2] == ["X", "Y"]


@pytest.mark.parametrize("model", ["cascade", "clearing"])
def test_a_bank_with_no_equity_fails_on_any_loss(model):
    assert not stress(assessed(0.0), Scenario(model=model, shock=0)).failures
    test = stress(assessed(0.0), Scenario(model=model, losses={"X": 0.01}))
    assert (test.banks[1].cause, test.banks[1].vulnerability_index) == ("shock", 100)


def test_debtrank_keeps_the_floor_and_says_so():
    one = assessed()
    test = stress(one, Scenario(model="debtrank"))
    assert test.debtrank == pytest.approx(one.debtrank("actual"))
    assert "has the floor" in test.notes[0]
    assert "left out" in stress(assessed(failed_banks="exclude"), Scenario()).notes[0]


def test_the_reported_equity_is_part_of_the_input():
    assert assessed(-200.0).input.market.digest != assessed(-100.0).input.market.digest
    assert assessed(5.0).input.market.unfloored_equity is None


def test_the_cross_check_and_the_threats_count_it():
    one = assessed()
    assert one.analysis["cross_check"]["cascade_failures"]["actual"] == 2 + 1 + 1 + 2
    market = one.input.market
    assert [fails_unprovoked(market, bank) for bank in range(4)] == [False, True, True, False]
    assert [(threat.bank, threat.loss) for threat in single_threats(market, 3)] == [("W", 70)]


def test_new_capital_fills_the_hole_first():
    market = assessed().input.market
    after = [changed(market, {}, {"X": value})[0].equity[1] for value in ("+250", "+150", 30)]
    assert after == [50, market.equity[1], 30]


@given(markets, st.floats(-3, 0), st.floats(0, 1), st.floats(0, 1))
def test_clearing_with_an_insolvent_bank_is_a_fixed_point(market, hole, alpha, beta):
    equity = np.array([hole, *market.equity[1:]])
    market, loans = replace(market, unfloored_equity=equity), market.network.matrix()
    assets = loans.sum(axis=0) + loans.sum(axis=1) + 2 * market.equity
    result = run(market, assets, Scenario(model="clearing", shock=0, alpha=alpha, beta=beta))
    paid, owed = np.array([bank.paid for bank in result.banks]), assets - equity
    outside, received = assets - loans.sum(axis=0), (paid / owed) @ loans
    able = outside + received >= owed * (1 - 1e-13)
    assert paid == pytest.approx(np.where(able, owed, alpha * outside + beta * received), abs=1e-9)
    for alone in run(market, assets, Scenario()).banks:
        assert min(alone.contagion_index, alone.vulnerability_index) >= 0
        assert max(alone.contagion_index, alone.vulnerability_index) <= 100 + 1e-9


def test_it_reaches_the_store_a_bundle_and_standing_scenarios(store, cli, tmp_path):
    ingest(store.engine, "default", reports(), Policy())
    scenario = {"model": "clearing", "shock": 0}
    store.settle(solve=lambda task, *_: unchanged(task.measured), scenarios={"calm": scenario})
    assert store.status().scenarios[0].failures == 2
    cli("export", "--out", "audit")
    for source in ([], ["--bundle", "audit"]):
        flags = ["stress", "--model", "clearing", "--shock", 0, *source]
        assert json.loads(cli(*flags, "--json").out)["banks"][1]["paid"] == pytest.approx(1000)
        table = cli(*flags).out
        assert ("(insolvent)" in table, "for DebtRank only" in table) == (True, True)
    cli("verify")
    cli("verify", "audit")
    sheets = tmp_path / "audit/input/banks.csv"
    sheets.write_bytes(sheets.read_bytes().replace(b"-200.0", b"-100.0"))
    assert "input_digest" in cli("verify", "audit", code=1).out


def test_a_bundle_without_the_reported_equity_verifies_and_says_so(cli, tmp_path):
    older = unchanged(measure_period(as_before_0_3(assessed().input)))
    write_bundle(older, tmp_path / "older", "")
    cli("verify", "older")
    assert NO_REPORTED_EQUITY in cli("stress", "--bundle", "older", "--shock", 0).out
    assert "without the reported equity" in " ".join(cross_check_of(older).sentences)
