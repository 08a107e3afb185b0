"""Rescale a nearly feasible flow to the exact totals, keeping its links.

This clears a solver's tolerances, and carries an earlier benchmark over to new totals.
"""

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats, Mask
from riskgap.risk.market import Market

EXACT = 1e-10  # of a bank's total
NEAR = 1e-7
STEPS = 25
RIDGE = 1e-11


def balanced(problem: Problem, flow: Floats, budget: Budget | None = None) -> Floats | None:
    """The feasible flow nearest in relative terms, or None if these links cannot carry one.

    The work is charged to `budget`, and given up if that is cancelled.
    """
    flow = _rescaled(problem, flow, budget)
    return flow if problem.is_feasible(flow) else None


def carried_over(problem: Problem, previous: Market) -> Floats | None:
    """An earlier market's network fitted to this problem's banks, layers and totals."""
    market, links = problem.market, previous.network
    bank, layer = (
        _positions(previous.banks, market.banks),
        _positions(previous.layers, market.layers),
    )
    cells = np.array([layer[links.layer], bank[links.borrower], bank[links.lender]])
    staying = (cells >= 0).all(axis=0)
    flow = np.zeros_like(problem.reported)
    flow[tuple(cells[:, staying])] = links.amount[staying]
    flow *= problem.capacity > 0
    if not flow.any():
        return None
    flow *= problem.reported.sum() / flow.sum()
    # Banks that are new, or that their old links no longer fit, borrow some reported links.
    stuck = (flow.sum(axis=2) == 0)[:, :, None] | (flow.sum(axis=1) == 0)[:, None, :]
    flow += stuck * problem.reported
    for share in (0.01, 0.03, 0.1, 0.3, 1.0):
        fitted = _rescaled(problem, flow)
        if problem.is_feasible(fitted):
            return fitted
        flow += share * problem.reported * (_off_target(problem, fitted, 1e-4) | (share > 0.05))
    return None


def _positions(names: tuple[str, ...], among: tuple[str, ...]) -> np.ndarray:
    position = {name: index for index, name in enumerate(among)}
    return np.array([position.get(name, -1) for name in names], dtype=np.int64)


def _off_target(problem: Problem, flow: Floats, tolerance: float) -> Mask:
    """The links of banks whose totals are missed."""
    owed = np.abs(flow.sum(axis=2) - problem.borrowing) > tolerance * problem.borrowing
    missed = np.abs(flow.sum(axis=1) - problem.lending) + np.abs((flow * problem.tilt).sum(axis=1))
    return owed[:, :, None] | (missed > tolerance * problem.lending)[:, None, :]


def _rescaled(problem: Problem, flow: Floats, budget: Budget | None = None) -> Floats:
    flow = flow.copy()
    for step in range(STEPS):
        total = flow.sum(axis=0)
        flow *= np.minimum(1, problem.pair_capacity / np.where(total, total, 1))
        if not _off_target(problem, flow, EXACT if step < 4 else NEAR).any():
            break
        if budget:
            if budget.cancelled:
                break
            budget.charge(flow.size * (50 + len(total) / 10))
        full = flow.sum(axis=0) >= problem.pair_capacity * (1 - 1e-9)
        for layer, amounts in enumerate(flow):
            # Links at their limit move last, or they would be cut back at every step.
            amounts *= np.exp(_newton_step(problem, layer, amounts, np.where(full, 1e-4, 1.0)))
    return flow


def _newton_step(problem: Problem, layer: int, amounts: Floats, freedom: Floats) -> Floats:
    """Log factors `by_borrower + by_lender + by_risk * tilt` that close the gaps to first order.

    Each lender's two unknowns are eliminated, which leaves one equation for each borrower.
    """
    tilt, movable = problem.tilt[layer], amounts * freedom
    lent, owed = movable.sum(axis=0), movable.sum(axis=1)
    lent, owed = np.where(lent, lent, 1), np.where(owed, owed, 1)
    centre = (movable * tilt).sum(axis=0) / lent
    leaning = movable * (tilt - centre)
    spread = (leaning * (tilt - centre)).sum(axis=0) + RIDGE * lent
    unlent = problem.lending[layer] - amounts.sum(axis=0)
    unbalanced = -(amounts * tilt).sum(axis=0) - centre * unlent
    unborrowed = problem.borrowing[layer] - amounts.sum(axis=1)

    coupling = (movable / lent) @ movable.T + (leaning / spread) @ leaning.T
    gaps = unborrowed - movable @ (unlent / lent) - leaning @ (unbalanced / spread)
    root = np.sqrt(owed)
    system = (1 + RIDGE) * np.eye(len(root)) - coupling / root / root[:, None]
    by_borrower = np.linalg.solve(system, gaps / root) / root
    by_lender = (unlent - by_borrower @ movable) / lent
    by_risk = (unbalanced - by_borrower @ leaning) / spread
    step = (by_borrower[:, None] + by_lender + by_risk * (tilt - centre)) * freedom
    return np.clip(step, -1.5, 1.5)
