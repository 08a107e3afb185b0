"""Crossing shapes with one another.

A good shape is many small groups of banks that lend mostly among themselves. Separate annealing
runs each get other groups right, so grafting one run's group onto another gains what a longer
run would find only by luck. This is what makes seeds agree.
"""

import numpy as np

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.shaping import TWO_ROUNDS, Shape, shape
from riskgap.benchmark.team import Team
from riskgap.benchmark.walker import Walker
from riskgap.risk.arrays import Floats, Mask

GRAFTS = 3  # tried for each child
LARGEST_GROUP = 15
NOVELTY = 0.1  # a graft may do this much harm for each unit of direct impact that it moves


def breed(
    team: Team, shapes: list[Shape], budget: Budget, per_child: float, heat: float
) -> list[Shape]:
    """The best shapes, in order. The worst drop out one by one, so the best get the most time."""
    rng, count = team.walkers[0].rng, len(shapes)

    def bear(walker: Walker, parents: tuple[int, int], own: Budget) -> Shape:
        host, donor = (shapes[parent].flow for parent in parents)
        return child_of(walker, host, donor, own, heat)

    while budget.left:
        staying = max(2, round(count * (2 / count) ** (1.15 * budget.progress)))
        shapes = sorted(shapes)[:staying]
        # A shape hosts grafts from worse ones more often than from better ones.
        drawn = (rng.choice(len(shapes), 2, replace=False) for _ in team.walkers)
        pairs = [tuple(sorted(pair) if rng.random() < 0.5 else pair) for pair in drawn]
        children = team.each(bear, pairs, budget.part(1, per_child))
        for child, parents in zip(children, pairs, strict=True):
            admit(shapes, child, parents)
    return sorted(shapes)


def child_of(walker: Walker, host: Floats, donor: Floats, budget: Budget, heat: float) -> Shape:
    """The most promising of a few grafts, briefly annealed."""
    best, least = host, np.inf
    for _ in range(GRAFTS):
        walker.flow = host
        budget.charge(walker.graft(donor, _group(walker, host, donor), TWO_ROUNDS))
        promise = walker.value(TWO_ROUNDS) - NOVELTY * _moved(walker, host, walker.flow)
        if promise < least:
            best, least = walker.flow, promise
        if budget.progress > 0.3:
            break
    return shape(walker, best, budget.part(1), heat, second=1)


def admit(shapes: list[Shape], child: Shape, parents: tuple[int, int]) -> None:
    """A child competes only with the parent that it resembles, which keeps the shapes varied."""
    rival = min(parents, key=lambda parent: np.abs(shapes[parent].flow - child.flow).sum())
    shapes[rival] = min(shapes[rival], child)


def _group(walker: Walker, host: Floats, donor: Floats) -> Mask:
    """Lenders whose books differ between the two, and who deal with each other in either."""
    host, donor, rng = host.sum(axis=0), donor.sum(axis=0), walker.rng
    lending, weights = np.maximum(host.sum(axis=0), 1e-300), walker.problem.weights
    differing = np.abs(host - donor).sum(axis=0) / lending
    ties = np.maximum(host, donor) / lending
    group, odds = np.zeros(len(lending), dtype=bool), differing * weights**0.7
    for _ in range(min(len(group), int(rng.integers(3, LARGEST_GROUP + 1)))):
        odds = (odds + 1e-12) * ~group
        group[rng.choice(len(group), p=odds / odds.sum())] = True
        odds = ((ties[group] + ties[:, group].T) ** 2).sum(axis=0) * differing * weights**0.5
    return group


def _moved(walker: Walker, one: Floats, other: Floats) -> float:
    equity, weights = walker.problem.equity, walker.problem.weights
    before, after = (np.minimum(flow.sum(axis=0) / equity, 1) for flow in (one, other))
    return float(np.abs(after - before).sum(axis=0) @ weights)
