"""The search for the placement of least risk.

More equity takes some loans under one of the peak's cuts, which moves the peak and makes nobody
safer. So the search lowers DebtRank on the loans that each cut keeps today, and judges a placement
by the greater of that and its peak.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from riskgap.benchmark.budget import Budget as Effort
from riskgap.policy.capital.descent import PRECISION, Allowed, descend
from riskgap.policy.capital.placement import Placement, positive_equity
from riskgap.policy.capital.slopes import DebtRank2Slopes, DebtRankSlopes, Measure
from riskgap.risk.arrays import Floats
from riskgap.risk.gap import Objective
from riskgap.risk.market import Market
from riskgap.risk.peak import CUTS

PATIENCE = 40  # restarts without a gain, after which the search ends by itself
NEAR_THE_PEAK = 0.97  # cuts whose DebtRank is above this share of it are lowered from the start
MOST_ADDED_CUTS = 3
GAIN = 1e-5  # of the risk; less is no reason to prefer a placement


class BestPlacement(NamedTuple):
    placement: Placement
    risk: float  # the peak or DebtRank2, but never less than on today's loans
    converged: bool  # the search ended by itself


class _Judged(NamedTuple):
    risk: float
    published: float
    growth: Floats
    converged: bool = False


class CapitalSearch:
    """Placements for one market. Asked for rising budgets, it gives a risk that never rises."""

    def __init__(
        self, market: Market, most_per_bank: float, objective: Objective = "debtrank", seed: int = 0
    ) -> None:
        self._market, self._most, self._objective = market, most_per_bank, objective
        equity, nothing = positive_equity(market), np.zeros(market.size)
        self._random, self._today = np.random.default_rng(seed), self._measures(nothing)
        self._cost = market.equity / (equity.sum() or 1)
        self._cap = np.where(equity > 0, most_per_bank, 0.0)
        risks = [measure.risk(nothing) for measure in self._today]
        near = np.flatnonzero(risks >= NEAR_THE_PEAK * np.max(risks))
        self._watched = [self._today[n] for n in near]
        self._found = {0.0: _Judged(max(risks), max(risks), nothing)}

    def place(
        self, budget: float, effort: Effort, progress: Callable[[float], None] | None = None
    ) -> BestPlacement:
        """The best placement found for a share of all equity.

        Args:
            budget: That share.
            effort: The time or work allowed. One short descent is made even if none is left.
            progress: Hears the least risk so far.
        """
        allowed = Allowed(self._cost, self._cap, budget)
        smaller = self._found[max(known for known in self._found if known <= budget)]
        watched = len(self._watched)
        level, growth = descend(self._watched, allowed, smaller.growth, effort)
        best, stale = self._better(smaller, smaller, growth, allowed, effort), 0
        while stale < PATIENCE and effort.left:
            if progress:
                progress(best.published)
            if watched < len(self._watched):  # the level was that of fewer cuts
                watched = len(self._watched)
                level, growth = descend(self._watched, allowed, growth, effort)
            start = self._restart(growth, allowed)
            new_level, new_growth = descend(self._watched, allowed, start, effort)
            stale += 1
            if new_level < level * (1 - GAIN):
                level, growth, stale = new_level, new_growth, 0
                best = self._better(best, smaller, growth, allowed, effort)
        self._found[budget] = best._replace(converged=stale == PATIENCE)
        return self._result(budget)

    def matching(self, risk: float, effort: Effort) -> BestPlacement | None:
        """The least budget, to about 2%, that gets down to `risk`. None if the cap forbids it."""

        def excess(budget: float) -> float:
            if budget not in self._found:
                self.place(budget, effort.part(0.2))
            return self._found[budget].risk - risk

        enough = next((b for b in sorted({*self._found, self._most}) if excess(b) <= 0), None)
        if enough is None:
            return None
        if enough:
            too_little = max(budget for budget in self._found if budget < enough)
            brentq(excess, too_little, enough, xtol=1e-5, rtol=0.02, maxiter=12, disp=False)
        return self._result(min(budget for budget in self._found if excess(budget) <= 0))

    def _result(self, budget: float) -> BestPlacement:
        found = self._found[budget]
        placement = Placement(self._market, budget, self._most, found.growth * self._market.equity)
        return BestPlacement(placement, found.risk, found.converged)

    @cached_property
    def _hopes(self) -> Floats:
        """A bank that is wiped out either way shows no slope. With every cap used, it may."""
        return np.sum([one.read(self._cap).slopes for one in self._watched], axis=0) * self._cap

    def _better(
        self, best: _Judged, smaller: _Judged, growth: Floats, allowed: Allowed, effort: Effort
    ) -> _Judged:
        """`growth` if it beats `best`. Where another cut now has the peak, that is lowered too."""
        measures = [*self._watched]
        for tries_left in range(MOST_ADDED_CUTS, -1, -1):
            after = self._measures(growth) if self._objective == "debtrank" else self._today
            judged = dict.fromkeys([*self._today, *after])
            risks = {one: one.risk(growth) for one in judged | dict.fromkeys(measures)}
            worst, published = max(judged, key=risks.__getitem__), max(risks[one] for one in after)
            if risks[worst] < best.risk * (1 - PRECISION) and published <= smaller.published:
                best = _Judged(risks[worst], published, growth)
            lowered = max(risks[one] for one in measures)
            if risks[worst] <= lowered * (1 + GAIN) or not (tries_left and effort.left):
                break
            measures.append(worst)
            if worst in self._today:
                self._watched.append(worst)
            growth = descend(measures, allowed, growth, effort)[1]
        return best

    def _restart(self, growth: Floats, allowed: Allowed) -> Floats:
        """One bank loses its new equity, and a few others get all that they can."""
        random, start = self._random, growth.copy()
        if start.any():
            start[random.choice(np.flatnonzero(start))] = 0
        if (odds := np.sqrt(self._hopes / allowed.cost) * (growth < allowed.cap)).any():
            chosen = random.choice(len(odds), random.integers(1, 4), p=odds / odds.sum())
            start[chosen] = 2 * allowed.cap[chosen]
        return allowed.nearest(start)

    def _measures(self, growth: Floats) -> list[Measure]:
        """One for each different set of loans that the cuts keep at that equity."""
        market, links = self._market, self._market.network.summed()
        if self._objective == "debtrank2":
            return [DebtRank2Slopes(market, links)]
        equity = (market.equity + growth * market.equity)[links.lender]
        kept = {np.count_nonzero(mask): mask for mask in (links.amount >= c * equity for c in CUTS)}
        return [DebtRankSlopes(market, links.select(mask)) for mask in kept.values()]
