"""A small market is evolved: two populations of whole networks, apart and then together."""

from itertools import cycle

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.kernels.evolution import Population
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.evolution import Evolution, members_of, safest_of
from riskgap.benchmark.search.refining import Refined
from riskgap.benchmark.search.strategies.strategy import Strategy
from riskgap.risk.arrays import Floats


class Evolving(Strategy):
    def run(self, budget: Budget) -> None:
        search = self.search
        evolution, pace, prover = (
            Evolution(search.pair, search.incumbents),
            search.pace,
            search.prover,
        )

        def explain_then_evolve(share: Budget) -> Population:
            search.explain(share.part(tuning.SMALL_EXPLAINING))
            return evolution.island(search.first, self.warm, share)

        def prove_then_evolve(share: Budget) -> Population:
            proof = share.part(tuning.SMALL_PROOF)
            prover.begin(proof.part(0.4))
            prover.finish(proof)
            return evolution.island(search.second, self.warm, share, prover.flow)

        planned = budget.part(pace.evolved, pace.evolving)
        apart = planned.part(tuning.ISLANDS, tuning.ISLANDS / 2 * pace.evolving)
        islands = search.pair.side_by_side(apart, explain_then_evolve, prove_then_evolve)
        population, stalled = evolution.together(islands, planned)
        while budget.progress < pace.evolved and not stalled:
            more = budget.part(pace.evolved, pace.evolving / 8)
            population, stalled = evolution.together([population], more)
        search.settled = search.converged = stalled and budget.worked > pace.evolving / 2
        search.finisher.refined.append(Refined(population.values[-1], safest_of(population)))
        search.incumbents.offer((members := members_of(population))[0])
        if pace.size <= tuning.TINY:
            self._roam(members, budget)
        search.finisher.finish([], budget.part(1, pace.after_evolving))
        if budget.left > tuning.AMPLE_TIME * pace.last_proof and not prover.proven:
            prover.finish(budget.part(1, pace.last_proof))

    def _roam(self, members: list[Floats], budget: Budget) -> None:
        """Refine by the true peak, from the best flow and each member in turn, while that gains."""
        search = self.search
        finisher, others, fruitless = search.finisher, cycle(members), 0
        while fruitless < tuning.ROAMINGS and budget.progress < 0.85:
            starts, before = [min(finisher.refined).flow, next(others)], search.incumbents.rank
            share = budget.part(0.4, search.pace.after_evolving)
            finisher.refined += search.pair.each(finisher.refine, starts, share)
            gained = search.incumbents.rank < before * (1 - tuning.AGREEMENT)
            fruitless = 0 if gained else fruitless + 1
