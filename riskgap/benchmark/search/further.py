"""Further search: a new search that knows nothing, crossed with the best of the earlier ones.

Separate searches each get other groups of banks right, so most of the gain comes from breeding
their winners. A large market does that in miniature if it can, and otherwise reheats at length.
"""

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.breeding import breed, most_varied
from riskgap.benchmark.search.evolving import Evolution, members_of
from riskgap.benchmark.search.finishing import Finisher
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.pooled.miniature import miniature_of
from riskgap.benchmark.search.refining import Refined
from riskgap.benchmark.search.shaping import as_shape, polish, reheated, shapes_afresh
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats


def search_further(
    pair: ThreadPair, incumbents: Incumbents, best: Refined, winners: list[Floats], budget: Budget
) -> tuple[list[Floats], bool]:
    """The winners to keep for the next search, and whether this one had stopped gaining."""
    further = _evolve if pair.annealers[0].pace.evolves else _breed
    return further(pair, incumbents, best, winners, budget)


def _evolve(
    pair: ThreadPair, incumbents: Incumbents, best: Refined, winners: list[Floats], budget: Budget
) -> tuple[list[Floats], bool]:
    evolution, first = Evolution(pair, incumbents), pair.annealers[0]
    known = evolution.ranked(first, [best.flow, *winners], budget.part(0.02))
    settled = False
    while budget.left:
        own = budget.part(1, first.pace.evolving)
        islands = pair.each(evolution.island, [None] * 2, own.part(tuning.ISLANDS / 2))
        fresh, _ = evolution.together(islands, own.part(0.65))
        known, settled = evolution.together([known, fresh], own, last=tuning.WINNERS)
    return members_of(known), settled


def _breed(
    pair: ThreadPair, incumbents: Incumbents, best: Refined, winners: list[Floats], budget: Budget
) -> tuple[list[Floats], bool]:
    first, pace = pair.annealers[0], pair.annealers[0].pace

    def next_part(shares: tuple[float, float]) -> Budget:
        return budget.part(pace.by_size(shares))

    # Refining has moved the best flow away from the goal by which shapes are compared.
    known = [polish(first, best.flow, budget.part(0.01), vigour=0.5)]
    known = sorted(known + [as_shape(first, flow) for flow in winners])
    if miniature := miniature_of(pair, budget):
        shapes = miniature.bred([one.flow for one in known], budget.part(pace.in_miniature))
        fresh = miniature.enlarged(shapes, budget.part(tuning.ENLARGING))
    else:
        ours, theirs = pair.each(shapes_afresh, [None] * 2, next_part(tuning.FRESH_SHAPES))
        fresh, _ = breed(pair, ours + theirs, next_part(tuning.FRESH_BREEDING))
        fresh += reheated(pair, [known[0], fresh[0]], next_part(tuning.HOT_REHEATING), tuning.HOT)
    pool = most_varied(known + fresh, pace.winners + tuning.FINALISTS)
    pool, settled = breed(pair, pool, next_part(tuning.CROSSING), last=pace.winners)
    pool = reheated(pair, pool, next_part(tuning.WARM_REHEATING), tuning.WARM)
    if budget.left:
        finisher = Finisher(pair, incumbents)
        finisher.refined.append(best)
        finisher.finish(pool, budget)
    return [shape.flow for shape in pool], settled
