"""The networks that a search offers as plans, judged exactly. No plan comes but through here."""

import threading
import time
from dataclasses import dataclass, field, replace

import numpy as np

from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.problem import Problem
from riskgap.benchmark.search.incumbents import Progress
from riskgap.benchmark.search.objectives import OTHER_CUTS
from riskgap.policy.plans.plan import ANY_CUT_MARGIN, Plan
from riskgap.risk.arrays import Floats
from riskgap.risk.measures import debtrank2
from riskgap.risk.network import Network
from riskgap.risk.peak import debtrank_by_cut, peak_debtrank

LEAST_GAIN = 1e-6  # of the risk: anything less is rounding
# Between two plans, changing one more loan for each bank must lower the risk by this share.
SIMPLICITY, FEWEST_BANKS = 5e-4, 70
CONFIRMED = 2 * 10**4  # candidates times banks squared that may get the last check
UNDER = 1 - 1e-9  # so that rounding cannot lift a plan over its turnover


@dataclass(frozen=True, order=True)
class _Candidate:
    score: float
    digest: str  # settles ties, so that the order in which threads arrive does not matter
    risk: float = field(compare=False)
    network: Network = field(compare=False)


class Candidates:
    """Turnovers are taken in rising order, so the best plan of one stands for the next."""

    def __init__(self, problem: Problem, options: SolveOptions, progress: Progress | None) -> None:
        self._problem, self._progress, market = problem, progress, problem.market
        self._lock, self._started = threading.Lock(), time.monotonic()
        self._for_peak = options.objective == "debtrank"
        self._debtrank2 = float(debtrank2(market).sum())
        self.actual = peak_debtrank(market) if self._for_peak else self._debtrank2
        self._plan = Plan(market, options, 0, market.network, "converged")
        self._risk = self._least = self.actual
        self._admitted: list[_Candidate] = []
        self.most_change = 0.0  # the turnover, as the sum of all changes in a flow

    def allow(self, turnover: float) -> None:
        self._plan = replace(self._plan, most_turnover=turnover)
        self.most_change = UNDER * turnover * 2 * float(self._problem.reported.sum())

    @property
    def leader(self) -> tuple[float, Floats]:
        """The best risk and flow so far, which may yet fail the last check."""
        if not self._admitted:
            return self._risk, self._problem.flow(self._plan.network)
        return (best := min(self._admitted)).risk, self._problem.flow(best.network)

    def offer(self, flow: Floats) -> float:
        """Returns its DebtRank2, as a multiple of the actual one.

        A flow with too much turnover is first drawn back towards the reported one, and that
        multiple is then only a rough one.
        """
        problem = self._problem
        change = flow - problem.reported
        share = min(1, self.most_change / (np.abs(change).sum() or 1e-300))
        if share < 1:
            flow = problem.reported + share * change
        wired = problem.market.rewired(network := problem.network(flow))
        peak, linear = peak_debtrank(wired), float(debtrank2(wired).sum())
        risk = peak if self._for_peak else linear
        promising = risk < self._risk * (1 - LEAST_GAIN) and linear <= self._debtrank2 * (1 + 1e-12)
        rests_on_a_cut = promising and (
            debtrank_by_cut(wired, network, OTHER_CUTS[-5:]).max() > (1 + ANY_CUT_MARGIN) * peak
        )
        with self._lock:
            if promising and not rests_on_a_cut:
                loans = np.count_nonzero(change) / max(wired.size, FEWEST_BANKS)
                score = risk * (1 + SIMPLICITY * loans)
                self._admitted.append(_Candidate(score, network.digest, risk, network))
                self._least = min(self._least, risk)
            if self._progress:
                self._progress(time.monotonic() - self._started, self._least)
        return 1 + (linear / self._debtrank2 - 1) / share

    def best(self) -> Plan:
        """The best that passes every check, which the next turnover must then better."""
        ranked, self._admitted = sorted(set(self._admitted)), []
        # Neighbours in the list are alike and fail together, so the first steps are growing ones.
        places = sorted(range(len(ranked)), key=lambda place: place & (place + 1) > 0)
        for place in places[
            : max(len(ranked).bit_length(), CONFIRMED // self._plan.market.size**2)
        ]:
            plan = replace(self._plan, network=ranked[place].network)
            if not plan.faults():
                self._plan, self._risk = plan, plan.risk
                break
        return self._plan
