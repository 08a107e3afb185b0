"""The best networks so far, judged exactly. Nothing reaches a solution but through here."""

import threading
import time
from collections.abc import Callable

from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.objectives import Objective, Verdict
from riskgap.risk.arrays import Floats

Progress = Callable[[float, float], None]  # seconds spent, least risk so far


class Incumbents:
    def __init__(
        self, problem: Problem, objective: Objective, progress: Progress | None = None
    ) -> None:
        self._problem, self._objective, self._progress = problem, objective, progress
        self._lock, self._started = threading.Lock(), time.monotonic()
        self.safest = self.milp = problem.reported
        self.risk = objective.actual
        self.direct_impact = problem.direct_impact(problem.reported)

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
        verdict = self._objective.judge(self._problem.market.rewired(self._problem.network(flow)))
        with self._lock:
            # A gain within rounding is no reason to prefer another network to the actual one.
            bar = self.risk * (1 - 1e-6 * (self.safest is self._problem.reported))
            better = verdict.risk < bar or (
                verdict.risk == bar and flow.tobytes() < self.safest.tobytes()
            )
            if better and verdict.admissible and self._problem.is_feasible(flow):
                self.safest, self.risk = flow, verdict.risk
            if self._progress:
                self._progress(time.monotonic() - self._started, self.risk)
        return verdict
