"""The paper's MILP as printed, on one core. Arguments: market, solver, seconds, output file."""

import json
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
from ortools.math_opt.python import mathopt

from benchmarks.common import read_market
from riskgap.benchmark.exact.linear_model import LinearModel
from riskgap.risk.market import Market
from riskgap.risk.measures import debtrank, direct_impact
from riskgap.risk.network import Network


def papers_model(market: Market, unit: float) -> tuple[mathopt.Model, np.ndarray]:
    """Two amounts and two binaries for every ordered pair. Returns the amounts' ids as well."""
    loans, equity, size = market.network.matrix() / unit, market.equity / unit, market.size
    lending, borrowing = loans.sum(axis=0), loans.sum(axis=1)
    borrower, lender = np.indices(loans.shape).reshape(2, -1)
    pairs, free = size**2, np.where(borrower == lender, 0, np.inf)
    model = LinearModel()
    lower = model.add_variables(lending[lender] / equity[lender], free)
    upper = model.add_variables(np.zeros(pairs), free)
    in_lower, in_upper = (model.add_variables(np.zeros(pairs), integer=True) for _ in range(2))
    room = np.maximum(0, np.minimum(lending[lender], borrowing[borrower]) - equity[lender])
    for left, left_factor, right, right_factor in (
        (in_upper, 1, in_lower, 1),
        (in_upper, equity[lender], lower, 1),
        (lower, 1, in_lower, equity[lender]),
        (upper, 1, in_upper, room),
    ):
        rows = model.add_rows(pairs, upper=0)
        model.add_terms(rows, left, left_factor)
        model.add_terms(rows, right, -right_factor)
    amounts = np.stack([lower, upper])
    for bank, factor, total in (
        (lender, 1, lending),
        (borrower, 1, borrowing),
        (lender, market.credit_risk[borrower], market.credit_risk @ loans),
    ):
        model.add_terms(model.add_rows(size, total, total)[bank], amounts, factor)
    return model.to_mathopt(), amounts


def main(folder: str, solver: str, seconds: str, out: str) -> None:
    market = read_market(Path(folder)).market
    unit = float(np.median(market.equity))
    model, amounts = papers_model(market, unit)
    parameters = mathopt.SolveParameters(time_limit=timedelta(seconds=float(seconds)))
    parameters.highs.int_options["threads"] = 1
    result = mathopt.solve(model, mathopt.SolverType[solver], params=parameters)
    figures = {}
    if result.has_primal_feasible_solution():
        values = np.array(result.variable_values(list(model.variables())))
        loans = values[amounts].sum(axis=0).reshape(market.size, market.size)
        found = market.rewired(Network.from_matrix(np.where(loans > 1e-9, loans, 0) * unit))
        figures = {"debtrank": debtrank(found).sum(), "direct_impact": direct_impact(found).sum()}
    Path(out).write_text(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
