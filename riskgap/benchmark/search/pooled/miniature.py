"""Shaping a large market in miniature, and enlarging the best of its shapes.

A few choices among the leading banks decide most of the risk. Among hundreds of banks each trial
of one is dear, and the small loans that grew around the old choice make the new one look bad.
"""

from __future__ import annotations

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.breeding import breed
from riskgap.benchmark.search.pooled.pooling import Pooling, has_many_small_banks
from riskgap.benchmark.search.shaping import Shape, polish, reheated, shapes_afresh
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats


def miniature_of(whole: ThreadPair, budget: Budget) -> Miniature | None:
    """None if the market is better shaped as it is, or the budget could not enlarge a shape."""
    first = whole.annealers[0]
    affordable = budget.work_left >= first.pace.least_for_pooling
    if first.objective.holds_in_pools and affordable and has_many_small_banks(first.problem):
        return Miniature(whole)
    return None


class Miniature:
    """`pair` works on the pooled market, with the threads of the whole one."""

    def __init__(self, whole: ThreadPair) -> None:
        first = whole.annealers[0]
        self._whole, self._pooling = whole, Pooling(first.problem)
        seed = int(first.rng.integers(2**63))
        self.pair = ThreadPair(self._pooling.pooled, first.objective, seed, whole.threads)
        for annealer in self.pair.annealers:
            annealer.stand_in_trust = first.stand_in_trust

    def bred(self, known: list[Floats], budget: Budget) -> list[Shape]:
        """A search that knows nothing, crossed with the `known` flows of the whole market."""
        pair, halves = self.pair, [known[::2], known[1::2]]
        ours, theirs = pair.each(shapes_afresh, [None] * 2, budget.part(tuning.POOLED_SHAPES))
        fresh, _ = breed(pair, ours + theirs, budget.part(tuning.POOLED_BREEDING))
        ours, theirs = pair.each(self._reduced, halves, budget.part(tuning.REDUCING))
        return breed(pair, fresh + ours + theirs, budget.part(1), last=2)[0]

    def enlarged(self, shapes: list[Shape], budget: Budget) -> list[Shape]:
        """The first two shapes of the miniature as those of the whole market, in order."""
        flows = [one.flow for one in shapes[:2]]
        whole = self._whole.each(self._spread, flows, budget.part(tuning.SPREADING))
        return reheated(self._whole, whole, budget.part(1), tuning.MILD)

    def _reduced(self, annealer: Annealer, known: list[Floats], budget: Budget) -> list[Shape]:
        flows = [flow for flow in map(self._pooling.reduced, known) if flow is not None]
        return [
            polish(annealer, flow, budget.part(1 / (len(flows) - done)))
            for done, flow in enumerate(flows)
        ]

    def _spread(self, annealer: Annealer, flow: Floats, budget: Budget) -> Shape:
        return polish(annealer, self._pooling.spread(flow, annealer.rng, budget), budget)
