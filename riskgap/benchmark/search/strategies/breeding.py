"""Shapes are made, bred and refined, in the market itself or in its miniature.

The few large links decide most of the risk, and only large blocks can move them. So it first lowers
the direct impact, then the first few rounds, and only then all of them.
"""

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.exact.prover import AMPLE
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.breeding import breed
from riskgap.benchmark.search.miniature import Miniature
from riskgap.benchmark.search.shaping import Shape, reheated, shapes_afresh, shapes_from
from riskgap.benchmark.search.strategies.strategy import Search, Strategy
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats


class Breeding(Strategy):
    def run(self, budget: Budget) -> None:
        search = self.search
        shapes, earlier = self._shape_and_prove(budget.part(tuning.SHAPES)), np.inf
        while budget.left and not search.meets_bound():
            shapes = self._breed_and_finish(shapes, budget)
            if search.incumbents.rank >= earlier * (1 - tuning.AGREEMENT):
                search.settled = search.converged = True
                return
            if budget.left < 8 * search.pace.per_shape:
                search.finisher.finish([], budget)
                return
            # Time is left, so a second search may show whether the first can be bettered.
            starts, earlier = [search.prover.flow] * 2, search.incumbents.rank
            fresh = self._shaping.each(self._new_shapes, starts, budget.part(0.25))
            shapes = sorted([*shapes[:2], *fresh[0], *fresh[1]])

    def _shape_and_prove(self, budget: Budget) -> list[Shape]:
        search = self.search
        start, prover = search.prover.flow, search.prover

        def explain_then_shape(share: Budget) -> list[Shape]:
            search.explain(share)
            return self._new_shapes(self._shaping.annealers[0], start, share)

        def prove_then_shape(share: Budget) -> list[Shape]:
            prover.finish(
                share.part(tuning.MILP_PROOF if prover.fits(share, AMPLE) else tuning.PROOF)
            )
            return self._new_shapes(self._shaping.annealers[1], prover.flow, share)

        ours, theirs = search.pair.side_by_side(budget, explain_then_shape, prove_then_shape)
        return sorted(ours + theirs)

    def _breed_and_finish(self, shapes: list[Shape], budget: Budget) -> list[Shape]:
        search = self.search
        pace, wanted = search.pace, search.pace.refining / max(budget.left, 1e-9)
        finishing = np.clip(wanted, tuning.LEAST_FINISHING, pace.by_size(tuning.MOST_FINISHING))
        shapes, finalists = self._bred(shapes, budget.part(1 - finishing))
        search.finisher.finish(finalists, budget)
        return shapes

    @property
    def _shaping(self) -> ThreadPair:
        return self.search.pair

    def _new_shapes(self, annealer: Annealer, start: Floats, budget: Budget) -> list[Shape]:
        return shapes_from(annealer, start, budget)

    def _bred(self, shapes: list[Shape], budget: Budget) -> tuple[list[Shape], list[Shape]]:
        """The shapes to go on from, and those of the whole market that are to be refined."""
        search = self.search
        pace, reheating = search.pace, search.pace.by_size(tuning.REHEATING)
        bred, stalled = breed(search.pair, shapes, budget.part(1 - reheating, pace.breeding))
        shapes = reheated(search.pair, bred, budget.part(1, reheating * pace.breeding), tuning.WARM)
        search.settled = stalled and shapes[0].value >= bred[0].value * (1 - tuning.STALLED)
        return shapes, shapes


class BreedingInMiniature(Breeding):
    def __init__(self, search: Search, warm: Floats | None) -> None:
        super().__init__(search, warm)
        self._miniature = Miniature(search.pair)

    @property
    def _shaping(self) -> ThreadPair:
        return self._miniature.pair

    def _new_shapes(self, annealer: Annealer, start: Floats, budget: Budget) -> list[Shape]:
        return shapes_afresh(annealer, start, budget)

    def _bred(self, shapes: list[Shape], budget: Budget) -> tuple[list[Shape], list[Shape]]:
        pace, breeding = self.search.pace, self._shaping.annealers[0].pace.breeding
        shapes, _ = breed(self._shaping, shapes, budget.part(pace.in_miniature, breeding))
        effort = pace.by_size(tuning.REHEATING) * pace.breeding
        return shapes, self._miniature.enlarged(shapes, budget.part(1, effort))
