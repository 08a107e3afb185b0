"""The best networks so far, judged exactly. Nothing reaches a solution but through here."""

import threading
import time
from bisect import insort
from collections.abc import Callable
from operator import itemgetter

from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.objectives import Objective, Verdict
from riskgap.risk.arrays import Floats
from riskgap.risk.network import Network

Progress = Callable[[float, float], None]  # seconds spent, least risk so far

KEPT = 128  # admissible networks, in case the best fail their last check


class Incumbents:
    def __init__(
        self, problem: Problem, objective: Objective, progress: Progress | None = None
    ) -> None:
        self._problem, self._objective, self._progress = problem, objective, progress
        self._lock, self._started = threading.Lock(), time.monotonic()
        self.milp = problem.reported
        self._admitted: list[tuple[float, str, Network]] = []  # in order; ties by digest
        self.direct_impact = problem.direct_impact(problem.reported)

    @property
    def risk(self) -> float:
        return self._admitted[0][0] if self._admitted else self._objective.actual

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

    def offer(self, flow: Floats) -> Verdict:
        self.offer_milp(flow)
        network = self._problem.network(flow)
        verdict = self._objective.judge(self._problem.market.rewired(network))
        # A gain within rounding is no reason to prefer another network to the actual one.
        gains = verdict.risk < self._objective.actual * (1 - 1e-6)
        admitted = gains and verdict.admissible and self._problem.is_feasible(flow)
        with self._lock:
            if admitted:
                insort(
                    self._admitted, (verdict.risk, network.digest, network), key=itemgetter(0, 1)
                )
                del self._admitted[KEPT:]
            if self._progress:
                self._progress(time.monotonic() - self._started, self.risk)
        return verdict

    def safest(self) -> tuple[float, Network]:
        """The least risk that the objective confirms, and its network."""
        market = self._problem.market
        # Neighbours in the list are alike and fail together, so it is walked in growing steps.
        for step in range(len(self._admitted).bit_length()):
            risk, _, network = self._admitted[2**step - 1]
            if self._objective.confirms(market.rewired(network)):
                return risk, network
        return self._objective.actual, market.network
