"""What a way of searching is, and what all of them work on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

from riskgap.benchmark.budget import Budget
from riskgap.benchmark.exact.maximum import maximise
from riskgap.benchmark.exact.prover import Prover
from riskgap.benchmark.search import tuning
from riskgap.benchmark.search.gathering import gather
from riskgap.benchmark.search.incumbents import Incumbents
from riskgap.benchmark.search.moves import best_moves
from riskgap.benchmark.search.refining import Finisher
from riskgap.benchmark.search.thread_pair import ThreadPair
from riskgap.benchmark.solution import PROVEN, Move
from riskgap.risk.arrays import Floats
from riskgap.risk.limits import Limits


class Search:
    """One solve's threads, and what they have found and proven so far."""

    def __init__(self, pair: ThreadPair, incumbents: Incumbents, limits: Limits) -> None:
        self.pair, self.incumbents, self._limits = pair, incumbents, limits
        self.first, self.second = first, second = pair.annealers
        self.problem, self.pace = first.problem, first.pace
        self.finisher = Finisher(pair, incumbents)
        self.prover = Prover(
            first.problem, partial(gather, second), incumbents.offer_milp, second.rng
        )
        self.maximum, self.maximum_proven = first.problem.reported, False
        self.moves: list[Move] = []
        self.settled = False  # the search had stopped gaining
        self.converged = False  # and it ended for that reason
        self.is_tracked = False  # a short search has sufficed

    def open(self, budget: Budget, search: Callable[[Budget], list[Floats]]) -> None:
        """Begin the proof beside a `search` for networks of little direct impact."""
        gathered, _ = self.pair.side_by_side(budget, search, self.prover.begin)
        for flow in gathered:
            self.prover.consider(flow)

    def gather_afresh(self, budget: Budget) -> list[Floats]:
        """Separate runs each find other large links, among which the MILP can choose."""
        flows: list[Floats] = []
        impacts: list[float] = []
        while budget.left and len(flows) < tuning.GATHERINGS:
            share = budget.part(1, self.pace.per_gathering / 2)
            flows.append(gather(self.first, self.problem.reported, share))
            impacts.append(self.problem.direct_impact(flows[-1]))
            if len(flows) > 1 and max(impacts) <= min(impacts) * (1 + tuning.AGREEMENT):
                break
        return flows

    def meets_bound(self) -> bool:
        bound = max(self.prover.lower_bound, self.prover.debtrank_bound)
        return bound >= self.incumbents.rank * (1 - PROVEN)

    def explain(self, budget: Budget) -> None:
        """The maximum, and the few moves that matter."""
        self.maximum, self.maximum_proven = maximise(self.problem, budget.part(0.7))
        share = budget.part(tuning.MOVES, self.pace.per_moves)
        self.moves, moved = best_moves(self.first, self._limits, share)
        self.incumbents.offer(moved)


class Strategy(ABC):
    def __init__(self, search: Search, warm: Floats | None) -> None:
        """`warm` is an earlier benchmark, fitted to this market."""
        self.search, self.warm = search, warm

    @abstractmethod
    def run(self, budget: Budget) -> None:
        """Offer what it finds to the search's incumbents, and say if the search has converged."""
