"""The three kinds of annealing run, from coarse to fine.

The few large links decide most of the risk, and only large blocks can move them. So the search
first lowers the direct impact, then two rounds of DebtRank, both with large blocks, and only
then true DebtRank, with small ones.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.incumbents import Incumbents, Verdict
from riskgap.benchmark.shielding import SHIELD_SIZE
from riskgap.benchmark.step import SHAKE, SHIELD, Goal, Step
from riskgap.benchmark.walker import MOST_BORROWERS, MOST_LENDERS, Walker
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
NUDGE = Step(SHAKE, 4, 6, noise=3.0, partial=0.4, link_charge=0.3)

TWO_ROUNDS = Goal(second=1, later=0)
ALL_ROUNDS = Goal(second=1, later=1, dust=SHIELD_SIZE, dust_charge=0.3)
STEEP = 5  # each percent of DebtRank2 over its limit costs this many percent of DebtRank
PATIENCE = 4  # checks at which DebtRank2 may be too high before the search turns back
VERDICTS = 30  # exact checks in a refinement


@dataclass(frozen=True, order=True)
class Shape:
    """A flow with its two-round DebtRank."""

    at_fault: bool  # its DebtRank2 looks too high for the dust rule
    value: float
    flow: Floats = field(compare=False)


@dataclass(frozen=True, order=True)
class Refined:
    debtrank: float  # infinite if the flow breaks the dust rule
    flow: Floats = field(compare=False)


def gather(walker: Walker, start: Floats, budget: Budget) -> Floats:
    """Lower the direct impact, by gathering loans into links over the lender's equity."""
    walker.flow = best = start
    walker.aim(Goal(0, 0))
    pools, least = walker.pools(bias=0.6), np.inf
    while budget.left:
        goal = Goal(0, 0, temperature=_cooled(0.04, 0.003, budget))
        value, work = walker.walk(pools, _one_of(GATHERING, walker), goal, _stride(walker, budget))
        budget.charge(work)
        if value < least:
            best, least = walker.flow, value
    return best


def shape(walker: Walker, start: Floats, budget: Budget, heat: float, second: float = 0.6) -> Shape:
    """Lower two rounds of DebtRank; the second one's weight rises from `second` to 1."""
    limit = _debtrank2_limit(walker)
    best = Shape(_debtrank2(walker, start) > limit, walker.value(TWO_ROUNDS), start)
    pools, goal = walker.pools(bias=0.45), TWO_ROUNDS._replace(debtrank2_limit=0.998 * limit)
    while budget.left:
        goal = goal._replace(
            second=second ** max(0, 1 - budget.progress / 0.6),
            temperature=_cooled(heat, heat / 8, budget) if budget.progress < 0.9 else heat / 50,
        )
        step = _one_of(SHAPING, walker)
        budget.charge(walker.walk(pools, step, goal, _stride(walker, budget))[1])
        at_fault, value = _debtrank2(walker) > limit, walker.value(TWO_ROUNDS)
        if (at_fault, value) < (best.at_fault, best.value):
            best = Shape(at_fault, value, walker.flow)
        # Watching DebtRank2 slows every step, so it is done only once it has been too high.
        if at_fault and not goal.debtrank2_charge:
            goal = goal._replace(debtrank2_charge=STEEP * value / limit)
            walker.flow = best.flow
    return best


def strains_debtrank2(walker: Walker, flow: Floats) -> bool:
    return _debtrank2_limit(walker) < _debtrank2(walker, flow)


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
            goal = _corrected(goal, verdict, _debtrank2(first, flow))
        goal = goal._replace(temperature=_cooled(heat, heat / 30, budget))
        stride = _stride(first, budget, least=max(8e6, size**3))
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
    return Step(SHIELD, lenders, borrowers, noise=rng.uniform(0.1, 1 if size < 150 else 0.5))


def _one_of(steps: list[Step], walker: Walker) -> Step:
    return steps[walker.rng.integers(len(steps))]


def _debtrank2(walker: Walker, flow: Floats | None = None) -> float:
    """The stand-in for it. The walker is left at `flow`."""
    if flow is not None:
        walker.flow = flow
    return walker.value(Goal(0, 0, debtrank2_charge=1)) - walker.value(Goal(0, 0))


def _debtrank2_limit(walker: Walker) -> float:
    return (1 + DEBTRANK2_MARGIN / 2) * _debtrank2(walker, walker.problem.reported)


def _cooled(hot: float, cold: float, budget: Budget) -> float:
    return hot * (cold / hot) ** budget.progress


def _stride(walker: Walker, budget: Budget, least: float = 3e6) -> float:
    """Work between looks from Python: enough to pay for them, and never past the budget."""
    size = walker.problem.market.size
    worthwhile = max(least, 200 * size**2)
    return min(
        worthwhile, WORK_PER_SECOND * min(budget.left, budget.seconds / 12) + 5 * size**2 + 1e5
    )
