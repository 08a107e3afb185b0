"""Solving a history by the daemon's steps, as if its periods had come one at a time."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Protocol

from riskgap.assessment.mending import safest_fit
from riskgap.assessment.period import load_solver, search_period
from riskgap.benchmark.options import SolveOptions
from riskgap.benchmark.solution import Solution
from riskgap.errors import MarketTooLargeError
from riskgap.jobs.backtest.history import History, PastPeriod
from riskgap.jobs.backtest.memory import PastPeriods
from riskgap.jobs.solves.steps import neighbours_of, sequel_of, start_for
from riskgap.jobs.solves.task import limit_of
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
    replay = _Replay(history, saved, insisted, announce_compiling)
    for day in track(replay.unsolved):
        replay.go_on_to(day)
    replay.go_on_to(date.max)
    return replace(history, periods=replay.periods)


def is_good_enough(used: SolveOptions, asked: SolveOptions, insisted: Collection[str]) -> bool:
    return (
        used.question == asked.question
        and ("seed" not in insisted or used.seed == asked.seed)
        and ("time_limit" not in insisted or limit_of(used) >= limit_of(asked))
        and ("work_limit" not in insisted or (used.work_limit or 0) >= (asked.work_limit or 0))
    )


class _Replay:
    def __init__(
        self,
        history: History,
        saved: Solves | None,
        insisted: Collection[str],
        announce_compiling: Callable[[], None],
    ) -> None:
        self._history, self._saved, self._announce = history, saved, announce_compiling
        self._known, self._failed = PastPeriods(history), dict[date, PastPeriod]()
        self._waiting = deque(one for one in history.periods if one.assessment and not one.origin)
        self._reusable = {one.period: self._saved_solves(one, insisted) for one in self._waiting}

    @property
    def unsolved(self) -> list[date]:
        return [one.period for one in self._waiting if not self._reusable[one.period]]

    @property
    def periods(self) -> list[PastPeriod]:
        days = (one.period for one in self._history.periods)
        return [self._failed.get(day) or self._known.as_judged(day) for day in days]

    def go_on_to(self, last: date) -> None:
        while self._waiting and self._waiting[0].period <= last:
            try:
                self._assess(period := self._waiting.popleft())
            except MarketTooLargeError as error:
                self._failed[period.period] = replace(period, reason=str(error))

    def _assess(self, period: PastPeriod) -> None:
        known, day = self._known, period.period
        if known.solution_of(day) is None:
            self._solve(period, again=False)
        known.show(day)
        if sequel_of(known.latest_record(day)) == "renew":
            self._solve(period, again=True)
        if sequel_of(known.latest_record(day)) == "check":
            for checked in (day, *(near.period for near in known.neighbours(day))):
                self._check(checked)

    def _solve(self, period: PastPeriod, again: bool) -> None:
        measured = period.assessment
        assert measured
        options = self._history.options_for(measured)
        start = start_for(self._known, measured.input, options, again)
        if reusable := self._reusable[period.period]:
            options, found = reusable.pop(0)
            solved = period.solved(options, found, "saved")
        else:
            load_solver(measured.input.market, self._announce)
            found = search_period(measured, options, start.network, start.track, start.renew)
            solved = period.solved(options, found, "solved")
            if self._saved:
                self._saved.add(measured.input.market, options, found)
        self._known.add(solved, start.used_for(found), improves_it=again)

    def _check(self, day: date) -> None:
        known = self._known
        period, solution = known.as_shown(day), known.solution_of(day)
        solved = period.assessment
        assert solved and solved.options and period.origin and solution is not None
        near, neighbours = neighbours_of(known, solved, solution)
        if near and (fit := safest_fit(solved, neighbours)):
            mended = period.solved(solved.options, fit[1], period.origin)
            known.add(mended, near[fit[0]].solution_id, searched=known.searched(solution))

    def _saved_solves(
        self, period: PastPeriod, insisted: Collection[str]
    ) -> list[tuple[SolveOptions, Solution]]:
        """The latest that is good enough. If that renewed a tracked one, it comes after it."""
        if not (self._saved and period.assessment):
            return []
        asked = self._history.options_for(period.assessment)
        every = self._saved.of(period.assessment.input.market)
        good = [(used, found) for used, found in every if is_good_enough(used, asked, insisted)]
        return [one for one in reversed(good) if one[0] == good[0][0]]
