"""Annealing on the first few rounds, which settles a network's large links: its shape."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.kernels.instructions import Goal, Step
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer, cooled
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats, Mask

_Stride = tuple[Step, Goal, Mask | None]  # the last is the lenders to draw from, if not all


@dataclass(frozen=True, order=True)
class Shape:
    """A flow with the value by which it is compared with others."""

    value: float
    flow: Floats = field(compare=False)


def shapes_afresh(annealer: Annealer, _: Floats | None, budget: Budget) -> list[Shape]:
    """Shapes from one start resemble each other, so there are several starts if time allows."""
    shapes, per_start = [], tuning.MOST_SHAPES * annealer.pace.per_shape
    for to_come in range(1 + int(budget.left / per_start), 0, -1):
        share = budget.part(1 / to_come)
        start = gather(annealer, annealer.problem.reported, share.part(0.1))
        shapes += shapes_from(annealer, start, share)
    return shapes


def shapes_from(annealer: Annealer, start: Floats, budget: Budget) -> list[Shape]:
    """As many separate runs as the budget affords, each shaped and then polished."""
    shapes, pace = [], annealer.pace
    for to_come in range(pace.shapes_in(budget.left), 0, -1):
        share = budget.part(1 / to_come, 2 * pace.per_shape)
        heat = pace.shaping_heat(share.left)
        rough = shape(annealer, start, share.part(1 - pace.polished), heat)
        shapes.append(polish(annealer, rough.flow, share.part(1)))
        if budget.cancelled:
            break
    return shapes


def shape(annealer: Annealer, start: Floats, budget: Budget, heat: float, ease: float = 1) -> Shape:
    """Move the large links. The goal starts eased, and hardens as the flow cools."""
    leaders = _leaders(annealer, tuning.LEADERS)

    def stride(progress: float) -> _Stride:
        leading = leaders is not None and progress < 0.8 and annealer.rng.random() < 0.55
        goal = annealer.objective.eased(ease * max(0, 1 - progress / tuning.HARDENED))
        goal = goal._replace(temperature=cooled(heat, heat / 8, progress) * (3 if leading else 1))
        return annealer.one_of(tuning.SHAPING), goal, leaders if leading else None

    return _best_on_the_way(annealer, start, budget, stride)


def polish(
    annealer: Annealer, start: Floats, budget: Budget, first: Mask | None = None, vigour: float = 1
) -> Shape:
    """Settle the small links, so that shapes can be compared. The `first` lenders get most time."""
    heat = tuning.POLISHING_HEAT * vigour * annealer.pace.refining_heat

    def stride(progress: float) -> _Stride:
        step, goal = _small_step(annealer, cooled(heat, heat / 7, progress))
        return step, goal, first if annealer.rng.random() < tuning.FOCUS else None

    return _best_on_the_way(annealer, start, budget, stride)


def reheated(
    pair: ThreadPair, shapes: list[Shape], budget: Budget, heats: tuple[float, float]
) -> list[Shape]:
    """The shapes in order, after the first two have each been annealed again. None gets worse."""
    again = pair.each(partial(reheat, heats=heats), [one.flow for one in shapes[:2]], budget)
    return sorted([*map(min, shapes, again), *shapes[2:]])


def reheat(annealer: Annealer, start: Floats, budget: Budget, heats: tuple[float, float]) -> Shape:
    """Large steps and small ones in one cooling, so that the small links follow the large."""
    leaders, (large, vigour) = _leaders(annealer, tuning.REHEATED_LENDERS), heats
    small = tuning.POLISHING_HEAT * vigour * annealer.pace.refining_heat

    def stride(progress: float) -> _Stride:
        if annealer.rng.random() >= tuning.LARGE_STEPS * (1 - progress):
            return *_small_step(annealer, cooled(small, small / 12, progress)), None
        goal = annealer.objective.shaping._replace(temperature=cooled(large, large / 8, progress))
        return annealer.one_of(tuning.SHAPING), goal, leaders

    return _best_on_the_way(annealer, start, budget, stride)


def _small_step(annealer: Annealer, heat: float) -> tuple[Step, Goal]:
    step = annealer.pace.refining_step(annealer.one_of(tuning.POLISHING))
    return step, annealer.objective.polishing._replace(temperature=heat)


def _leaders(annealer: Annealer, count: int) -> Mask | None:
    """In a large market the many small lenders need cold, which would freeze the leading ones."""
    weights = annealer.problem.weights
    return weights >= np.sort(weights)[-count] if len(weights) > 2.5 * tuning.LEADERS else None


def _best_on_the_way(
    annealer: Annealer, start: Floats, budget: Budget, stride: Callable[[float], _Stride]
) -> Shape:
    annealer.flow = start
    best = _reached(annealer)
    while budget.left:
        step, goal, among = stride(budget.progress)
        work = annealer.pace.stride(budget)
        budget.charge(annealer.anneal(step, goal, work, among)[1] + 40 * start.size)
        best = min(best, _reached(annealer))
    return as_shape(annealer, best.flow)


def as_shape(annealer: Annealer, flow: Floats) -> Shape:
    """The later rounds count too, or breeding would favour shapes that put their harm there."""
    annealer.flow = flow
    early, whole = _reached(annealer), annealer.evaluate(annealer.objective.refining)
    return replace(early, value=early.value + tuning.LATER_ROUNDS * (whole - early.value))


def _reached(annealer: Annealer) -> Shape:
    return Shape(annealer.evaluate(annealer.objective.shaping), annealer.flow)
