"""The two figures that a market is judged on, period by period."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal

from riskgap.errors import InputError
from riskgap.intake.rules.continuity import are_near
from riskgap.monitoring.comparison import current_period, is_complete
from riskgap.monitoring.periods import Period, Solve
from riskgap.monitoring.settings import BenchmarkSettings
from riskgap.risk.gap import Measure

Signal = Literal["gap", "risk"]
SIGNALS: tuple[Signal, ...] = ("gap", "risk")
ALERTS: dict[Signal, str] = {"gap": "RiskgapDiverging", "risk": "RiskgapRiskElevated"}


@dataclass(frozen=True)
class Observation:
    period: date
    series: str  # only observations of one series are compared
    measure: Measure
    value: float  # the actual risk; for the gap, that over the benchmark's
    digest: str  # of the input
    # How much of the value's logarithm is put down to a better search than in the first period.
    search_gain: float = 0.0
    luck: float = 0.0  # as a period has it


def signal_named(name: str) -> Signal:
    """By its own name or its alert's, with or without the prefix."""
    for signal, alert in ALERTS.items():
        if name.lower().removeprefix("riskgap") in (signal, alert.lower().removeprefix("riskgap")):
            return signal
    raise InputError(f"{name!r} is no episode's alert: those are {' and '.join(ALERTS.values())}")


def observations(signal: Signal, periods: Iterable[Period]) -> list[Observation]:
    """Oldest first. A period with no risk, or a benchmark with none, has no logarithm to judge."""
    complete = sorted(filter(is_complete, periods), key=lambda one: one.period)
    return list(_of_gap(complete) if signal == "gap" else _of_risk(complete))


def awaited(signal: Signal, periods: Sequence[Period], changed: Collection[date]) -> list[date]:
    """Periods whose figure is still to come, oldest first. `changed` ones await examining.

    Those before a long pause are left out, since they have no bearing on the current period.
    """
    unsolved = (one for one in periods if is_complete(one) and one.state == "measured")
    lacking = (
        one.period
        for one in unsolved
        if (not one.is_solved_as_wanted if signal == "gap" else one.risk is None)
    )
    current = current_period(periods)
    days = sorted({*changed, *(one.period for one in periods)})
    pauses = [later for earlier, later in pairwise(days) if not are_near(earlier, later)]
    start = max((day for day in pauses if current and day <= current.period), default=date.min)
    return sorted(day for day in {*changed, *lacking} if day >= start)


def settled(
    fresh: Sequence[Observation], awaiting: Sequence[date], last_judged: Sequence[Observation]
) -> Sequence[Observation]:
    """What to judge while figures are still to come.

    A history that is half loaded, corrected or reassessed could raise or end an episode that the
    whole would not. So what was judged stands, unless only later periods are awaited.
    """
    newest = max((one.period for one in (*fresh[-1:], *last_judged[-1:])), default=date.min)
    return last_judged if awaiting and awaiting[0] <= newest else fresh


def _of_risk(periods: Iterable[Period]) -> Iterator[Observation]:
    for one in periods:
        if one.risk and one.digest and (wanted := one.wanted):
            series = f"{wanted.measure} {wanted.policy}" + " estimated" * wanted.estimated
            yield Observation(
                one.period, series, wanted.measure, one.risk, one.digest, luck=one.luck
            )


def _of_gap(periods: Iterable[Period]) -> Iterator[Observation]:
    searches: dict[BenchmarkSettings, _Search] = {}
    for one in periods:
        if not (one.solve and one.is_solved_as_wanted):
            continue
        settings = one.solve.settings
        firsts = {
            solve.effort: solve
            for solve in one.first_solves
            if solve.settings == settings and min(solve.watched_gap or [0]) > 0
        }
        if one.solve.effort in firsts:
            if settings not in searches:
                searches[settings] = _Search(settings, one.solve.effort)
            yield searches[settings].observe(one, firsts, one.solve.effort)


class _Search:
    """Follows a series of first solves, and tells a better search from a change in the market."""

    def __init__(self, settings: BenchmarkSettings, effort: str) -> None:
        self._series = settings.key
        self._effort, self._gain, self._head_start = effort, 0.0, 0.0
        self._before: dict[str, Solve] = {}

    def observe(self, period: Period, firsts: dict[str, Solve], latest: str) -> Observation:
        """`firsts` are by effort. It keeps to one effort for as long as the periods have it."""
        effort = self._effort if self._effort in firsts else latest
        solve = firsts[effort]
        if before := self._before.get(self._effort):
            if effort != self._effort:
                # Unless the period before had both efforts, the whole move is put down to this.
                self._gain += _fall(before, self._before.get(effort, solve))
            else:
                # How much of a head start was kept is unknown, so it can only explain a fall.
                ahead = solve.head_start.benchmark - self._head_start
                self._gain += max(0.0, min(_fall(before, solve), ahead))
        self._head_start = max(self._head_start, solve.head_start.benchmark)
        self._effort, self._before = effort, firsts
        gap = solve.watched_gap
        assert gap
        value, measure = gap.actual / gap.benchmark, solve.settings.measure
        return Observation(
            period.period, self._series, measure, value, solve.digest, self._gain, period.luck
        )


def _fall(before: Solve, after: Solve) -> float:
    assert before.watched_gap and after.watched_gap
    return math.log(before.watched_gap.benchmark / after.watched_gap.benchmark)
