"""How one solve divides its budget.

The few large links decide most of the risk, and only large blocks can move them. So the search
first lowers the direct impact, then two rounds of DebtRank, and only then true DebtRank.
"""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from riskgap.benchmark.breeding import breed
from riskgap.benchmark.budget import Budget
from riskgap.benchmark.incumbents import Incumbents
from riskgap.benchmark.maximum import maximise
from riskgap.benchmark.moves import best_moves
from riskgap.benchmark.options import LARGE_EXPOSURE
from riskgap.benchmark.pace import Pace
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.prover import Prover
from riskgap.benchmark.refining import Refined, refine
from riskgap.benchmark.shaping import Shape, gather, shape, strains_debtrank2
from riskgap.benchmark.solution import PROVEN, Move
from riskgap.benchmark.team import Team
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats

GENTLE = 0.1  # the vigour for a flow that was refined before
MOST_SHAPES = 8  # from each thread


class Search:
    def __init__(
        self, problem: Problem, incumbents: Incumbents, seed: int, threads: Executor
    ) -> None:
        self._problem, self._incumbents = problem, incumbents
        self._team = Team(problem, seed, threads)
        self._pace = Pace(problem.market.size)
        self.prover = Prover(self._team.walkers[1], incumbents)
        self.maximum, self.maximum_proven = problem.reported, False
        self.moves: list[Move] = []
        self.converged = False

    def paper(self, budget: Budget) -> None:
        """Only the least direct impact."""
        self._open(budget.part(0.2), self._gather_afresh)
        self._team.side_by_side(budget, self._explain, self.prover.finish)
        if not self.prover.proven:  # too large for the MILP, so time is left
            for flow in self._team.each(gather, [self.prover.flow] * 2, budget):
                self.prover.consider(flow)

    def refined(self, budget: Budget, warm: Floats | None) -> None:
        """`warm` is an earlier benchmark, fitted to this market."""
        walker, refined = self._team.walkers[0], []

        def first_result(share: Budget) -> list[Floats]:
            if warm is None:
                refined.extend(self._sketch(share))
            else:
                refined.append(self._refine(walker, warm, share.part(0.8, self._pace.run), GENTLE))
            return self._gather_afresh(share)

        self._open(budget.part(0.12), first_result)
        if self.converged or self._meets_bound():
            self._team.side_by_side(budget, self._explain, self.prover.finish)
            return
        shapes = self._shape_and_prove(budget.part(0.55))
        if self._meets_bound():
            return
        finishing = np.clip(2.5 * self._pace.run, 0.15 * budget.left, 0.3 * budget.left)
        breeding = budget.part(1, budget.left - finishing)
        shapes = breed(self._team, shapes, breeding, self._pace.per_child, self._pace.child_heat)
        self._finish(shapes, refined, budget)

    def _shape_and_prove(self, budget: Budget) -> list[Shape]:
        start, prover = self.prover.flow, self.prover

        def explain_then_shape(share: Budget) -> list[Shape]:
            self._explain(share)
            return self._shapes(self._team.walkers[0], start, share)

        def prove_then_shape(share: Budget) -> list[Shape]:
            prover.finish(share.part(0.92 if prover.is_close else 0.7))
            return self._shapes(self._team.walkers[1], prover.flow, share)

        ours, theirs = self._team.side_by_side(budget, explain_then_shape, prove_then_shape)
        return sorted(ours + theirs)

    def _finish(self, shapes: list[Shape], refined: list[Refined], budget: Budget) -> None:
        """Refine the leading shapes, and then the best flow so far, which may be the warm start."""

        def together(flow: Floats, share: Budget, vigour: float) -> Refined:
            return refine(
                self._team.walkers, flow, share, self._incumbents, vigour, self._team.threads
            )

        # Refining adds the later rounds, so a shape must start out ahead to stand a chance.
        if shapes[0].value < min(refined).debtrank:
            if budget.left > self._pace.run:  # two rounds do not settle which shape ends best
                flows = [leader.flow for leader in shapes[:2]]
                refined = refined + self._team.each(self._refine, flows, budget.part(0.45))
            else:
                refined = [*refined, together(shapes[0].flow, budget.part(0.7), 1)]
        together(min(refined).flow, budget, 0.4)

    def _refine(self, walker: Walker, flow: Floats, budget: Budget, vigour: float = 1) -> Refined:
        return refine([walker], flow, budget, self._incumbents, vigour)

    def _meets_bound(self) -> bool:
        bound = max(self.prover.lower_bound, self.prover.debtrank_bound)
        return bound >= self._incumbents.debtrank * (1 - PROVEN)

    def _open(self, budget: Budget, search: Callable[[Budget], list[Floats]]) -> None:
        gathered, _ = self._team.side_by_side(budget, search, self.prover.begin)
        for flow in gathered:
            self.prover.consider(flow)

    def _sketch(self, budget: Budget) -> list[Refined]:
        """The whole search in miniature, for an early result. In a small market it is repeated,
        and has converged if the repeats all agree."""
        walker, found = self._team.walkers[0], []
        for _ in range(self._pace.sketches):
            share = budget.part(0.7, self._pace.per_sketch)
            flow = gather(walker, self._problem.reported, share.part(0.2))
            shaping = share.part(0.4)
            shaped = shape(walker, flow, shaping, self._pace.shaping_heat(shaping.left))
            flow = self._problem.reported if shaped.at_fault else shaped.flow
            found.append(self._refine(walker, flow, share))
        risks = [one.debtrank for one in found]
        self.converged = len(risks) > 1 and max(risks) <= min(risks) * (1 + 1e-3) < np.inf
        return found

    def _gather_afresh(self, budget: Budget) -> list[Floats]:
        flows = [self._problem.reported]
        while budget.left and len(flows) <= 6:
            flows.append(
                gather(self._team.walkers[0], flows[0], budget.part(1, 0.6 * self._pace.run))
            )
        return flows[1:]

    def _shapes(self, walker: Walker, start: Floats, budget: Budget) -> list[Shape]:
        runs = int(np.clip(round(budget.left / self._pace.per_shape), 1, MOST_SHAPES))
        shapes = []
        for to_come in range(runs, 0, -1):
            share = budget.part(1 / to_come, 8 * self._pace.run)
            heat = self._pace.shaping_heat(share.left)
            # The actual network keeps the rule on DebtRank2, which a gathered one may never regain.
            if strains_debtrank2(walker, start):
                trial = shape(walker, start, share.part(0.3), heat)
                start = self._problem.reported if trial.at_fault else trial.flow
            shapes.append(shape(walker, start, share, heat))
        return shapes

    def _explain(self, budget: Budget) -> None:
        """The maximum, and the few moves that matter."""
        walker = self._team.walkers[0]
        self.maximum, self.maximum_proven = maximise(self._problem, budget.part(0.7))
        problem = self._problem
        limit = problem.exposure_limit or LARGE_EXPOSURE
        lawful = Problem.of(problem.market, problem.credit_risk_constraint, limit)
        self.moves, moved = best_moves(lawful, walker.rng, budget.part(0.36, 3 * self._pace.run))
        self._incumbents.offer(moved)
