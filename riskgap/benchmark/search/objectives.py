"""What the benchmark lowers: the estimates that steer towards it, and its exact verdict."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from riskgap.benchmark.kernels.annealing import CUT_RATIO
from riskgap.benchmark.kernels.instructions import Goal
from riskgap.benchmark.search import tuning
from riskgap.risk.any_cut import TOP_CUT, debtrank_at_worst_cut
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank, debtrank2, debtrank2_ceiling
from riskgap.risk.peak import DEBTRANK2_MARGIN, PEAK_MARGIN, debtrank_by_cut, peak_debtrank

# Between and beyond the peak's own cuts. A benchmark holds at any cut, not only at those.
OTHER_CUTS = (0.0003, 0.0006, 0.0015, 0.003, 0.007, 0.015, 0.03, 0.04, 0.07, 0.125, TOP_CUT)
OTHER_MARGIN, ANY_CUT_MARGIN = 0.03, 0.048  # the former leaves room for what lies between them
LARGE = 500  # banks, from which DebtRank2 is slow to compute and its ceiling is close


@dataclass(frozen=True)
class Verdict:
    risk: float
    # Each as a share of its margin: above 1 breaks the rule.
    peak_strain: float = 0.0
    debtrank2_strain: float = 0.0

    @property
    def admissible(self) -> bool:
        return max(self.peak_strain, self.debtrank2_strain) < 0.999


class Objective(Protocol):
    actual: float  # the risk of the actual network
    debtrank2_allowed: float  # as a multiple of the actual one
    most_stand_in: float  # a stand-in for DebtRank2 above this says that the rule is broken
    scenarios: int  # defaults that the estimates follow one by one
    holds_in_pools: bool  # whether a market with its small banks in pools is a good guide
    shaping: Goal
    polishing: Goal  # the same measure, priced for small steps
    refining: Goal
    exact: Goal | None  # the true figure, where `refining` is only an estimate of it

    def eased(self, ease: float) -> Goal:
        """The shaping goal at 0, and one that lets large links move more freely at 1."""

    def varied(self, goal: Goal, rng: np.random.Generator) -> Goal:
        """The same goal, priced or cut in one of several ways, each blind to something."""

    def judge(self, market: Market) -> Verdict: ...

    def confirms(self, market: Market) -> bool:
        """A last check of an admissible network, too slow to make of every one."""


class LeastPeak:
    debtrank2_allowed = 1 + DEBTRANK2_MARGIN
    holds_in_pools = True

    def __init__(self, market: Market, actual: Figures) -> None:
        self._market, self._debtrank2 = market, float(actual.debtrank2.sum())
        self.actual = peak_debtrank(market)
        # The stand-in counts each default's own loss too, and those add up to 1.
        self.most_stand_in = tuning.OVERSTATED * (self._debtrank2 + 1)
        self.scenarios = tuning.Pace(market.size).peak_scenarios
        self.shaping, self.refining = tuning.SHAPE_FOR_PEAK, tuning.REFINE_FOR_PEAK
        self.polishing = tuning.POLISH_FOR_PEAK
        self.exact: Goal | None = tuning.EXACT_PEAK

    def eased(self, ease: float) -> Goal:
        second = tuning.FIRST_SECOND_ROUND**ease
        return self.shaping._replace(second=second, third=self.shaping.third * second**4)

    def varied(self, goal: Goal, rng: np.random.Generator) -> Goal:
        share = np.exp(rng.uniform(*np.log(tuning.STEERING)))
        top_cut = goal.top_cut * CUT_RATIO ** rng.random()
        return goal._replace(debtrank2_price=share * goal.debtrank2_charge, top_cut=top_cut)

    def judge(self, market: Market) -> Verdict:
        risks = debtrank_by_cut(market, market.network)
        strain = (risks.max() / risks[0] - 1) / PEAK_MARGIN
        if strain < 1:
            others = debtrank_by_cut(market, market.network, OTHER_CUTS)
            strain = max(strain, (others.max() / risks[0] - 1) / OTHER_MARGIN)
        rise = self._debtrank2_or_above(market) / self._debtrank2 - 1
        return Verdict(float(risks.max()), float(strain), rise / DEBTRANK2_MARGIN)

    def confirms(self, market: Market) -> bool:
        return debtrank_at_worst_cut(market) <= (1 + ANY_CUT_MARGIN) * float(debtrank(market).sum())

    def _debtrank2_or_above(self, market: Market) -> float:
        """The exact figure is dear in a large market, and not needed if its ceiling is safe."""
        if market.network == self._market.network:
            return self._debtrank2
        ceiling = debtrank2_ceiling(market)
        safe = self._debtrank2 * (1 + 0.9 * DEBTRANK2_MARGIN * (market.size > LARGE))
        return ceiling if ceiling < safe else float(debtrank2(market).sum())


class LeastDebtRank2:
    debtrank2_allowed = most_stand_in = np.inf
    holds_in_pools = False  # the loops among a pool's members are lost
    exact: Goal | None = None

    def __init__(self, market: Market, actual: Figures) -> None:
        self.actual = float(actual.debtrank2.sum())
        self.scenarios = tuning.Pace(market.size).debtrank2_scenarios
        self.shaping = self.polishing = tuning.SHAPE_FOR_DEBTRANK2
        self.refining = tuning.REFINE_FOR_DEBTRANK2

    def eased(self, ease: float) -> Goal:
        most = self.shaping.rounds
        return self.shaping._replace(
            rounds=round(most * (tuning.FIRST_DEBTRANK2_ROUNDS / most) ** ease)
        )

    def varied(self, goal: Goal, rng: np.random.Generator) -> Goal:
        return goal._replace(foresight=tuning.FORESIGHTS[rng.integers(len(tuning.FORESIGHTS))])

    def judge(self, market: Market) -> Verdict:
        return Verdict(float(debtrank2(market).sum()))

    def confirms(self, market: Market) -> bool:
        return True


def objective_named(name: str, market: Market, actual: Figures) -> Objective:
    return (LeastDebtRank2 if name == "debtrank2" else LeastPeak)(market, actual)
