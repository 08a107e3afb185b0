"""The last stage of a search: refining its leading shapes, and then the best flow of all."""

from functools import partial

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.refining import Refined, refine
from riskgap.benchmark.search.shaping import Shape
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats


class Finisher:
    def __init__(self, pair: ThreadPair, incumbents: Incumbents) -> None:
        self._pair, self._incumbents, self._pace = pair, incumbents, pair.annealers[0].pace
        self.refined: list[Refined] = []  # the candidates for the last refinement

    def finish(self, shapes: list[Shape], budget: Budget) -> None:
        budget, run = budget.part(1, self._pace.refining), self._pace.run
        vigour = self._pace.by_size(tuning.FINISHING_VIGOUR)
        if shapes and budget.left > run:
            finalists = shapes[: tuning.FINALISTS if budget.left > 3 * run else 2]
            flows, trials = [finalist.flow for finalist in finalists], budget.part(tuning.TRIALS)
            for to_come in range(len(flows) // 2, 0, -1):
                couple, flows = flows[:2], flows[2:]
                trial = partial(self.refine, vigour=vigour)
                self.refined += self._pair.each(trial, couple, trials.part(1 / to_come))
        elif shapes:
            self.refined.append(self._together(shapes[0].flow, budget.part(0.7), vigour))
        self.refined = [min(self.refined)]
        self.refined.append(self._together(self.refined[0].flow, budget, vigour * tuning.LAST))

    def refine(
        self, annealer: Annealer, flow: Floats, budget: Budget, vigour: float = 1
    ) -> Refined:
        return refine([annealer], flow, budget, self._incumbents, vigour)

    def _together(self, flow: Floats, budget: Budget, vigour: float) -> Refined:
        pair = self._pair
        return refine(pair.annealers, flow, budget, self._incumbents, vigour, pair.threads)
