"""Annealing on the direct impact, which gathers loans into links over the lender's equity."""

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.kernels.instructions import DIRECT_IMPACT, Goal
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, cooled
from riskgap.risk.arrays import Floats


def gather(annealer: Annealer, start: Floats, budget: Budget, gently: bool = False) -> Floats:
    """The flow of least direct impact on the way. `gently` keeps most of a good start."""
    budget, least = budget.part(1, annealer.pace.per_gathering), np.inf
    hot = tuning.GENTLE_GATHERING_HEAT if gently else tuning.GATHERING_HEAT
    annealer.flow = best = start
    while budget.left:
        goal = Goal(DIRECT_IMPACT, temperature=cooled(hot, tuning.GATHERED_HEAT, budget.progress))
        step, stride = annealer.one_of(tuning.GATHERING), annealer.pace.stride(budget)
        value, work = annealer.anneal(step, goal, stride)
        budget.charge(work)
        if value < least:
            best, least = annealer.flow, value
    return best
