"""How a period gets its benchmark. The daemon and the backtest both take these steps.

A search begins at `start_for`, and is followed by `sequel_of`. That may be a check against
`neighbours_of`. They learn of other periods only through `KnownPeriods`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal, Protocol

import numpy as np

from riskgap.assessment.mending import Neighbours
from riskgap.assessment.period import Assessment
from riskgap.assessment.record import Solved
from riskgap.assessment.tracking import CLOSE, LONGEST_RUN, LONGEST_RUN_WITHIN_LIMITS, may_track
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Solution
from riskgap.intake.prepared import PreparedPeriod
from riskgap.intake.rules.decisions import Decisions
from riskgap.risk.gap import Objective
from riskgap.risk.market import Market
from riskgap.risk.network import Network
from riskgap.storage.periods import NearSolution
from riskgap.storage.queries.outline import DAY


class KnownPeriods(Protocol):
    """A market's periods and their solutions so far, in the store or in a backtest's memory."""

    @property
    def within_limits(self) -> bool:
        """Whether these are the second solves."""

    def decisions(self) -> Decisions: ...

    def between(self, after: date, before: date) -> list[date]: ...

    def nearest(self, period: date, objective: Objective) -> NearSolution | None:
        """The period's own latest solution that has a gap, or else that of the nearest period."""

    def neighbours(self, period: date) -> list[NearSolution]:
        """Of the complete periods on either side, as `searched`."""

    def searched(self, solution: int) -> int:
        """The solution as it was before any neighbour mended it."""

    def record(self, solution: int) -> Solved: ...

    def benchmark(self, solution: int) -> Market:
        """The solution's market, wired as its benchmark."""


@dataclass(frozen=True)
class Start:
    solution_id: int | None = None
    network: Market | None = None  # that solution's benchmark, under this period's bank codes
    track: bool = False
    renew: bool = False  # the search ends a run of tracked ones

    def used_for(self, found: Solution | None) -> int | None:
        """The solution that `found` descends from, unless the search could make no use of it."""
        return self.solution_id if found and found.proof.warm_started else None


def start_for(
    known: KnownPeriods, ours: PreparedPeriod, options: SolveOptions, again: bool
) -> Start:
    """`again` says that the period has been solved, and a new search is asked for."""
    # A repeatable search depends on its input and seed alone. Neighbours check it later.
    if options.work_limit or not (near := known.nearest(ours.period, options.objective)):
        return Start()
    run, network = known.record(near.solution_id).tracked_run, _benchmark_for(known, ours, near)
    # A period's first gap is not kept waiting for a renewal, but nobody waits for its second.
    if known.within_limits:
        renew = not again and run >= LONGEST_RUN_WITHIN_LIMITS
    else:
        renew = again and run >= LONGEST_RUN
    close = known.between(ours.period - CLOSE - DAY, ours.period + CLOSE + DAY)
    track = len(close) > 1 and not (again or renew) and may_track(ours.market, network, options)
    return Start(near.solution_id, network, track, renew)


def sequel_of(solved: Solved) -> Literal["check", "renew"] | None:
    """After a full search, the period and its neighbours check each other."""
    if not solved.tracked_run:
        return "check"
    return "renew" if solved.tracked_run >= LONGEST_RUN else None


def neighbours_of(
    known: KnownPeriods, solved: Assessment, solution: int
) -> tuple[list[NearSolution], Neighbours]:
    """What the period, which shows that solution, is checked against."""
    near, own = known.neighbours(solved.input.period), known.record(known.searched(solution))
    benchmarks = [_benchmark_for(known, solved.input, one) for one in near]
    return near, Neighbours(benchmarks, getattr(own.benchmark, solved.measure))


def _benchmark_for(known: KnownPeriods, ours: PreparedPeriod, near: NearSolution) -> Market:
    """That solution's benchmark, under our bank codes."""
    other, period, decided = known.benchmark(near.solution_id), near.period, known.decisions()
    if period <= ours.period:
        return _recoded(other, decided.successors(other.banks, period, ours.period))
    # Going back in time, a merged bank's loans go to the part of it that had most equity.
    by_size = [ours.market.banks[bank] for bank in np.argsort(ours.market.equity)]
    heirs = decided.successors(by_size, ours.period, period)
    return _recoded(other, {heir: bank for bank, heir in heirs.items() if heir})


def _recoded(market: Market, codes: Mapping[str, str | None]) -> Market:
    """Banks that get one code become one bank."""
    new = [codes.get(bank) or bank for bank in market.banks]
    if tuple(new) == market.banks:
        return market
    banks = sorted(set(new))
    position = {bank: index for index, bank in enumerate(banks)}
    goes_to = np.array([position[bank] for bank in new])
    layer, borrower, lender, amount = market.network.columns
    between = goes_to[borrower] != goes_to[lender]
    links = goes_to[borrower[between]], goes_to[lender[between]], amount[between], layer[between]
    equity = np.bincount(goes_to, market.equity).astype(float)
    risk = np.bincount(goes_to, market.credit_risk * market.equity) / equity
    return Market(tuple(banks), equity, risk, Network.from_links(len(banks), *links), market.layers)
