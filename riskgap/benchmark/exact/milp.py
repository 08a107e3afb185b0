"""The paper's MILP for the least direct impact, as a fixed-charge transport problem.

A link is either under the lender's equity, and costs `v / e` a unit, or over it, and costs `v`
whatever its size. Only links that can exceed the equity need a binary to choose.
"""

from dataclasses import dataclass

import numpy as np
from ortools.math_opt.python import mathopt

from riskgap.benchmark.balance import balanced
from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.exact.network_model import NetworkModel
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.solution import PROVEN
from riskgap.risk.arrays import Floats, Mask

NODES_PER_SECOND = 60  # turns a work budget into a limit that HiGHS keeps repeatably


@dataclass(frozen=True)
class MilpResult:
    flow: Floats | None
    bound: float  # holds for the whole problem only if no link was ruled out


def solve_milp(
    problem: Problem,
    budget: Budget,
    start: Floats | None = None,
    may_exceed: Mask | None = None,
) -> MilpResult:
    """`may_exceed` narrows the pairs that may go over the lender's equity."""
    equity, most = problem.equity, problem.pair_capacity
    binary = most > equity if may_exceed is None else (most > equity) & may_exceed
    # An objective near 100 keeps the solver's absolute tolerances out of the way.
    scale = 100 / problem.direct_impact(problem.reported)
    weights = scale * problem.weights

    model = NetworkModel(problem)
    under = model.add_flows(np.minimum(problem.capacity, equity), weights / equity)
    over = model.add_flows(problem.capacity * binary, 0 * weights)
    exceeds = model.add_variables(weights[np.nonzero(binary)[1]], integer=True)
    model.add_terms(model.limit_pairs(over, most * binary, upper=0), exceeds, -1)
    shared = binary | (np.count_nonzero(problem.capacity, axis=0) > 1)
    rows = model.limit_pairs(under, np.minimum(most, equity) * shared)
    model.add_terms(rows[binary[shared]], exceeds, 1)

    hint = None
    if start is not None:
        is_over = binary & (start.sum(axis=0) > equity)
        shares = [
            (start * ~is_over)[under.cells] / under.scale,
            (start * is_over)[over.cells] / over.scale,
        ]
        hint = np.clip(np.concatenate([*shares, is_over[binary]]), 0, 1)

    parameters = mathopt.SolveParameters(relative_gap_tolerance=PROVEN / 2)
    if may_exceed is None and start is not None:
        # The start is near the optimum already, so the time is better spent on the bound.
        for heuristic in ("rens", "root_reduced_cost", "feasibility_jump"):
            parameters.highs.bool_options[f"mip_heuristic_run_{heuristic}"] = False
        parameters.highs.double_options["mip_heuristic_effort"] = 0
        parameters.highs.int_options["mip_pscost_minreliable"] = 2
    if budget.by_work:
        parameters.node_limit = 1 + int(NODES_PER_SECOND * budget.left)
    outcome = model.solve(budget, parameters, hint if binary.any() else None)
    budget.charge(WORK_PER_SECOND * (min(1.0, budget.left) if outcome.optimal else budget.left))
    flow = None if outcome.values is None else balanced(problem, model.flow(outcome.values))
    return MilpResult(flow, outcome.bound / scale)
