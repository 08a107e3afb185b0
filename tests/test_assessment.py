from datetime import date
from unittest.mock import patch

import numpy as np
import pytest

from riskgap.assessment import measure_period, solve_period
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solver import compile_kernels
from riskgap.intake.policy import Policy
from riskgap.intake.prepare import prepare_period
from riskgap.risk import measures
from riskgap.simulation import as_reports, simulated_market
from tests.support.markets import market_of

ONLY_ONE_WIRING = market_of([[0, 2], [3, 0]], equity=[4, 5])


def measured(market):
    return measure_period(prepare_period(as_reports(market, date(2024, 12, 31)), None, Policy()))


@pytest.mark.parametrize("market", [ONLY_ONE_WIRING, simulated_market(15, seed=1)])
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_every_network_has_its_own_figures(market, method):
    solved = solve_period(measured(market), SolveOptions(work_limit=0.3, method=method))
    assert list(solved.figures) == ["actual", "benchmark", "milp", "maximum"]
    for name, network in solved.networks.items():
        fresh = measures.figures(solved.input.market.rewired(network))
        np.testing.assert_equal(vars(solved.figures[name]), vars(fresh))


def test_solving_does_not_repeat_the_actual_debtrank2_which_is_slow_in_a_large_market():
    compile_kernels()
    with patch.object(measures, "propagate_to_rest", wraps=measures.propagate_to_rest) as runs:
        solved = solve_period(measured(ONLY_ONE_WIRING), SolveOptions(work_limit=0.1))
    assert solved.gap == 0
    assert runs.call_count == 1
