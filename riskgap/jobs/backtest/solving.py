"""Solving a history's periods in order, in this process, by the daemon's rules."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Protocol

from riskgap.assessment.mending import Neighbours, least_risk, safest_fit
from riskgap.assessment.period import Assessment, load_solver
from riskgap.assessment.tracking import CLOSE, LONGEST_RUN, for_renewal, may_track
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Solution
from riskgap.errors import MarketTooLargeError
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.jobs.solves.task import limit_of
from riskgap.jobs.solves.warm_start import under_codes_of
from riskgap.risk.market import Market


class Solves(Protocol):
    """Solves that outlast one run."""

    def of(self, market: Market) -> Iterable[tuple[SolveOptions, Solution]]:
        """Those of this input, the latest first."""

    def add(self, market: Market, options: SolveOptions, solution: Solution) -> None: ...


def solve_history(
    history: History,
    saved: Solves | None = None,
    insisted: Collection[str] = (),
    track: Callable[[Sequence[date]], Iterable[date]] = iter,
    announce_compiling: Callable[[], None] = lambda: None,
) -> History:
    """Give each period a benchmark, or the reason why it has none.

    Args:
        history: Some of its periods may be solved already.
        saved: Earlier solves to use, which each new one joins as soon as it ends.
        insisted: The options that were given for this run. An earlier solve of the same question
            is used whatever effort went into it, unless it falls short in one of these.
        track: Takes the periods that must be solved, and yields them in turn, to show progress.
        announce_compiling: Is called if the solver must be compiled first.
    """
    periods = {
        one.period: _with_saved_solve(one, history, saved, insisted) for one in history.periods
    }
    unsolved = [day for day, one in periods.items() if one.assessment and not one.origin]
    days, run = [day for day, one in periods.items() if one.assessment], 0
    known = {
        (a.input.market.digest, a.options): a.solution
        for p in periods.values()
        if (a := p.assessment)
    }
    for day in track(unsolved):
        one, measured, place = periods[day], periods[day].assessment, bisect_left(days, day)
        assert measured
        market, options = measured.input.market, history.options_for(measured)
        start = _start(history, measured, (periods[earlier] for earlier in reversed(days[:place])))
        is_close = bool(place) and day - days[place - 1] <= CLOSE
        tracks = bool(start and is_close and may_track(market, start, options))
        try:
            load_solver(market, announce_compiling)
            solution = known.get((market.digest, options)) or _search(
                measured, options, start, tracks
            )
        except MarketTooLargeError as error:
            periods[day] = replace(one, reason=str(error))
            continue
        periods[day], run = (
            one.solved(options, solution, "solved"),
            (run + 1) * (solution.proof.search == "tracked"),
        )
        if run >= LONGEST_RUN:
            tracked, run = market.rewired(solution.benchmark), 0
            solution = _search(measured, for_renewal(options, market), tracked, False)
            periods[day] = periods[day].mended(solution)
        known[market.digest, options] = solution
        if saved:
            saved.add(market, options, solution)
    return replace(history, periods=_checked_by_neighbours(history, list(periods.values())))


def is_good_enough(used: SolveOptions, asked: SolveOptions, insisted: Collection[str]) -> bool:
    return (
        used.question == asked.question
        and ("seed" not in insisted or used.seed == asked.seed)
        and ("time_limit" not in insisted or limit_of(used) >= limit_of(asked))
        and ("work_limit" not in insisted or (used.work_limit or 0) >= (asked.work_limit or 0))
    )


def _with_saved_solve(
    period: PastPeriod, history: History, saved: Solves | None, insisted: Collection[str]
) -> PastPeriod:
    if saved and period.assessment and not period.origin:
        asked = history.options_for(period.assessment)
        for used, solution in saved.of(period.assessment.input.market):
            if is_good_enough(used, asked, insisted):
                return period.solved(used, solution, "saved")
    return period


def _start(history: History, measured: Assessment, earlier: Iterable[PastPeriod]) -> Market | None:
    """The last benchmark, of periods that come newest first. A repeatable search takes none."""
    last = next(
        (one.assessment for one in earlier if one.assessment and one.assessment.has_gap), None
    )
    if not last or history.settings.options.work_limit:
        return None
    return _benchmark_for(measured, last, history)


def _search(
    measured: Assessment, options: SolveOptions, start: Market | None, track: bool
) -> Solution:
    from riskgap.benchmark.solver import solve  # so that judging again never loads the solvers

    return solve(
        measured.input.market, options, start, actual=measured.figures["actual"], track=track
    )


def _checked_by_neighbours(history: History, periods: list[PastPeriod]) -> list[PastPeriod]:
    complete = [p for p in periods if p.assessment and not p.assessment.input.quality.incomplete]
    days, checked = [one.period for one in complete], []
    for one in periods:
        before, after = bisect_left(days, one.period), bisect_right(days, one.period)
        near = [*complete[max(before - 1, 0) : before], *complete[after : after + 1]]
        # The daemon has checked its own solves against each other.
        near = [p for p in near if p.origin and not p.origin == one.origin == "store"]
        if (
            (solved := one.assessment)
            and solved.solution
            and solved.solution.proof.search == "full"
            and near
        ):
            starts = [_benchmark_for(solved, p.assessment, history) for p in near if p.assessment]
            if found := safest_fit(solved, Neighbours(starts, least_risk(solved))):
                one = one.mended(found[1])
        checked.append(one)
    return checked


def _benchmark_for(ours: Assessment, near: Assessment, history: History) -> Market:
    benchmark = near.input.market.rewired(near.networks["benchmark"])
    return under_codes_of(ours.input, benchmark, near.input.period, history.decisions)
