"""Further search: a new search that knows nothing, crossed with the best of the earlier ones.

Separate searches each get other groups of banks right, so most of the gain comes from breeding
their winners. A large market does that in miniature if it can, and otherwise reheats at length.
A very large one takes turns: a round in miniature, and then a round as a whole.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.breeding import breed, most_varied
from riskgap.benchmark.search.evolution import Evolution, members_of
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.miniature import Miniature, suits_a_miniature
from riskgap.benchmark.search.refining import Finisher, Refined
from riskgap.benchmark.search.shaping import Shape, as_shape, polish, reheated, shapes_afresh
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.risk.arrays import Floats
from riskgap.risk.network import Network


@dataclass
class Winners:
    """Those of a market and those of its miniature, told apart by their number of banks."""

    networks: tuple[Network, ...] = ()

    def of(self, problem: Problem) -> list[Floats]:
        """Only feasible ones, since another release may have pooled the banks differently."""
        flows = (problem.flow(one) for one in self.networks if one.size == problem.market.size)
        return list(filter(problem.is_feasible, flows))

    def keep(self, problem: Problem, flows: Iterable[Floats]) -> None:
        """In place of this problem's earlier winners."""
        others = (one for one in self.networks if one.size != problem.market.size)
        self.networks = (*others, *map(problem.network, flows))


def search_further(
    pair: ThreadPair, incumbents: Incumbents, best: Refined, winners: Winners, budget: Budget
) -> bool:
    """Whether this search had stopped gaining. It leaves its `winners` for the next one."""
    further = _evolve if pair.annealers[0].pace.evolves else _breed
    return further(pair, incumbents, best, winners, budget)


def _evolve(
    pair: ThreadPair, incumbents: Incumbents, best: Refined, winners: Winners, budget: Budget
) -> bool:
    evolution, first = Evolution(pair, incumbents), pair.annealers[0]
    known = evolution.ranked(first, [best.flow, *winners.of(first.problem)], budget.part(0.02))
    settled = False
    while budget.left:
        own = budget.part(1, first.pace.evolving)
        islands = pair.each(evolution.island, [None] * 2, own.part(tuning.ISLANDS / 2))
        fresh, _ = evolution.together(islands, own.part(0.65))
        known, settled = evolution.together([known, fresh], own, last=tuning.WINNERS)
    winners.keep(first.problem, members_of(known))
    return settled


def _breed(
    pair: ThreadPair, incumbents: Incumbents, best: Refined, winners: Winners, budget: Budget
) -> bool:
    first = pair.annealers[0]
    # Refining has moved the best flow away from the goal by which shapes are compared.
    polished = polish(first, best.flow, budget.part(0.01), vigour=0.5)
    known = _shapes_of(pair, winners)
    miniature = Miniature(pair) if suits_a_miniature(pair, budget) else None
    settled = False  # the whole market may gain further where its miniature has stopped
    if miniature is None:
        finalists, settled = _bred_whole(pair, sorted([polished, *known]), winners, budget)
    elif known and first.pace.settles_slowly:
        finalists = _annealed_at_length(pair, [polished, min(known)], winners, budget)
    else:
        finalists = _bred_and_enlarged(miniature, polished, winners, budget)
    if budget.left:
        finisher = Finisher(pair, incumbents)
        finisher.refined.append(best)
        finisher.finish(finalists, budget)
    return settled


def _bred_whole(
    pair: ThreadPair, known: list[Shape], winners: Winners, budget: Budget
) -> tuple[list[Shape], bool]:
    pace = pair.annealers[0].pace

    def next_part(shares: tuple[float, float]) -> Budget:
        return budget.part(pace.by_size(shares))

    fresh = _fresh(pair, budget, *map(pace.by_size, (tuning.FRESH_SHAPES, tuning.FRESH_BREEDING)))
    fresh += reheated(pair, [known[0], fresh[0]], next_part(tuning.HOT_REHEATING), tuning.HOT)
    pool = most_varied(known + fresh, pace.winners + tuning.FINALISTS)
    pool, settled = breed(pair, pool, next_part(tuning.CROSSING), last=pace.winners)
    pool = reheated(pair, pool, next_part(tuning.WARM_REHEATING), tuning.WARM)
    winners.keep(pair.annealers[0].problem, _flows(pool))
    return pool, settled


def _bred_and_enlarged(
    miniature: Miniature, best: Shape, winners: Winners, budget: Budget
) -> list[Shape]:
    whole = miniature.whole.annealers[0]
    share = budget.part(whole.pace.further_in_miniature)
    known = _shapes_of(miniature.pair, winners)
    known = known or miniature.reduced(best.flow, share.part(tuning.REDUCING))
    leading = _bred_in_miniature(miniature.pair, known, winners, share)
    enlarged = miniature.enlarged(leading, budget.part(tuning.ENLARGING))
    if whole.pace.settles_slowly and not budget.cancelled:
        winners.keep(whole.problem, _flows(enlarged[:1]))
    return enlarged


def _annealed_at_length(
    pair: ThreadPair, shapes: list[Shape], winners: Winners, budget: Budget
) -> list[Shape]:
    """One long cooling gains what several short ones do not. The next round is in miniature."""
    annealed = reheated(pair, shapes, budget.part(tuning.LONG_REHEATING), tuning.MILD)
    if not budget.cancelled:
        winners.keep(pair.annealers[0].problem, [])
    return annealed


def _bred_in_miniature(
    pair: ThreadPair, known: list[Shape], winners: Winners, budget: Budget
) -> list[Shape]:
    """Unrelated shapes stay though they lag: a better choice of large loans needs time to show."""
    count, apart = tuning.WINNERS, tuning.UNRELATED
    pool = known + _fresh(pair, budget, tuning.POOLED_SHAPES, tuning.POOLED_BREEDING)
    pool, _ = breed(pair, pool, budget.part(tuning.POOLED_CROSSING), count, apart)
    leading, _ = breed(pair, pool, budget.part(1), last=2)
    winners.keep(pair.annealers[0].problem, _flows(most_varied(leading[:2] + pool, count, apart)))
    return leading


def _fresh(pair: ThreadPair, budget: Budget, shaping: float, breeding: float) -> list[Shape]:
    """A search that knows nothing. Each stage has that share of the time that is then left."""
    ours, theirs = pair.each(shapes_afresh, [None] * 2, budget.part(shaping))
    return breed(pair, ours + theirs, budget.part(breeding))[0]


def _shapes_of(pair: ThreadPair, winners: Winners) -> list[Shape]:
    first = pair.annealers[0]
    return [as_shape(first, flow) for flow in winners.of(first.problem)]


def _flows(shapes: Sequence[Shape]) -> list[Floats]:
    return [shape.flow for shape in shapes]
