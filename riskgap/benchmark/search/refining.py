"""Annealing with small blocks on all rounds, which settles the small links and ends a search."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from riskgap.benchmark.budget import WORK_PER_SECOND, Budget
from riskgap.benchmark.kernels.instructions import Goal, Step
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, cooled
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.shaping import Shape
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats, Mask


@dataclass(frozen=True, order=True)
class Refined:
    rank: float
    flow: Floats = field(compare=False)


def refine(
    annealers: list[Annealer],
    start: Floats,
    budget: Budget,
    incumbents: Incumbents,
    vigour: float,
    threads: Executor | None = None,
) -> Refined:
    """Lower the objective, offering flows on the way. Returns the one of least rank."""
    first, flow, best, due = annealers[0], start, Refined(np.inf, start), 0.0
    while True:
        judging = judging_work(flow)
        ending = budget.left * WORK_PER_SECOND <= judging
        if ending or budget.progress >= due:
            before, best = budget.progress, min(best, Refined(incumbents.offer(flow), flow))
            budget.charge(judging)
            if ending:
                return best
            pause = (budget.progress - before) / tuning.JUDGING
            due = budget.progress + max(1 / tuning.OFFERS, pause)
        steps, heated = _instructions(first, vigour, budget.progress)
        stride = min(3 * first.pace.stride(budget), WORK_PER_SECOND * budget.length / 30 + 1e5)
        step_for = partial(_step, steps=steps)
        flow = stride_of(annealers, flow, step_for, heated, stride, threads)
        budget.charge(1.1 * stride + 6e5 + 20 * flow.size)


def judging_work(flow: Floats) -> float:
    """What an exact score costs."""
    return 2e6 + (12 * flow.shape[1] + 1000) * np.count_nonzero(flow) + 40 * flow.size


def stride_of(
    annealers: list[Annealer],
    flow: Floats,
    step_for: Callable[[Annealer], Step],
    goal: Goal,
    work: float,
    threads: Executor | None,
) -> Floats:
    """The flow after that much work by the first annealer or, with `threads`, by each of two.

    Those take half of the lenders each. Their changes touch different links and each keeps every
    total, so they can be merged.
    """

    def run(annealer: Annealer, lenders: Mask | None) -> Floats:
        annealer.flow = flow
        annealer.anneal(step_for(annealer), goal, work, lenders)
        return annealer.flow

    if not threads:
        return run(annealers[0], None)
    half = np.less(annealers[0].rng.random(flow.shape[1]), 0.5)
    other = threads.submit(run, annealers[1], ~half)
    return np.where(half, run(annealers[0], half), other.result())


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


def _instructions(annealer: Annealer, vigour: float, progress: float) -> tuple[list[Step], Goal]:
    """The estimate is annealed; in a tiny market, the true figure after it."""
    heat, exact = vigour * annealer.pace.refining_heat, annealer.objective.exact
    turn = 1 - tuning.ROAMED if exact and annealer.pace.size <= tuning.TINY else 1
    if exact is None or progress <= turn:
        temperature = cooled(heat, heat / 20, progress / turn)
        return tuning.REFINING, annealer.objective.refining._replace(temperature=temperature)
    temperature = cooled(vigour * tuning.ROAMING_HEAT, heat / 30, (progress - turn) / (1 - turn))
    return tuning.ROAMING, exact._replace(temperature=temperature)


def _step(annealer: Annealer, steps: list[Step]) -> Step:
    return annealer.pace.refining_step(annealer.one_of(steps))
