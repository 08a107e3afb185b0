"""What every kind of annealing run shares."""

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.walker import Walker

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
