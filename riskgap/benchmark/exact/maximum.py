"""The network of greatest direct impact.

That maximises a concave function, so it is an LP. Large markets start from a few links and add
those that the duals ask for.
"""

import numpy as np
from ortools.math_opt.python import mathopt

from riskgap.benchmark.balance import balanced
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.exact.network_model import NetworkModel
from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats

ALL_AT_ONCE = 12_000  # links
NEW_LINKS_PER_BANK = 6
EXACT = 1e-6


def maximise(problem: Problem, budget: Budget) -> tuple[Floats, bool]:
    """The best flow found, and whether it is proven greatest."""
    equity, weights = problem.equity, problem.weights
    under, over = np.minimum(problem.pair_capacity, equity), problem.pair_capacity - equity
    # No lender can lose more than it lends, nor more than its equity on one borrower.
    ceiling = np.minimum(problem.lending.sum(axis=0), under.sum(axis=0)) / equity @ weights
    best = problem.reported
    scale = 100 / ceiling
    gain = scale * weights / equity
    chosen = best.any(axis=0) | (np.count_nonzero(problem.capacity) <= ALL_AT_ONCE)
    while budget.left and problem.direct_impact(best) < ceiling * (1 - EXACT):
        model = NetworkModel(problem)
        for limit, cost in ((under, -gain), (np.maximum(over, 0), 0 * gain)):
            flows = model.add_flows(np.minimum(problem.capacity, limit) * chosen, cost)
            if len(problem.capacity) > 1:
                model.limit_pairs(flows, limit * chosen)
        parameters = mathopt.SolveParameters(lp_algorithm=mathopt.LPAlgorithm.BARRIER)
        outcome = model.solve(budget, parameters)
        budget.charge(3e4 * np.count_nonzero(chosen))
        if not outcome.optimal or outcome.values is None or outcome.duals is None:
            break
        if (flow := balanced(problem, model.flow(outcome.values))) is not None:
            best = max(best, flow, key=problem.direct_impact)
        worth = np.maximum(gain + model.prices(outcome.duals), 0) * problem.capacity
        worth = worth.sum(axis=0) * ~chosen
        ceiling = min(ceiling, (worth.sum() - outcome.bound) / scale)
        if not worth.any():
            break
        for axis in (0, 1):
            rank = np.argsort(np.argsort(-worth, axis=axis), axis=axis)
            chosen |= (rank < NEW_LINKS_PER_BANK) & (worth > 0)
    return best, bool(problem.direct_impact(best) >= ceiling * (1 - EXACT))
