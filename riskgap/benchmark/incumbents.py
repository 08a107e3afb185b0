"""The best networks so far, judged exactly. Nothing reaches a solution but through here."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from riskgap.benchmark.problem import Problem
from riskgap.risk.arrays import Floats
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank, debtrank2, debtrank2_ceiling
from riskgap.risk.peak import DEBTRANK2_MARGIN, PEAK_MARGIN, peak_debtrank

Progress = Callable[[float, float], None]  # seconds spent, least DebtRank so far

LARGE = 1_000  # banks, from which DebtRank2 takes seconds and its ceiling is close


@dataclass(frozen=True)
class Verdict:
    debtrank: float
    # Each as a share of its margin: above 1 breaks the dust rule.
    dust_strain: float
    debtrank2_strain: float

    @property
    def admissible(self) -> bool:
        return max(self.dust_strain, self.debtrank2_strain) < 0.999


class Incumbents:
    def __init__(self, problem: Problem, actual: Figures, progress: Progress | None = None) -> None:
        self._problem, self._progress = problem, progress
        self._lock, self._started = threading.Lock(), time.monotonic()
        self.benchmark = self.milp = problem.reported
        self.debtrank = peak_debtrank(problem.market)
        self.least_debtrank2 = (float(actual.debtrank2.sum()), problem.reported)
        self.direct_impact = problem.direct_impact(problem.reported)
        self._actual_debtrank2 = float(actual.debtrank2.sum())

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
        market = self._problem.market.rewired(self._problem.network(flow))
        risk = peak_debtrank(market)
        continuous = float(debtrank2(market).sum())
        verdict = Verdict(
            risk,
            (risk / debtrank(market).sum() - 1) / PEAK_MARGIN,
            (self._debtrank2(market) / self._actual_debtrank2 - 1) / DEBTRANK2_MARGIN,
        )
        with self._lock:
            # A gain within rounding is no reason to prefer another network to the actual one.
            bar = self.debtrank * (1 - 1e-6 * (self.benchmark is self._problem.reported))
            better = risk < bar or (risk == bar and flow.tobytes() < self.benchmark.tobytes())
            if better and verdict.admissible and self._problem.is_feasible(flow):
                self.benchmark, self.debtrank = flow, risk
            if continuous < 0.999999 * self.least_debtrank2[0] and self._problem.is_feasible(flow):
                self.least_debtrank2 = (continuous, flow)
            if self._progress:
                self._progress(time.monotonic() - self._started, self.debtrank)
        return verdict

    def _debtrank2(self, market: Market) -> float:
        """The exact figure is dear in a large market, and not needed if its ceiling is safe."""
        if market.network == self._problem.market.network:
            return self._actual_debtrank2
        ceiling = debtrank2_ceiling(market)
        safe = self._actual_debtrank2 * (1 + 0.9 * DEBTRANK2_MARGIN * (market.size > LARGE))
        return ceiling if ceiling < safe else float(debtrank2(market).sum())
