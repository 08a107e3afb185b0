"""Annealing on true DebtRank, which settles the small links."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from riskgap.benchmark.annealing import STEEP, cooled, stride_for
from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.incumbents import Incumbents, Verdict
from riskgap.benchmark.step import SHAKE, Goal, Step
from riskgap.benchmark.walker import MOST_BORROWERS, MOST_LENDERS, Walker
from riskgap.risk.arrays import Floats
from riskgap.risk.dust import DEBTRANK2_MARGIN

# Where the rule on DebtRank2 binds, only part of the way to a vertex may be allowed.
NUDGE = Step(SHAKE, 4, 6, noise=3.0, partial=0.4, link_charge=0.3)
ALL_ROUNDS = Goal(second=1, later=1)
PATIENCE = 4  # checks at which DebtRank2 may be too high before the search turns back
VERDICTS = 30  # exact checks in a refinement


@dataclass(frozen=True, order=True)
class Refined:
    debtrank: float  # infinite if the flow breaks the dust rule
    flow: Floats = field(compare=False)


def refine(
    walkers: list[Walker],
    start: Floats,
    budget: Budget,
    incumbents: Incumbents,
    vigour: float,
    threads: Executor | None = None,
) -> Refined:
    """Lower true DebtRank, offering flows on the way. Returns the least admissible one, if any.

    Two walkers each take half of the lenders, drawn anew for every stride. Their changes touch
    different links and each keeps every total, so they can be merged.
    """
    first, size = walkers[0], start.shape[1]
    heat = vigour * min(0.003, 1.5 / size**1.5)  # a larger market has less time for each link
    flow, goal, due, strikes = start, ALL_ROUNDS, 0.0, 0
    best, best_flow = Verdict(np.inf, 0, 0), first.problem.reported
    while True:
        judging = (4 * size + 500) * np.count_nonzero(flow) + 40 * flow.size
        ending = budget.left * WORK_PER_SECOND <= judging
        if ending or budget.spent >= due:
            before, verdict = budget.spent, incumbents.offer(flow)
            budget.charge(judging + 1e6)
            due = budget.spent + max(budget.seconds / VERDICTS, 12 * (budget.spent - before))
            if verdict.admissible and verdict.debtrank < best.debtrank:
                best, best_flow = verdict, flow
            if ending:
                return Refined(best.debtrank, best_flow if best.debtrank < np.inf else flow)
            strikes += verdict.debtrank2_strain >= 1
            if verdict.debtrank2_strain >= 1 and strikes > PATIENCE:
                # The stand-in is no guide here, so go back and creep up on the limit instead.
                flow, verdict = best_flow, replace(best, debtrank=verdict.debtrank)
            goal = _corrected(goal, verdict, first.debtrank2_stand_in(flow))
        goal = goal._replace(temperature=cooled(heat, heat / 30, budget))
        stride = stride_for(first, budget, least=max(8e6, size**3))
        if threads:
            half = np.less(first.rng.random(size), 0.5)
            other = threads.submit(_refine_stride, walkers[1], flow, ~half, goal, stride)
            flow = np.where(half, _refine_stride(first, flow, half, goal, stride), other.result())
        else:
            flow = _refine_stride(first, flow, None, goal, stride)
        budget.charge(1.2 * stride + 1e6)


def _corrected(goal: Goal, verdict: Verdict, stand_in: float) -> Goal:
    """Charge for whichever part of the dust rule the exact figures show to be strained."""
    if verdict.dust_strain > 0.8:
        dust_charge = min(max(2 * goal.dust_charge, 0.1), 100)
    else:
        dust_charge = 0.8 * goal.dust_charge
    watched = goal.debtrank2_charge > 0 or verdict.debtrank2_strain > 0.3
    room = (1 + 0.6 * DEBTRANK2_MARGIN) / (1 + verdict.debtrank2_strain * DEBTRANK2_MARGIN)
    return goal._replace(
        dust_charge=dust_charge,
        debtrank2_charge=watched * STEEP * verdict.debtrank / stand_in,
        debtrank2_limit=room * stand_in,
    )


def _refine_stride(
    walker: Walker, flow: Floats, lenders: np.ndarray | None, goal: Goal, work: float
) -> Floats:
    walker.flow = flow
    walker.aim(goal)
    walker.walk(walker.pools(0.4, lenders), _refining_step(walker), goal, work)
    return walker.flow


def _refining_step(walker: Walker) -> Step:
    """Judging a step is dear in a large market, so each one there must do more."""
    size, rng = walker.problem.market.size, walker.rng
    if size < 150 and rng.random() < 0.15:
        return NUDGE
    lenders = min(int(rng.choice([3, 5]) * max(1, size / 100)), MOST_LENDERS)
    borrowers = min(max(12, size // 6), MOST_BORROWERS)
    return Step(
        SHAKE, lenders, borrowers, link_charge=2.0, noise=rng.uniform(0.1, 1 if size < 150 else 0.5)
    )
