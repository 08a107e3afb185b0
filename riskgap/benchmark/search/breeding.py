"""Crossing shapes with one another.

A good shape is many small groups of banks that lend mostly among themselves. Separate annealing
runs each get other groups right, so grafting one run's group onto another gains what a longer
run would find only by luck.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from heapq import nsmallest

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.shaping import Shape, as_shape, polish, shape
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats, Mask


@dataclass
class GraftedChild:
    shape: Shape
    parents: list[int]  # the places of its host and its donor
    moved: Floats  # the direct impact that the graft moved, by lender

    @property
    def changed(self) -> Mask:
        return self.moved >= np.sort(self.moved)[-tuning.CHANGED :][0]


def breed(
    pair: ThreadPair,
    shapes: list[Shape],
    budget: Budget,
    last: int = tuning.FINALISTS,
    apart: float = tuning.COPY,
) -> tuple[list[Shape], bool]:
    """The best shapes in order, and whether they had stopped gaining.

    The worst drop out one by one until `last` are left, so the best get the most time. `apart`
    is as for `most_varied`.
    """
    count, leading = len(shapes), []
    length = pair.annealers[0].pace.per_brood_in(budget.left)
    while budget.left:
        share = (last / count) ** (1.15 * budget.progress)
        shapes = most_varied(shapes, max(last, round(count * share)), apart)
        ours, theirs = pair.each(_generation, [shapes] * 2, budget.part(1, length))
        shapes = list(map(min, ours, theirs))
        leading.append(min(shapes).value)
    stalled = len(leading) >= tuning.LEAST_GENERATIONS and (
        leading[-1] >= leading[2 * len(leading) // 3] * (1 - tuning.STALLED)
    )
    return sorted(shapes), stalled


def most_varied(shapes: list[Shape], count: int, apart: float = tuning.COPY) -> list[Shape]:
    """The best shapes in order. Near copies of better ones are the first to drop out.

    Shapes are near copies unless they are `apart` by that share of the market's volume.
    """
    if len(shapes) <= count:
        return sorted(shapes)
    distinct: list[Shape] = []
    copies: list[Shape] = []
    for one in sorted(shapes):
        near = apart * one.flow.sum()
        is_copy = any(np.abs(one.flow - other.flow).sum() < near for other in distinct)
        (copies if is_copy else distinct).append(one)
    return sorted((distinct + copies)[:count])


def _generation(annealer: Annealer, shapes: list[Shape], budget: Budget) -> list[Shape]:
    """A graft is cheap and most do harm, so each longer polish goes to fewer of the children."""
    shapes, most = list(shapes), annealer.pace.grafts
    children: Iterable[GraftedChild] = _grafts(
        annealer, shapes, budget.part(tuning.GRAFTING_SHARE), most
    )
    for trial in tuning.TRIALS_OF_CHILDREN:
        order = partial(_lag, shapes=shapes, novelty=trial.novelty)
        children = kept = nsmallest(max(round(trial.kept * most), 1), children, order)
        share = budget.part(trial.share)
        for place, child in enumerate(kept):
            own, flow = share.part(1 / (len(kept) - place)), child.shape.flow
            if annealer.rng.random() < trial.mutants:
                flow = shape(annealer, flow, own.part(0.6), annealer.pace.mutant_heat, ease=0).flow
            first = child.changed if trial.focused else None
            child.shape = polish(annealer, flow, own.part(1), first, tuning.CHILD_VIGOUR)
            rival = rival_of(child.shape, shapes, child.parents)
            shapes[rival] = min(shapes[rival], child.shape)
    return shapes


def _grafts(
    annealer: Annealer, shapes: list[Shape], budget: Budget, most: int
) -> Iterator[GraftedChild]:
    for _ in range(most):
        parents = annealer.rng.choice(len(shapes), 2, replace=False).tolist()
        if annealer.rng.random() < tuning.BETTER_HOSTS:
            parents.sort()
        yield child_of(annealer, shapes, parents, budget)
        if not budget.left:
            return


def child_of(
    annealer: Annealer, shapes: list[Shape], parents: list[int], budget: Budget
) -> GraftedChild:
    """The first parent, with a group of the second one's lenders."""
    host, donor = (shapes[parent].flow for parent in parents)
    annealer.flow = host
    work = annealer.graft(donor, _group(annealer, host, donor), annealer.objective.shaping)
    budget.charge(work + 100 * host.size)
    grafted = as_shape(annealer, annealer.flow)
    return GraftedChild(grafted, parents, _moved(annealer, host, grafted.flow))


def _lag(child: GraftedChild, shapes: list[Shape], novelty: float) -> float:
    """How far a child is behind its rival. One that moved much has more to gain by polish."""
    ours, rival = child.shape, shapes[rival_of(child.shape, shapes, child.parents)]
    return ours.value - rival.value - novelty * child.moved.sum()


def rival_of(child: Shape, shapes: list[Shape], parents: list[int]) -> int:
    """A child competes only with the parent that it resembles, which keeps the shapes varied."""
    return min(parents, key=lambda parent: np.abs(shapes[parent].flow - child.flow).sum())


def _group(annealer: Annealer, host: Floats, donor: Floats) -> Mask:
    """Lenders whose books differ between the two, and who deal with each other in either."""
    host, donor, rng = host.sum(axis=0), donor.sum(axis=0), annealer.rng
    lending, weights = np.maximum(host.sum(axis=0), 1e-300), annealer.problem.weights
    differing = np.abs(host - donor).sum(axis=0) / lending
    ties = np.maximum(host, donor) / lending
    group, odds = np.zeros(len(lending), dtype=bool), differing * weights**0.7
    for _ in range(min(len(group), int(rng.integers(3, tuning.LARGEST_GROUP + 1)))):
        odds = (odds + 1e-12) * ~group
        group[rng.choice(len(group), p=odds / odds.sum())] = True
        odds = ((ties[group] + ties[:, group].T) ** 2).sum(axis=0) * differing * weights**0.5
    return group


def _moved(annealer: Annealer, one: Floats, other: Floats) -> Floats:
    """The direct impact that differs between the two, by lender."""
    equity, weights = annealer.problem.equity, annealer.problem.weights
    before, after = (np.minimum(flow.sum(axis=0) / equity, 1) for flow in (one, other))
    return np.abs(after - before).sum(axis=0) * weights
