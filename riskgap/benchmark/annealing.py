"""The three kinds of annealing run, from coarse to fine.

The few large links decide most of the risk, and only large blocks can move them. So the search
first lowers the direct impact, then two rounds of DebtRank, both with large blocks, and only
then true DebtRank, with small ones.
"""

from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.incumbents import Incumbents
from riskgap.benchmark.walk import Goal, Step
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats
from riskgap.risk.measures import DUST

# Each stride takes one of its kind's steps at random: no single one suits every market.
GATHERING = [
    Step(lenders, 120, 10, 3, noise, 0.0, 0.0) for lenders in (16, 50) for noise in (0.1, 0.3)
]
SHAPING = [
    Step(lenders, 80, 12, 3, noise, 0.0, 0.0) for lenders in (16, 40) for noise in (0.1, 0.5, 2.0)
]
REFINING = [Step(lenders, 6, 1, 1, 3.0, partial=0.4, link_charge=0.3) for lenders in (3, 5)]

TWO_ROUNDS = Goal(second=1, later=0)
# Just over the dust size, so that rounding cannot turn a link that counted into dust.
ALL_ROUNDS = Goal(second=1, later=1, dust=1.001 * DUST)
OVERKILL = 100  # times the heat
VERDICTS = 30  # exact checks in a refinement
FEWEST_TO_SPLIT = 24  # lenders; with fewer, half of them leave too little to choose from


@dataclass(frozen=True, order=True)
class Shape:
    """A flow with its two-round DebtRank."""

    at_fault: bool  # its DebtRank2 looks too high for the dust rule
    value: float
    flow: Floats = field(compare=False)


def gather(walker: Walker, start: Floats, budget: Budget) -> Floats:
    """Lower the direct impact, by gathering loans into links over the lender's equity."""
    walker.flow = best = start
    walker.aim(second=0)
    pools, least = walker.pools(bias=0.6), np.inf
    while budget.left:
        goal = Goal(0, 0, temperature=_cooled(0.04, 0.003, budget))
        value, work = walker.walk(pools, _one_of(GATHERING, walker), goal, _stride(walker, budget))
        budget.charge(work)
        if value < least:
            best, least = walker.flow, value
    return best


def shape(walker: Walker, start: Floats, budget: Budget, heat: float, second: float = 0.2) -> Shape:
    """Lower two rounds of DebtRank; the second one's weight rises from `second` to 1."""
    walker.flow = walker.problem.reported
    most_debtrank2 = 1.005 * _debtrank2(walker)
    walker.flow = start
    best = Shape(_debtrank2(walker) > most_debtrank2, walker.value(TWO_ROUNDS), start)
    pools, charge = walker.pools(bias=0.45), 0.0
    while budget.left:
        weight = second ** max(0, 1 - budget.progress / 0.6)
        temperature = _cooled(heat, heat / 8, budget) if budget.progress < 0.9 else 0.002
        goal = Goal(weight, 0, debtrank2_charge=charge, temperature=temperature)
        budget.charge(walker.aim(weight))
        budget.charge(
            walker.walk(pools, _one_of(SHAPING, walker), goal, _stride(walker, budget))[1]
        )
        at_fault, value = _debtrank2(walker) > most_debtrank2, walker.value(TWO_ROUNDS)
        charge = _adapted(charge, at_fault, value / most_debtrank2 / 10, pace=1.1)
        if (at_fault, value) < (best.at_fault, best.value):
            best = Shape(at_fault, value, walker.flow)
    return best


def refine(
    walkers: list[Walker],
    start: Floats,
    budget: Budget,
    incumbents: Incumbents,
    heat: float = 0.01,
    threads: Executor | None = None,
) -> tuple[float, Floats]:
    """Lower true DebtRank, offering flows on the way. Returns the least admissible one, if any.

    Two walkers each take half of the lenders, drawn anew for every stride. Their changes touch
    different links and each keeps every total, so they can be merged.
    """
    first, size = walkers[0], start.shape[1]
    if np.count_nonzero(first.problem.weights) < FEWEST_TO_SPLIT:
        threads = None
    flow, best, goal, due = start, (np.inf, start), ALL_ROUNDS, 0.0
    while True:
        judging = 20 * size * np.count_nonzero(flow)
        ending = budget.left * WORK_PER_SECOND <= judging
        if ending or budget.spent >= due:
            verdict = incumbents.offer(flow)
            budget.charge(judging + 1e6)
            due = budget.spent + max(budget.seconds / VERDICTS, 12 * judging / WORK_PER_SECOND)
            if verdict.admissible and verdict.debtrank < best[0]:
                best = verdict.debtrank, flow
            if ending:
                return best[0], best[1] if best[0] < np.inf else flow
            least = verdict.debtrank / size / 10
            goal = goal._replace(
                dust_charge=_adapted(goal.dust_charge, verdict.dust_strain > 0.8, 0.1, pace=2),
                debtrank2_charge=_adapted(
                    goal.debtrank2_charge, verdict.debtrank2_strain > 0.5, least, pace=2
                ),
            )
        fading = max(0, 1 - budget.progress / 0.6)
        goal = goal._replace(
            overkill=OVERKILL * heat * fading, temperature=_cooled(heat, 0.0003, budget)
        )
        stride = _stride(first, budget, least=2e7)
        if threads:
            half = np.less(first.rng.random(size), 0.5)
            other = threads.submit(_refine_stride, walkers[1], flow, ~half, goal, stride)
            flow = np.where(half, _refine_stride(first, flow, half, goal, stride), other.result())
        else:
            flow = _refine_stride(first, flow, None, goal, stride)
        budget.charge(1.2 * stride + 1e6)


def _refine_stride(
    walker: Walker, flow: Floats, lenders: np.ndarray | None, goal: Goal, work: float
) -> Floats:
    walker.flow = flow
    walker.aim(second=1)
    walker.walk(walker.pools(0.4, lenders), _one_of(REFINING, walker), goal, work)
    return walker.flow


def _one_of(steps: list[Step], walker: Walker) -> Step:
    return steps[walker.rng.integers(len(steps))]


def _debtrank2(walker: Walker) -> float:
    return walker.value(Goal(0, 0, debtrank2_charge=1)) - walker.value(Goal(0, 0))


def _adapted(charge: float, strained: bool, least: float, pace: float) -> float:
    """Raise a charge while its rule is strained, and let it fade slowly when not."""
    if strained:
        return min(max(charge * pace, least), 1e3 * least)
    return charge / pace**0.3 if charge > least / 2 else 0.0


def _cooled(hot: float, cold: float, budget: Budget) -> float:
    return hot * (cold / hot) ** budget.progress


def _stride(walker: Walker, budget: Budget, least: float = 3e6) -> float:
    """Work between looks from Python: enough to pay for them, and never past the budget."""
    size = walker.problem.market.size
    worthwhile = max(least, 0.5 * size**3, 200 * size**2)
    return min(
        worthwhile, WORK_PER_SECOND * min(budget.left, budget.seconds / 12) + 5 * size**2 + 1e5
    )
