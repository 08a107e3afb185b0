from unittest.mock import patch

import numpy as np
import pytest

from riskgap.assessment import wording
from riskgap.assessment.period import solve_period, with_solution
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.simulation import simulated_market
from riskgap.risk import measures, propagation
from riskgap.risk.peak import peak_debtrank
from tests.support.markets import market_of
from tests.support.solvers import assessed, measured, rings, solution_of

ONLY_ONE_WIRING = market_of([[0, 2], [3, 0]], equity=[4, 5])


@pytest.mark.parametrize("market", [ONLY_ONE_WIRING, simulated_market(15, seed=1)])
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_every_network_has_its_own_figures(market, method):
    solved = solve_period(measured(market), SolveOptions(work_limit=0.3, method=method))
    assert list(solved.figures)[:4] == ["actual", "benchmark", "milp", "maximum"]
    for name, network in solved.networks.items():
        wired = solved.input.market.rewired(network)
        np.testing.assert_equal(vars(solved.figures[name]), vars(measures.figures(wired)))
        assert solved.peaks[name] == peak_debtrank(wired)


def test_the_actual_debtrank2_which_is_slow_in_a_large_market_is_not_repeated():
    actual = measured(rings(8))
    with patch.object(
        propagation, "propagate_to_rest", wraps=propagation.propagate_to_rest
    ) as runs:
        with_solution(actual, SolveOptions(), solution_of(rings(8), rings(2).network))
    assert runs.call_count == 1


def test_tiny_loans_shrink_the_gap_and_leave_the_peak_gap():
    plain, dusted = (assessed(rings(8, tiny=tiny), rings(2)) for tiny in (0, 1e-7))
    assert (plain.gap, plain.peak_gap, plain.peak_gap_ratio) == (6, 6, 6 / 7)
    assert (dusted.gap, dusted.peak_gap) == pytest.approx((1, 6), abs=1e-3)


def test_the_headline_is_in_the_peak_even_where_tiny_loans_make_the_plain_gap_negative():
    solved = assessed(rings(8, tiny=1e-7), rings(4))
    assert (solved.gap, solved.avoidable.size) == pytest.approx((-1, 4), abs=1e-3)
    assert wording.verdict(solved).startswith(
        "57.1% of systemic risk is avoidable: the peak DebtRank is 7.000, and could be 3.000"
    )


def test_the_papers_gap_may_be_negative_but_not_its_peak_gap():
    solved = assessed(rings(4), rings(8), {"method": "paper"})
    assert (solved.gap, solved.peak_gap, solved.peak_gap_ratio) == (-4, 0, 0)


def test_under_debtrank2_the_gap_and_what_follows_from_it_are_in_that_measure():
    solved = assessed(rings(8, tiny=1e-7), rings(2), {"objective": "debtrank2"})
    assert solved.debtrank("actual") == pytest.approx(2, abs=1e-3)
    assert (solved.gap, solved.gap_ratio, solved.reduction_factor) == pytest.approx((6, 6 / 7, 7))
    assert solved.analysis["reduction"]["riskiest_ten"]["factor"] == pytest.approx(7)
    richer = rings(8, 1 + solved.analysis["capital_equivalent"], tiny=1e-7)
    assert measures.debtrank2(richer).sum() == pytest.approx(1, rel=1e-3)
    assert "DebtRank2 is 7.000, and could be 1.000" in wording.verdict(solved)
