"""The best networks so far, measured exactly. Nothing reaches a solution but through here."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.objectives import Objective, Score
from riskgap.risk.arrays import Floats
from riskgap.risk.network import Network

Progress = Callable[[float, float], None]  # seconds spent, least risk so far

KEPT = 32
LEAST_GAIN = 1e-6  # a gain within rounding is no reason to prefer another network to the actual one
# So many candidates get their full rank: at least the first, or the second over the banks squared.
FEWEST_RANKED, RANKING_EFFORT = 4, 40_000


@dataclass(frozen=True, order=True)
class _Candidate:
    score: Score
    digest: str  # settles ties, so that the order in which threads arrive does not matter
    network: Network = field(compare=False)


class Incumbents:
    def __init__(
        self, problem: Problem, objective: Objective, progress: Progress | None = None
    ) -> None:
        self._problem, self._objective, self._progress = problem, objective, progress
        self._lock, self._started = threading.Lock(), time.monotonic()
        self.milp = problem.reported
        self.direct_impact = problem.direct_impact(problem.reported)
        self._actual = _Candidate(objective.actual, "", problem.market.network)
        self._best, self._least_risk = [self._actual], objective.actual.risk

    @property
    def rank(self) -> float:
        return self._best[0].score.rank

    @property
    def has_gained(self) -> bool:
        """Whether any flow so far is safer than the actual one."""
        return self._best[0] is not self._actual

    def offer_milp(self, flow: Floats) -> None:
        impact = self._problem.direct_impact(flow)
        with self._lock:
            # Ties go by content, so that the order in which threads arrive does not matter.
            better = impact < self.direct_impact or (
                impact == self.direct_impact
                and self.milp is not self._problem.reported
                and flow.tobytes() < self.milp.tobytes()
            )
            if better and self._problem.is_feasible(flow):
                self.milp, self.direct_impact = flow, impact

    def offer(self, flow: Floats) -> float:
        """Returns the flow's rank."""
        self.offer_milp(flow)
        candidate = self._candidate(flow)
        eligible = self._is_eligible(candidate, flow)
        with self._lock:
            if eligible:
                self._best = sorted({*self._best, candidate})[:KEPT]
                self._least_risk = min(self._least_risk, candidate.score.risk)
            if self._progress:
                self._progress(time.monotonic() - self._started, self._least_risk)
        return candidate.score.rank

    def safest(self, *known: Floats) -> tuple[float, Network]:
        """The network of least rank, after its risk.

        People can compare that risk with the actual network's, the MILP's and those of the `known`
        flows, so it is never above any of them.
        """
        market, rivals = self._problem.market, [self._actual]
        for flow in (self.milp, *known):
            if self._is_eligible(rival := self._candidate(flow), flow):
                rivals.append(rival)
        most = min(rival.score.risk for rival in rivals)
        candidates = sorted(one for one in {*self._best, *rivals} if one.score.risk <= most)
        best, least = candidates[0], inf
        for one in candidates[: max(FEWEST_RANKED, RANKING_EFFORT // market.size**2)]:
            if one.score.rank >= least:
                break
            if (rank := self._objective.full_rank(market.rewired(one.network), one.score)) < least:
                best, least = one, rank
        return best.score.risk, best.network

    def _candidate(self, flow: Floats) -> _Candidate:
        network = self._problem.network(flow)
        score = self._objective.score(self._problem.market.rewired(network))
        return _Candidate(score, network.digest, network)

    def _is_eligible(self, candidate: _Candidate, flow: Floats) -> bool:
        gains = candidate.score.risk < self._actual.score.risk * (1 - LEAST_GAIN)
        return gains and self._problem.is_feasible(flow)
