"""How one solve divides its budget, and when it ends.

The few large links decide most of the risk, and only large blocks can move them. So the search
first lowers the direct impact, then the first few rounds, and only then all of them. A small
market is evolved instead, and a large one is shaped and bred in miniature.
"""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.exact.maximum import maximise
from riskgap.benchmark.exact.prover import AMPLE, Prover
from riskgap.benchmark.kernels.evolution import Population
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.breeding import breed
from riskgap.benchmark.search.finishing import Finisher
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.moves import best_moves
from riskgap.benchmark.search.pooled.miniature import Miniature, miniature_of
from riskgap.benchmark.search.refining import Refined
from riskgap.benchmark.search.shaping import (
    Shape,
    polish,
    reheated,
    shape,
    shapes_afresh,
    shapes_from,
)
from riskgap.benchmark.search.small.evolving import Evolution, members_of, safest_of
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.benchmark.solution import PROVEN, Move
from riskgap.risk.arrays import Floats
from riskgap.risk.limits import Limits


class Search:
    def __init__(self, pair: ThreadPair, incumbents: Incumbents, limits: Limits) -> None:
        self._pair, self._incumbents, self._limits = pair, incumbents, limits
        self._first, self._second = first, second = pair.annealers
        self._problem, self._pace = first.problem, first.pace
        self._finisher = Finisher(pair, incumbents)
        self._miniature: Miniature | None = None
        self.prover = Prover(
            first.problem, partial(gather, second), incumbents.offer_milp, second.rng
        )
        self.maximum, self.maximum_proven = first.problem.reported, False
        self.moves: list[Move] = []
        self.settled = False  # the search had stopped gaining
        self.converged = False  # and it ended for that reason

    def paper(self, budget: Budget) -> None:
        """Only the least direct impact."""
        self._open(budget.part(0.2), self._gather_afresh)
        self._pair.side_by_side(budget, self._explain, self.prover.finish)
        while budget.left and not self.prover.proven:  # too large for the MILP, so time is left
            before = self._incumbents.direct_impact
            for flow in self._pair.each(gather, [self.prover.flow] * 2, budget):
                self.prover.consider(flow)
            if self._incumbents.direct_impact > before * (1 - PROVEN):
                self.settled = self.converged = budget.left > 0
                return

    def refined(self, budget: Budget, warm: Floats | None) -> None:
        """`warm` is an earlier benchmark, fitted to this market."""
        if self._pace.evolves:
            self._evolve(budget, warm)
            return
        self._open(budget.part(tuning.OPENING), partial(self._first_result, warm))
        if self._meets_bound() or self._is_easy(budget):
            self._pair.side_by_side(budget, self._explain, self.prover.finish)
            self.settled = self.converged = True
            return
        self._miniature = miniature_of(self._pair, budget)
        shapes, earlier = self._shape_and_prove(budget.part(tuning.SHAPES)), np.inf
        while budget.left and not self._meets_bound():
            shapes = self._breed_and_finish(shapes, budget)
            if self._incumbents.rank >= earlier * (1 - tuning.AGREEMENT):
                self.settled = self.converged = True
                return
            if budget.left < 8 * self._pace.per_shape:
                self._finisher.finish([], budget)
                return
            # Time is left, so a second search may show whether the first can be bettered.
            starts, earlier = [self.prover.flow] * 2, self._incumbents.rank
            fresh = self._shaping.each(self._new_shapes, starts, budget.part(0.25))
            shapes = sorted([*shapes[:2], *fresh[0], *fresh[1]])

    def _evolve(self, budget: Budget, warm: Floats | None) -> None:
        evolution, pace, prover = Evolution(self._pair, self._incumbents), self._pace, self.prover

        def explain_then_evolve(share: Budget) -> Population:
            self._explain(share.part(tuning.SMALL_EXPLAINING))
            return evolution.island(self._first, warm, share)

        def prove_then_evolve(share: Budget) -> Population:
            proof = share.part(tuning.SMALL_PROOF)
            prover.begin(proof.part(0.4))
            prover.finish(proof)
            return evolution.island(self._second, warm, share, prover.flow)

        planned = budget.part(pace.evolved, pace.evolving)
        apart = planned.part(tuning.ISLANDS, tuning.ISLANDS / 2 * pace.evolving)
        islands = self._pair.side_by_side(apart, explain_then_evolve, prove_then_evolve)
        population, stalled = evolution.together(islands, planned)
        while budget.progress < pace.evolved and not stalled:
            more = budget.part(pace.evolved, pace.evolving / 8)
            population, stalled = evolution.together([population], more)
        self.settled = self.converged = stalled and budget.worked > pace.evolving / 2
        self._finisher.refined.append(Refined(population.values[-1], safest_of(population)))
        self._incumbents.offer((members := members_of(population))[0])
        if pace.size <= tuning.TINY:
            self._roam(members, budget)
        self._finisher.finish([], budget.part(1, pace.after_evolving))
        if budget.left > tuning.AMPLE_TIME * pace.last_proof and not prover.proven:
            prover.finish(budget.part(1, pace.last_proof))

    def _roam(self, members: list[Floats], budget: Budget) -> None:
        """Refine by the true peak, from the best flow and each member in turn, while that gains."""
        finisher, others, fruitless = self._finisher, cycle(members), 0
        while fruitless < tuning.ROAMINGS and budget.progress < 0.85:
            starts, before = [min(finisher.refined).flow, next(others)], self._incumbents.rank
            share = budget.part(0.4, self._pace.after_evolving)
            finisher.refined += self._pair.each(finisher.refine, starts, share)
            gained = self._incumbents.rank < before * (1 - tuning.AGREEMENT)
            fruitless = 0 if gained else fruitless + 1

    def _open(self, budget: Budget, search: Callable[[Budget], list[Floats]]) -> None:
        gathered, _ = self._pair.side_by_side(budget, search, self.prover.begin)
        for flow in gathered:
            self.prover.consider(flow)

    def _first_result(self, warm: Floats | None, budget: Budget) -> list[Floats]:
        if warm is not None:
            share = budget.part(0.6, self._pace.run)
            self._finisher.refined.append(
                self._finisher.refine(self._first, warm, share, tuning.GENTLE)
            )
        self._finisher.refined.append(
            self._sketch(self._first, self._problem.reported, budget.part(0.7))
        )
        return self._gather_afresh(budget)

    def _is_easy(self, budget: Budget) -> bool:
        """Whether separate sketches agree, and a longer refinement adds next to nothing."""
        if budget.left < tuning.SKETCHES_AFFORDED * self._pace.per_sketch:
            return False
        ranks = []
        for _ in range(2):
            sketches = self._pair.each(self._sketch, [self._problem.reported] * 2, budget.part(1))
            self._finisher.refined += sketches
            ranks += [sketch.rank for sketch in sketches]
            least = self._incumbents.rank
            calm = least <= tuning.CALM * self.prover.lower_bound
            if max(ranks) > least * (1 + (tuning.CALM_AGREEMENT if calm else tuning.AGREEMENT)):
                return False
        self._finisher.finish([], budget.part(0.5, self._pace.run))
        return self._incumbents.rank >= min(ranks) * (1 - tuning.SKETCH_SHORTFALL)

    def _sketch(self, annealer: Annealer, start: Floats, budget: Budget) -> Refined:
        """The whole search in miniature."""
        share = budget.part(1, self._pace.per_sketch)
        flow = gather(annealer, start, share.part(0.2))
        shaping = share.part(0.55 * (1 - self._pace.polished))
        shaped = shape(annealer, flow, shaping, self._pace.shaping_heat(shaping.left))
        shaped = polish(annealer, shaped.flow, share.part(self._pace.polished / 2))
        return self._finisher.refine(annealer, shaped.flow, share)

    def _gather_afresh(self, budget: Budget) -> list[Floats]:
        """Separate runs each find other large links, among which the MILP can choose."""
        flows: list[Floats] = []
        impacts: list[float] = []
        while budget.left and len(flows) < tuning.GATHERINGS:
            share = budget.part(1, self._pace.per_gathering / 2)
            flows.append(gather(self._first, self._problem.reported, share))
            impacts.append(self._problem.direct_impact(flows[-1]))
            if len(flows) > 1 and max(impacts) <= min(impacts) * (1 + tuning.AGREEMENT):
                break
        return flows

    @property
    def _shaping(self) -> ThreadPair:
        return self._miniature.pair if self._miniature else self._pair

    def _new_shapes(self, annealer: Annealer, start: Floats, budget: Budget) -> list[Shape]:
        return (shapes_afresh if self._miniature else shapes_from)(annealer, start, budget)

    def _shape_and_prove(self, budget: Budget) -> list[Shape]:
        start, prover = self.prover.flow, self.prover

        def explain_then_shape(share: Budget) -> list[Shape]:
            self._explain(share)
            return self._new_shapes(self._shaping.annealers[0], start, share)

        def prove_then_shape(share: Budget) -> list[Shape]:
            prover.finish(
                share.part(tuning.MILP_PROOF if prover.fits(share, AMPLE) else tuning.PROOF)
            )
            return self._new_shapes(self._shaping.annealers[1], prover.flow, share)

        ours, theirs = self._pair.side_by_side(budget, explain_then_shape, prove_then_shape)
        return sorted(ours + theirs)

    def _breed_and_finish(self, shapes: list[Shape], budget: Budget) -> list[Shape]:
        pace, wanted = self._pace, self._pace.refining / max(budget.left, 1e-9)
        finishing = np.clip(wanted, tuning.LEAST_FINISHING, pace.by_size(tuning.MOST_FINISHING))
        share, reheating = budget.part(1 - finishing), pace.by_size(tuning.REHEATING)
        effort = reheating * pace.breeding
        if miniature := self._miniature:
            breeding = miniature.pair.annealers[0].pace.breeding
            shapes, _ = breed(miniature.pair, shapes, share.part(pace.in_miniature, breeding))
            finalists = miniature.enlarged(shapes, share.part(1, effort))
        else:
            bred, stalled = breed(self._pair, shapes, share.part(1 - reheating, pace.breeding))
            finalists = shapes = reheated(self._pair, bred, share.part(1, effort), tuning.WARM)
            self.settled = stalled and shapes[0].value >= bred[0].value * (1 - tuning.STALLED)
        self._finisher.finish(finalists, budget)
        return shapes

    def _meets_bound(self) -> bool:
        bound = max(self.prover.lower_bound, self.prover.debtrank_bound)
        return bound >= self._incumbents.rank * (1 - PROVEN)

    def _explain(self, budget: Budget) -> None:
        """The maximum, and the few moves that matter."""
        self.maximum, self.maximum_proven = maximise(self._problem, budget.part(0.7))
        share = budget.part(tuning.MOVES, self._pace.per_moves)
        self.moves, moved = best_moves(self._first, self._limits, share)
        self._incumbents.offer(moved)
