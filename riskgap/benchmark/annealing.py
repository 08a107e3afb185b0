"""What every kind of annealing run shares."""

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.step import Goal
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats

STEEP = 5  # each percent of DebtRank2 over its limit costs this many percent of DebtRank


def cooled(hot: float, cold: float, budget: Budget) -> float:
    return hot * (cold / hot) ** budget.progress


def stride_for(walker: Walker, budget: Budget, least: float = 3e6) -> float:
    """Work between looks from Python: enough to pay for them, and never past the budget."""
    size = walker.problem.market.size
    worthwhile = max(least, 200 * size**2)
    return min(
        worthwhile, WORK_PER_SECOND * min(budget.left, budget.seconds / 12) + 5 * size**2 + 1e5
    )


def debtrank2_stand_in(walker: Walker, flow: Floats | None = None) -> float:
    """The walker is left at `flow`."""
    if flow is not None:
        walker.flow = flow
    return walker.value(Goal(0, 0, debtrank2_charge=1)) - walker.value(Goal(0, 0))
