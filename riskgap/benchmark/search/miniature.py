"""Shaping a large market in miniature, and enlarging the best of its shapes.

A few choices among the leading banks decide most of the risk. Among hundreds of banks each trial
of one is dear, and the small loans that grew around the old choice make the new one look bad.
"""

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.annealer import Annealer
from riskgap.benchmark.search.pooling import Pooling, has_many_small_banks
from riskgap.benchmark.search.shaping import Shape, polish, reheated
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats


def suits_a_miniature(whole: ThreadPair, budget: Budget) -> bool:
    """Not if the market is better shaped as it is, or the budget could not enlarge a shape."""
    first = whole.annealers[0]
    affordable = budget.work_left >= first.pace.least_for_pooling
    return first.objective.holds_in_pools and affordable and has_many_small_banks(first.problem)


class Miniature:
    """`pair` works on the pooled market, with the threads of the `whole` one."""

    def __init__(self, whole: ThreadPair) -> None:
        first = whole.annealers[0]
        self.whole, self._pooling = whole, Pooling(first.problem)
        seed = int(first.rng.integers(2**63))
        self.pair = ThreadPair(self._pooling.pooled, first.objective, seed, whole.threads)

    def reduced(self, flow: Floats, budget: Budget) -> list[Shape]:
        """A flow of the whole market as a shape of the miniature, if it can be fitted."""
        pooled = self._pooling.reduced(flow)
        return [] if pooled is None else [polish(self.pair.annealers[0], pooled, budget)]

    def enlarged(self, shapes: list[Shape], budget: Budget) -> list[Shape]:
        """The first two shapes of the miniature as those of the whole market, in order."""
        flows = [one.flow for one in shapes[:2]]
        whole = self.whole.each(self._spread, flows, budget.part(tuning.SPREADING))
        return reheated(self.whole, whole, budget.part(1), tuning.MILD)

    def _spread(self, annealer: Annealer, flow: Floats, budget: Budget) -> Shape:
        return polish(annealer, self._pooling.spread(flow, annealer.rng, budget), budget)
