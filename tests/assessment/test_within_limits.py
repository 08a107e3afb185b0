"""The gap within the limits beside the default gap, and the loans above their limit."""

from dataclasses import replace

import pytest

from riskgap.assessment import within_limits
from riskgap.assessment.limits_wording import (
    after_verdict,
    breaches_sentence,
    within_limits_sentence,
)
from riskgap.assessment.period import measure_period, solve_period
from riskgap.assessment.summary import summary
from riskgap.assessment.within_limits import solve_within_limits
from riskgap.audit.saving import write_bundle
from riskgap.audit.verification import verify_bundle
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.risk.limits import Limits
from tests.support.markets import random_market, reports_of
from tests.support.solvers import SPREAD, assessed, measured, rings

SPREAD_PEAK = 1 + 6 / 7  # each other bank loses 1/7, and then 1/7 of that from six more


@pytest.fixture
def finds(monkeypatch):
    """Makes the second search find that market's network, or raise that error."""

    def set_to(outcome, **claims):
        def solve(solved, options, *_):
            if isinstance(outcome, Exception):
                raise outcome
            return assessed(solved.input.market, outcome, options, **claims)

        monkeypatch.setattr(within_limits, "solve_period", solve)

    return set_to


def test_the_gap_within_the_limits_stands_beside_an_unchanged_default_gap(finds):
    finds(SPREAD)
    solved = assessed(rings(8), rings(2))
    before, after = summary(solved), summary(both := solve_within_limits(solved))
    within = after.pop("within_limits")
    assert after == before
    assert (within["peak_debtrank"], within["peak_gap"], within["peak_gap_ratio"]) == pytest.approx(
        (SPREAD_PEAK, 7 - SPREAD_PEAK, 1 - SPREAD_PEAK / 7)
    )
    assert within_limits_sentence(both).endswith("limits, the peak could fall by 73.5%.")


def test_a_safer_network_within_the_limits_becomes_the_benchmark(finds):
    finds(SPREAD)
    both = solve_within_limits(assessed(rings(8), rings(4)))
    assert both.networks["benchmark"] == SPREAD.network
    assert both.peak_gap_ratio == both.gap_within_limits.peak_gap_ratio


def test_the_papers_network_stays_and_the_sentence_says_why_it_gains_less(finds):
    finds(SPREAD)
    both = solve_within_limits(assessed(rings(8), rings(4), {"method": "paper"}))
    assert both.networks["benchmark"] == rings(4).network
    assert "DebtRank could fall by 73.5%, which is more: the paper" in within_limits_sentence(both)


@pytest.mark.parametrize("options", [{}, {"exposure_limit": 0.2}])
def test_a_benchmark_that_keeps_to_the_limits_is_not_solved_twice(finds, options):
    finds(AssertionError("no search is needed"))
    both = solve_within_limits(assessed(rings(8), SPREAD, options))
    assert both.gap_within_limits.peak_gap == both.peak_gap


def test_a_search_that_was_cut_short_is_no_zero(finds, tmp_path):
    finds(rings(8), cut_short=True)
    both = solve_within_limits(assessed(rings(8), rings(2)))
    assert "within_limits" not in summary(both)
    assert summary(both)["no_benchmark_within_limits"]
    assert "not known" in within_limits_sentence(both)
    write_bundle(both, tmp_path, "")
    assert not verify_bundle(tmp_path)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("objective", ["debtrank", "debtrank2"])
def test_a_real_solve_keeps_to_the_limits_and_never_beats_the_benchmark(seed, objective, tmp_path):
    market = random_market(seed, layers=(2,) * (seed % 2))
    options = SolveOptions(work_limit=0.05, objective=objective, gsii=market.banks[:3])
    both = solve_within_limits(solve_period(measured(market), options))
    assert (both.networks["within_limits"].matrix() <= options.limits.allowed(market) * 1.001).all()
    write_bundle(both, tmp_path, "")
    assert not verify_bundle(tmp_path)


def test_breaches_need_no_solve_and_no_estimated_loan_is_one():
    limits = Limits(gsii=("B00", "B01", "X"))
    one = replace(measured(rings(8, equity=5)), limits=limits)
    breach = {"lender": "B01", "borrower": "B00", "amount": 1, "limit": 0.75, "excess": 0.25}
    assert summary(one)["breaches"] == [breach]
    assert "X" in summary(one)["limits_warning"]
    assert breaches_sentence(1) == "1 reported loan is above the large-exposure limit."
    totals = {"interbank_assets": 9.0, "interbank_liabilities": 9.0}
    reports = reports_of([(bank, 1.0, totals) for bank in "ABC"])
    estimated = measure_period(prepare_period(reports, None, Policy()), limits)
    assert (estimated.breaches, summary(estimated)["breaches"]) == (None, [])


def test_a_benchmark_that_is_worse_in_cascades_is_said_to_be():
    spread, paired = (replace(one, equity=0.9 * one.equity) for one in (SPREAD, rings(2)))
    said = after_verdict(assessed(spread, paired))[-1]
    assert said == "The benchmark is worse in default cascades: 8 failures against the actual 0."
    assert "losses of 8 against the actual 7.2" in after_verdict(assessed(paired, spread))[-1]
    assert not after_verdict(assessed(paired, paired))


def test_a_benchmark_that_is_worse_by_debtrank2_is_said_to_be(finds):
    finds(SPREAD)
    said = "is worse by DebtRank2: 7.000 against the actual 3.000."
    assert after_verdict(assessed(rings(4), SPREAD)) == [f"The benchmark {said}"]
    both = solve_within_limits(assessed(rings(4), rings(2)))
    assert after_verdict(both)[1:] == [f"The network within them {said}"]
