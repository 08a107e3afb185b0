"""A simulated market of ten quarters that is rewired in the last three, and a search for it."""

from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from riskgap.assessment.period import with_solution
from riskgap.intake.reports import Reports
from riskgap.intake.simulation import as_reports, quarter_end
from riskgap.risk.network import Network
from tests.support.browser import HOSTILE
from tests.support.solvers import rings, solution_of

DAYS = [quarter_end(date(2025, 1, 1), age) for age in range(10, 0, -1)]
EPISODES = ["RiskgapDiverging", "RiskgapRiskElevated"]


def quarter(number):
    """Four pairs of banks, which form one ring in the last three quarters."""
    market = rings(8 if number >= 7 else 2, equity=1.2 + 0.001 * number)
    return replace(market, banks=(HOSTILE, *market.banks[1:]))


def reports():
    parts = [as_reports(quarter(number), day) for number, day in enumerate(DAYS)]
    banks, exposures = zip(*((one.banks, one.exposures) for one in parts), strict=True)
    return Reports(pa.concat_tables(banks), pa.concat_tables(exposures))


def finds_pairs(market, *_, **__):
    """In place of `solver.solve`. Its network is feasible, and it takes no time."""
    order = np.argsort(quarter(0).banks)
    return solution_of(market, Network.from_matrix(rings(2).network.matrix()[np.ix_(order, order)]))


def solve(task, _cancelled):
    """In place of a daemon's solver. A market that lacks filings keeps its own network."""
    market = task.measured.input.market
    is_whole = market.size == 8 and len(market.network) == 8
    found = finds_pairs(market) if is_whole else solution_of(market, market.network)
    return with_solution(task.measured, task.options, found)
