"""Each model against its definition, written out plainly, and the properties that must hold."""

import runpy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.tables.files import read_files
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.risk.measures import debtrank, debtrank2
from riskgap.stress.engine import run
from riskgap.stress.scenario import Scenario
from tests.support.markets import market_of, markets, random_market
from tests.support.tools import reference_data

shares = st.floats(0, 1)
PUBLISHED = np.array([[0, 10, 5, 0], [0, 0, 8, 4], [3, 0, 0, 6], [2, 0, 0, 0]])


def stressed(market, assets=None, **scenario):
    return run(market, assets_of(market) if assets is None else assets, Scenario(**scenario))


def assets_of(market, outside=1.0):
    links = market.network
    return np.maximum(links.lending, market.equity + links.borrowing) + outside * market.equity


def column(result, name):
    return np.array([getattr(bank, name) for bank in result.banks])


def test_a_cascade_says_who_fails_in_which_round_and_because_of_whom():
    loans = [[0, 5, 1, 0], [0, 0, 3, 2], [0, 7, 0, 0], [0, 0, 0, 0]]
    result = stressed(market_of(loans, [1, 4, 3, 2]), fail="B00")
    assert (result.failures, result.failed_banks, result.rounds) == (2, ["B01", "B02"], 2)
    assert [(b.round, b.cause, b.loss) for b in result.banks] == [
        (0, "named", 0),
        (1, "contagion", 12),
        (2, "contagion", 4),
        (None, None, 2),  # a loss of exactly its equity
    ]
    causes = [[(s.bank, s.loss) for s in bank.because_of] for bank in result.banks]
    assert causes == [[], [("B00", 5)], [("B01", 3), ("B00", 1)], [("B01", 2)]]
    assert (result.total_loss, result.contagion_index) == (9, 100)


@given(markets, shares, shares, shares, shares, st.floats(0, 0.3))
def test_the_cascade_is_its_definition(market, lgd, floor, funding_loss, haircut, shock):
    loans, failed = market.network.matrix(), {0}
    direct = shock * (assets_of(market) - market.network.lending)
    for _ in market.banks:
        loss = direct + sum(lgd * loans[i] + haircut * funding_loss * loans[:, i] for i in failed)
        failed |= set(np.flatnonzero(loss > (1 - floor) * market.equity))
    settings = {"lgd": lgd, "floor": floor, "funding_loss": funding_loss, "haircut": haircut}
    result = stressed(market, fail="B00", shock=shock, **settings)
    assert set(np.flatnonzero(column(result, "failed"))) == failed
    assert column(result, "loss") == pytest.approx(loss, rel=1e-12)


@pytest.mark.parametrize(
    ("alpha", "beta", "paid"),
    [(1, 1, [13, 12.5, 12, 8]), (0.5, 0.7, [6.374482, 5.231069, 5.568467, 8])],
)
def test_clearing_gives_the_published_payments(alpha, beta, paid):
    """Its first bank is insolvent from the start, so each has 10 more, and loses them."""
    assets = np.array([8, 6, 5, 4]) + 10 + PUBLISHED.sum(axis=0)
    market = market_of(PUBLISHED, assets - PUBLISHED.sum(axis=1) - [5, 3, 3, 6])
    losses = dict.fromkeys(market.banks, 10)
    result = stressed(market, assets, model="clearing", losses=losses, alpha=alpha, beta=beta)
    assert column(result, "paid") == pytest.approx(paid, abs=5e-7)


@given(markets, shares, shares, shares, st.sampled_from([0, 0.01, 5]), st.booleans())
def test_clearing_is_the_greatest_fixed_point(market, shock, alpha, beta, outside, one_fails):
    assets, loans = assets_of(market, outside), market.network.matrix()
    left, owed = (1 - shock) * (assets - loans.sum(axis=0)), assets - market.equity
    named = (np.arange(market.size) == 0) & one_fails

    def payments(paid):
        received = np.divide(paid, owed, out=np.ones(market.size), where=owed > 0) @ loans
        able = left + received >= owed * (1 - 1e-12)
        return ~named * np.where(able, owed, alpha * left + beta * received)

    scenario = {"shock": shock, "alpha": alpha, "beta": beta, "fail": ["B00"] * one_fails}
    paid = column(stressed(market, assets, model="clearing", **scenario), "paid")
    assert payments(paid) == pytest.approx(paid, abs=1e-9)
    from_above = owed
    for _ in range(20_000):
        earlier, from_above = from_above, payments(from_above)
        if np.abs(earlier - from_above).max() < 1e-13:
            assert paid == pytest.approx(from_above, abs=1e-7)
            break


def test_clearing_is_exact_where_debts_go_round_almost_without_loss():
    market = market_of([[0, 1e6], [1e6, 0]], [1, 1])
    result = stressed(market, [1e6 + 3] * 2, model="clearing", shock=0.5)
    assert column(result, "paid") == pytest.approx([0.75 * (1e6 + 2)] * 2, rel=1e-9)


@given(markets, st.sampled_from(["cascade", "clearing", "debtrank", "debtrank2"]), shares, shares)
def test_a_larger_shock_never_lowers_a_loss(market, model, one, other):
    costs = {"alpha": 0.6, "beta": 0.8} if model == "clearing" else {}
    # DebtRank is monotone only while the same banks are distressed at first.
    least = 1e-9 * (model == "debtrank")
    smaller, larger = (
        column(stressed(market, model=model, shock=max(shock, least), **costs), "loss")
        for shock in sorted([one, other])
    )
    assert (larger >= smaller * (1 - 1e-9) - 1e-12).all()


@given(markets, st.sampled_from(["cascade", "clearing", "debtrank", "debtrank2"]))
def test_each_bank_alone_is_one_run_for_each(market, model):
    alone = stressed(market, model=model)
    runs = [stressed(market, model=model, fail=bank) for bank in market.banks]
    assert column(alone, "contagion_index") == pytest.approx([r.contagion_index for r in runs])
    assert [bank.brings_down for bank in alone.banks] == [r.failed_banks for r in runs]
    assert alone.failures == sum(r.failures for r in runs) == column(alone, "times_failed").sum()
    suffered = np.array([column(r, "vulnerability_index") for r in runs]) * (1 - np.eye(len(runs)))
    assert column(alone, "vulnerability_index") == pytest.approx(suffered.sum(0) / (len(runs) - 1))


@pytest.mark.parametrize("measure", [debtrank, debtrank2])
@pytest.mark.parametrize("market", [random_market(1, 150, 0.05), random_market(2, layers=(2,))])
def test_full_distress_gives_the_published_debtranks(measure, market):
    result = stressed(market, model=measure.__name__)
    assert column(result, "debtrank") == pytest.approx(measure(market), abs=1e-10)


@pytest.mark.parametrize(("leverage", "lost"), [(0.5, 4e-6 / 3), (0.9999, 5.00025e-3), (1.0001, 1)])
def test_debtrank2_from_a_tiny_shock_goes_round_a_loop_to_its_limit(leverage, lost):
    market = market_of([[0, leverage], [leverage, 0]], [1, 1])
    result = stressed(market, model="debtrank2", fail="B00", distress=1e-6)
    assert result.banks[0].loss == pytest.approx(lost, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_debtrank2_tells_the_round_in_which_each_bank_fails(seed):
    market = random_market(seed, 40, 0.1, leverage=1.3)
    leverage, first = (market.network.matrix() / market.equity).T, np.eye(40)
    loss, expected = first, np.where(first, 0, -1)
    for number in range(1, 500):
        loss = np.minimum(first + leverage @ loss, 1)
        expected[(loss >= 1) & (expected < 0)] = number
    alone = stressed(market, model="debtrank2")
    assert column(alone, "rounds").tolist() == expected.max(axis=0).tolist()
    assert column(alone, "failures").tolist() == (expected > 0).sum(axis=0).tolist()
    assert expected.max() > 10


@pytest.mark.parametrize("name", ["argentina-1998q3", "levered-70"])
def test_the_cascade_agrees_with_another_implementation(name, monkeypatch):
    folder = reference_data(f"markets/{name}")
    monkeypatch.syspath_prepend(folder.parents[1])
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    other = runpy.run_path(str(reference_data("stress_referee.py")))["each_alone"]
    reports = read_files(folder / "banks.csv", folder / "exposures.csv", ReadOptions())
    market = prepare_period(reports, None, Policy()).market
    for settings in ({}, {"lgd": 0.6, "floor": 0.5, "funding_loss": 0.35, "haircut": 0.5}):
        result = stressed(market, **settings)
        for figure, expected in other(market.network.matrix(), market.equity, **settings).items():
            assert column(result, figure) == pytest.approx(expected, rel=0, abs=1e-9)
