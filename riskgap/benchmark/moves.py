"""The few rewirings of the actual network that lower DebtRank most, found greedily."""

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.solution import LinkChange, Move
from riskgap.benchmark.walk import Goal, Step
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats
from riskgap.risk.measures import debtrank, debtrank_without_dust

MOST_MOVES = 20
LEAST_GAIN = 1e-3  # of the actual DebtRank
# Two lenders and four borrowers: at most eight links change.
SWAP = Step(2, 4, shakes=1, passes=1, noise=1.5, partial=0.0, link_charge=0.0)


def best_moves(walker: Walker, budget: Budget) -> tuple[list[Move], Floats]:
    """The moves in order, and the flow after them. Each gains both with and without dust."""
    problem = walker.problem
    flow, moves = problem.reported, []
    risks = _risks(problem, flow)
    least_gain = LEAST_GAIN * risks[0]
    for to_come in range(MOST_MOVES, 0, -1):
        if not budget.left:
            break
        found = _best_move(walker, flow, risks, least_gain, budget.part(1 / to_come))
        if found is not None:
            moves.append(
                Move(
                    changes=_changes(problem, flow, found[0]),
                    debtrank=found[1][0],
                    debtrank_without_dust=found[1][1],
                )
            )
            flow, risks = found
    return moves, flow


def _best_move(
    walker: Walker, flow: Floats, risks: Floats, least_gain: float, budget: Budget
) -> tuple[Floats, Floats] | None:
    problem, best = walker.problem, None
    walker.flow = flow
    budget.charge(walker.aim(second=1))
    pools, goal = walker.pools(bias=0.8), Goal(1, 1, least_gain=least_gain)
    while budget.left:
        budget.charge(1e5 + walker.walk(pools, SWAP, goal, budget.left * WORK_PER_SECOND)[1])
        moved = walker.flow
        # The LP leaves rounding on links that it did not mean to move.
        moved = np.where(np.abs(moved - flow) > 1e-12 * flow, moved, flow)
        if (moved == flow).all():
            continue
        after = _risks(problem, moved)
        budget.charge(1e6 + 2 * flow.shape[1] * np.count_nonzero(flow))
        gain = (risks - after).min()
        if gain > least_gain and problem.is_feasible(moved):
            best, least_gain = (moved, after), gain
            goal = goal._replace(least_gain=gain)
        walker.flow = flow
    return best


def _risks(problem: Problem, flow: Floats) -> Floats:
    market = problem.market.rewired(problem.network(flow))
    return np.array([debtrank(market).sum(), debtrank_without_dust(market).sum()])


def _changes(problem: Problem, before: Floats, after: Floats) -> tuple[LinkChange, ...]:
    market = problem.market
    return tuple(
        LinkChange(
            lender=market.banks[lender],
            borrower=market.banks[borrower],
            layer=market.layers[layer],
            before=before[layer, borrower, lender] * problem.unit,
            after=after[layer, borrower, lender] * problem.unit,
        )
        for layer, lender, borrower in np.argwhere((before != after).swapaxes(1, 2))
    )
