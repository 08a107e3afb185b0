"""What the benchmark lowers: the estimates that steer towards it, and its exact score."""

from typing import NamedTuple, Protocol

import numpy as np

from riskgap.benchmark.kernels.annealing import CUT_RATIO
from riskgap.benchmark.kernels.instructions import Goal
from riskgap.benchmark.search import tuning
from riskgap.risk.market import Market
from riskgap.risk.measures import Figures, debtrank2
from riskgap.risk.peak import CUTS, TOP_CUT, debtrank_at_worst_cut, debtrank_by_cut

# Between and beyond the peak's own cuts: few enough to measure every network that is offered.
OTHER_CUTS = (0.0003, 0.0006, 0.0015, 0.003, 0.007, 0.015, 0.03, 0.04, 0.07, 0.125, TOP_CUT)


class Score(NamedTuple):
    rank: float  # by which networks are compared. `Objective.full_rank` may find it higher
    risk: float  # the figure that is published; never above the rank


class Objective(Protocol):
    actual: Score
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

    def score(self, market: Market) -> Score: ...

    def full_rank(self, market: Market, score: Score) -> float:
        """Too slow to find for every network."""


class LeastPeak:
    holds_in_pools = True

    def __init__(self, market: Market) -> None:
        self.actual = self.score(market)
        self.scenarios = tuning.Pace(market.size).peak_scenarios
        self.shaping, self.refining = tuning.SHAPE_FOR_PEAK, tuning.REFINE_FOR_PEAK
        self.polishing = tuning.POLISH_FOR_PEAK
        self.exact: Goal | None = tuning.EXACT_PEAK

    def eased(self, ease: float) -> Goal:
        second = tuning.FIRST_SECOND_ROUND**ease
        return self.shaping._replace(second=second, third=self.shaping.third * second**4)

    def varied(self, goal: Goal, rng: np.random.Generator) -> Goal:
        return goal._replace(top_cut=goal.top_cut * CUT_RATIO ** rng.random())

    def score(self, market: Market) -> Score:
        risks = debtrank_by_cut(market, market.network, (*CUTS, *OTHER_CUTS))
        return Score(float(risks.max()), float(risks[: len(CUTS)].max()))

    def full_rank(self, market: Market, score: Score) -> float:
        return max(score.rank, debtrank_at_worst_cut(market))


class LeastDebtRank2:
    holds_in_pools = False  # the loops among a pool's members are lost
    exact: Goal | None = None

    def __init__(self, market: Market, actual: Figures) -> None:
        self.actual = Score(risk := float(actual.debtrank2.sum()), risk)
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

    def score(self, market: Market) -> Score:
        return Score(risk := float(debtrank2(market).sum()), risk)

    def full_rank(self, market: Market, score: Score) -> float:
        return score.rank


def objective_named(name: str, market: Market, actual: Figures) -> Objective:
    return LeastDebtRank2(market, actual) if name == "debtrank2" else LeastPeak(market)
