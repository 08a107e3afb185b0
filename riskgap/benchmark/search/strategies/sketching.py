"""Quick sketches give a first result. Where they agree, the market is easy and that is all."""

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.refining import Refined
from riskgap.benchmark.search.shaping import polish, shape
from riskgap.benchmark.search.strategies.strategy import Strategy
from riskgap.risk.arrays import Floats


class Sketching(Strategy):
    def run(self, budget: Budget) -> None:
        search = self.search
        search.open(budget.part(tuning.OPENING), self._first_result)
        if search.meets_bound() or self._is_easy(budget):
            search.pair.side_by_side(budget, search.explain, search.prover.finish)
            search.settled = search.converged = True

    def _first_result(self, budget: Budget) -> list[Floats]:
        search = self.search
        if self.warm is not None:
            share = budget.part(0.6, search.pace.run)
            search.finisher.refined.append(
                search.finisher.refine(search.first, self.warm, share, tuning.GENTLE)
            )
        search.finisher.refined.append(
            self._sketch(search.first, search.problem.reported, budget.part(0.7))
        )
        return search.gather_afresh(budget)

    def _is_easy(self, budget: Budget) -> bool:
        """Whether separate sketches agree, and a longer refinement adds next to nothing."""
        search = self.search
        if budget.left < tuning.SKETCHES_AFFORDED * search.pace.per_sketch:
            return False
        ranks = []
        for _ in range(2):
            sketches = search.pair.each(self._sketch, [search.problem.reported] * 2, budget.part(1))
            search.finisher.refined += sketches
            ranks += [sketch.rank for sketch in sketches]
            least = search.incumbents.rank
            calm = least <= tuning.CALM * search.prover.lower_bound
            if max(ranks) > least * (1 + (tuning.CALM_AGREEMENT if calm else tuning.AGREEMENT)):
                return False
        search.finisher.finish([], budget.part(0.5, search.pace.run))
        return search.incumbents.rank >= min(ranks) * (1 - tuning.SKETCH_SHORTFALL)

    def _sketch(self, annealer: Annealer, start: Floats, budget: Budget) -> Refined:
        """Every step of a full search, with little work for each."""
        search = self.search
        share = budget.part(1, search.pace.per_sketch)
        flow = gather(annealer, start, share.part(0.2))
        shaping = share.part(0.55 * (1 - search.pace.polished))
        shaped = shape(annealer, flow, shaping, search.pace.shaping_heat(shaping.left))
        shaped = polish(annealer, shaped.flow, share.part(search.pace.polished / 2))
        return search.finisher.refine(annealer, shaped.flow, share)
