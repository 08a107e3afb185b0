"""The paper's method: only the least direct impact."""

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.strategies.strategy import Strategy
from riskgap.benchmark.solution import PROVEN


class Paper(Strategy):
    def run(self, budget: Budget) -> None:
        search = self.search
        search.open(budget.part(0.2), search.gather_afresh)
        search.pair.side_by_side(budget, search.explain, search.prover.finish)
        while budget.left and not search.prover.proven:  # too large for the MILP, so time is left
            before = search.incumbents.direct_impact
            for flow in search.pair.each(gather, [search.prover.flow] * 2, budget):
                search.prover.consider(flow)
            if search.incumbents.direct_impact > before * (1 - PROVEN):
                search.settled = search.converged = budget.left > 0
                return
