"""Annealing with large blocks, which settles the large links."""

from dataclasses import dataclass, field

import numpy as np

from riskgap.benchmark.annealing import STEEP, cooled, stride_for
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.step import SHAKE, Goal, Step
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats
from riskgap.risk.dust import DEBTRANK2_MARGIN

# Each stride takes one of its kind's steps at random: no single one suits every market.
GATHERING = [
    Step(SHAKE, lenders, 120, 10, 3, noise) for lenders in (16, 50) for noise in (0.1, 0.3)
]
SHAPING = [
    Step(SHAKE, lenders, 80, 12, 3, noise, precision=1e-4)
    for lenders in (16, 40)
    for noise in (0.1, 0.5, 2.0)
]

LEADERS = 40  # lenders
TWO_ROUNDS = Goal(second=1, later=0)


@dataclass(frozen=True, order=True)
class Shape:
    """A flow with its two-round DebtRank."""

    at_fault: bool  # its DebtRank2 looks too high for the dust rule
    value: float
    flow: Floats = field(compare=False)


def gather(walker: Walker, start: Floats, budget: Budget, heat: float = 0.04) -> Floats:
    """Lower the direct impact, by gathering loans into links over the lender's equity."""
    walker.flow = best = start
    walker.aim(Goal(0, 0))
    pools, least = walker.pools(bias=0.6), np.inf
    while budget.left:
        goal = Goal(0, 0, temperature=cooled(heat, 0.003, budget))
        step = _one_of(GATHERING, walker)
        value, work = walker.walk(pools, step, goal, stride_for(walker, budget))
        budget.charge(work)
        if value < least:
            best, least = walker.flow, value
    return best


def shape(walker: Walker, start: Floats, budget: Budget, heat: float, second: float = 0.6) -> Shape:
    """Lower two rounds of DebtRank; the second one's weight rises from `second` to 1."""
    limit = _debtrank2_limit(walker)
    best = Shape(walker.debtrank2_stand_in(start) > limit, walker.value(TWO_ROUNDS), start)
    pools, weights = walker.pools(bias=0.45), walker.problem.weights
    # In a large market the many small lenders need cold, which would freeze the leading ones.
    has_leaders = len(weights) > 2.5 * LEADERS
    leaders = walker.pools(0.45, weights >= np.sort(weights)[-LEADERS]) if has_leaders else pools
    goal = TWO_ROUNDS._replace(debtrank2_limit=0.998 * limit)
    while budget.left:
        leading = has_leaders and budget.progress < 0.8 and walker.rng.random() < 0.55
        temperature = cooled(heat, heat / 8, budget) if budget.progress < 0.9 else heat / 50
        goal = goal._replace(
            second=second ** max(0, 1 - budget.progress / 0.6),
            temperature=temperature * (3 if leading else 1),
        )
        step, stride = _one_of(SHAPING, walker), stride_for(walker, budget)
        budget.charge(walker.walk(leaders if leading else pools, step, goal, stride)[1])
        at_fault, value = walker.debtrank2_stand_in() > limit, walker.value(TWO_ROUNDS)
        if (at_fault, value) < (best.at_fault, best.value):
            best = Shape(at_fault, value, walker.flow)
        # Watching DebtRank2 slows every step, so it is done only once it has been too high.
        if at_fault and not goal.debtrank2_charge:
            goal = goal._replace(debtrank2_charge=STEEP * value / limit)
            walker.flow = best.flow
    return best


def strains_debtrank2(walker: Walker, flow: Floats) -> bool:
    return _debtrank2_limit(walker) < walker.debtrank2_stand_in(flow)


def _one_of(steps: list[Step], walker: Walker) -> Step:
    return steps[walker.rng.integers(len(steps))]


def _debtrank2_limit(walker: Walker) -> float:
    return (1 + DEBTRANK2_MARGIN / 2) * walker.reported_debtrank2
