"""How one solve divides its budget between two threads.

The threads exchange results only between stages, so a run that is limited by work is repeatable.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

import numpy as np

from riskgap.benchmark.annealing import (
    TWO_ROUNDS,
    Shape,
    gather,
    refine,
    shape,
    strains_debtrank2,
    vigour_for,
)
from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.incumbents import Incumbents
from riskgap.benchmark.maximum import maximise
from riskgap.benchmark.moves import best_moves
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.prover import Prover
from riskgap.benchmark.solution import PROVEN, Move
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats

Left = TypeVar("Left")
Right = TypeVar("Right")

SKETCH = 1.2  # seconds at most
GENTLE = 0.1  # the vigour for a flow that was refined before
AGREEING = 1.015  # the third best shape over the best
MOST_APART = 120  # banks
CLEARLY_BETTER = 0.94  # what a new shape must promise, as a share, to displace a warm start


class Search:
    def __init__(
        self, problem: Problem, incumbents: Incumbents, seed: int, threads: Executor
    ) -> None:
        self._problem, self._incumbents, self._threads = problem, incumbents, threads
        self._walkers = [Walker(problem, rng) for rng in np.random.default_rng(seed).spawn(2)]
        # The seconds that one annealing run of large blocks needs to settle.
        self._run = 0.02 + 5e-4 * problem.market.size**2
        self.prover = Prover(self._walkers[1], incumbents)
        self.maximum, self.maximum_proven = problem.reported, False
        self.moves: list[Move] = []
        self.converged = False

    def paper(self, budget: Budget) -> None:
        """Only the least direct impact."""
        self._open(budget.part(0.2), self._gather_afresh)
        self._side_by_side(budget, self._explain, self.prover.finish)
        if not self.prover.proven:  # too large for the MILP, so time is left
            for flow in self._in_pairs(gather, [self.prover.flow] * 2, budget):
                self.prover.consider(flow)

    def refined(self, budget: Budget, warm: Floats | None) -> None:
        """`warm` is an earlier benchmark, fitted to this market."""
        walkers, incumbents = self._walkers, self._incumbents

        def first_result(share: Budget) -> list[Floats]:
            nonlocal warm
            if warm is None:
                self.converged = self._sketch(share)
            else:
                warm = refine(walkers[:1], warm, share.part(0.8, self._run), incumbents, GENTLE)[1]
            return self._gather_afresh(share)

        self._open(budget.part(0.12), first_result)
        if self.converged or self._meets_bound():
            self._side_by_side(budget, self._explain, self.prover.finish)
            return
        shapes = self._shape_and_prove(budget.part(0.52))
        # The time goes where the doubt is: to the shapes if they disagree, or else to refining.
        if shapes[:3][-1].value > AGREEING * shapes[0].value and self._run < budget.left / 4:
            shapes = self._reshape(shapes, budget.part(0.55))
        if self._meets_bound():
            return
        if warm is not None:
            walkers[0].flow = warm
            if shapes[0].value > CLEARLY_BETTER * walkers[0].value(TWO_ROUNDS):
                self._finish([warm], GENTLE, budget)
                return
        vigour = vigour_for(walkers[0], shapes[0].flow)
        self._finish([leader.flow for leader in shapes], vigour, budget)

    def _shape_and_prove(self, budget: Budget) -> list[Shape]:
        start, prover = self.prover.flow, self.prover

        def explain_then_shape(share: Budget) -> list[Shape]:
            self._explain(share)
            return self._shapes(self._walkers[0], start, share)

        def prove_then_shape(share: Budget) -> list[Shape]:
            prover.finish(share.part(0.85 if prover.is_close else 0.55))
            return self._shapes(self._walkers[1], prover.flow, share)

        ours, theirs = self._side_by_side(budget, explain_then_shape, prove_then_shape)
        return sorted(ours + theirs)

    def _reshape(self, shapes: list[Shape], budget: Budget) -> list[Shape]:
        """Anneal the best one again on both threads: hot enough to leave it, then to improve it."""

        def again(warmth: float, walker: Walker, flow: Floats, own: Budget) -> Shape:
            return shape(walker, flow, own, warmth * self._heat(own), second=0.7)

        for share, warmth in ((0.5, 0.7), (1, 0.35)):
            own = budget.part(share, 8 * self._run)
            found = self._in_pairs(partial(again, warmth), [shapes[0].flow] * 2, own)
            shapes = sorted({one.value: one for one in shapes + found}.values())
        return shapes

    def _finish(self, flows: list[Floats], vigour: float, budget: Budget) -> None:
        """Refine the leading flows apart, since two rounds do not settle which ends best.

        In a large market one refinement needs all the time there is, so both threads share it.
        """
        if self._problem.market.size > MOST_APART:
            refine(self._walkers, flows[0], budget, self._incumbents, vigour, self._threads)
            return
        runs = 4 if budget.left > 8 * self._run else 2
        self._in_pairs(
            lambda walker, flow, own: refine([walker], flow, own, self._incumbents, vigour),
            (flows * runs)[:runs],
            budget,
        )

    def _in_pairs(
        self, run: Callable[[Walker, Floats, Budget], Left], flows: list[Floats], budget: Budget
    ) -> list[Left]:
        def half(side: int, share: Budget) -> list[Left]:
            ours, walker = flows[side::2], self._walkers[side]
            return [
                run(walker, flow, share.part(1 / (len(ours) - n))) for n, flow in enumerate(ours)
            ]

        ours, theirs = self._side_by_side(budget, partial(half, 0), partial(half, 1))
        return ours + theirs

    def _meets_bound(self) -> bool:
        bound = max(self.prover.lower_bound, self.prover.debtrank_bound)
        return bound >= self._incumbents.debtrank * (1 - PROVEN)

    def _side_by_side(
        self, budget: Budget, left: Callable[[Budget], Left], right: Callable[[Budget], Right]
    ) -> tuple[Left, Right]:
        ours, theirs = budget.beside(1), budget.beside(1)
        other = self._threads.submit(right, theirs)
        results = left(ours), other.result()
        budget.charge(WORK_PER_SECOND * max(ours.spent, theirs.spent))
        return results

    def _open(self, budget: Budget, search: Callable[[Budget], list[Floats]]) -> None:
        gathered, _ = self._side_by_side(budget, search, self.prover.begin)
        for flow in gathered:
            self.prover.consider(flow)

    def _sketch(self, budget: Budget) -> bool:
        """The whole search in miniature, for an early result. True if repeats all agree."""
        walker, seconds, found = self._walkers[0], min(SKETCH, 8 * self._run), []
        for _ in range(1 if seconds == SKETCH else 4):
            share = budget.part(0.7, seconds)
            flow = gather(walker, self._problem.reported, share.part(0.2))
            shaping = share.part(0.4)
            shaped = shape(walker, flow, shaping, self._heat(shaping))
            flow = self._problem.reported if shaped.at_fault else shaped.flow
            vigour = vigour_for(walker, flow)
            found.append(refine([walker], flow, share, self._incumbents, vigour)[0])
        return len(found) > 1 and max(found) <= min(found) * (1 + 1e-3) < np.inf

    def _gather_afresh(self, budget: Budget) -> list[Floats]:
        flows = [self._problem.reported]
        while budget.left and len(flows) <= 6:
            flows.append(gather(self._walkers[0], flows[0], budget.part(1, 0.6 * self._run)))
        return flows[1:]

    def _shapes(self, walker: Walker, start: Floats, budget: Budget) -> list[Shape]:
        runs = int(np.clip(round(budget.left / self._run / 3.5), 1, 8))
        shapes = []
        for to_come in range(runs, 0, -1):
            share = budget.part(1 / to_come, 8 * self._run)
            heat = self._heat(share)
            # The actual network keeps the rule on DebtRank2, which a gathered one may never regain.
            if strains_debtrank2(walker, start):
                trial = shape(walker, start, share.part(0.3), heat)
                start = self._problem.reported if trial.at_fault else trial.flow
            shapes.append(shape(walker, start, share, heat))
        return shapes

    def _heat(self, budget: Budget) -> float:
        """Heat frees the large links, but only a long run has the time to settle them again."""
        return float(np.clip(0.05 * budget.left / self._run, 0.01, 0.15))

    def _explain(self, budget: Budget) -> None:
        """The maximum, and the few moves that matter."""
        walker = self._walkers[0]
        self.maximum, self.maximum_proven = maximise(self._problem, budget.part(0.7))
        self.moves, moved = best_moves(self._problem, walker.rng, budget.part(0.36, 4 * self._run))
        self._incumbents.offer(moved)
