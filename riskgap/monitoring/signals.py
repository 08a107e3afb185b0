"""The two figures that a market is judged on, period by period."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from riskgap.errors import InputError
from riskgap.monitoring.comparison import is_complete
from riskgap.monitoring.periods import Period, Solve
from riskgap.risk.gap import Gap, Measure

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


def is_observed(signal: Signal, period: Period) -> bool:
    """A period with no risk, or a benchmark with none, has no logarithm to judge."""
    if not is_complete(period):
        return False
    if signal == "risk":
        return bool(period.risk)
    solve = period.solve
    return bool(solve and period.is_solved_as_wanted and solve.effort in _first_solves(period))


def observe(signal: Signal, period: Period, searches: dict[str, "SearchGain"]) -> Observation:
    """Of a period that `is_observed`. `searches` are by series, and take the period in."""
    wanted = period.wanted
    assert wanted and period.digest and period.risk is not None
    if signal == "risk":
        series = f"{wanted.measure} {wanted.policy}" + " estimated" * wanted.estimated
        value, gain = period.risk, 0.0
    else:
        assert period.solve
        series, effort = wanted.key, period.solve.effort
        search = searches.setdefault(series, SearchGain(effort))
        gap = search.add(_first_solves(period), effort)
        value, gain = gap.actual / gap.benchmark, search.gain
    return Observation(
        period.period, series, wanted.measure, value, period.digest, gain, period.luck
    )


@dataclass
class SearchGain:
    """Follows a series of first solves, and tells a better search from a change in the market."""

    effort: str
    gain: float = 0.0
    head_start: float = 0.0
    benchmarks: dict[str, float] = field(default_factory=dict)  # the last period's, by effort

    def add(self, firsts: dict[str, Solve], latest: str) -> Gap:
        """`firsts` are by effort. It keeps to one effort for as long as the periods have it."""
        effort = self.effort if self.effort in firsts else latest
        gap, head_start = firsts[effort].watched_gap, firsts[effort].head_start.benchmark
        if before := self.benchmarks.get(self.effort):
            if effort != self.effort:
                # Unless the period before had both efforts, the whole move is put down to this.
                self.gain += math.log(before / self.benchmarks.get(effort, gap.benchmark))
            else:
                # How much of a head start was kept is unknown, so it can only explain a fall.
                fall = math.log(before / gap.benchmark)
                self.gain += max(0.0, min(fall, head_start - self.head_start))
        self.effort, self.head_start = effort, max(self.head_start, head_start)
        self.benchmarks = {name: one.watched_gap.benchmark for name, one in firsts.items()}
        return gap


def _first_solves(period: Period) -> dict[str, Solve]:
    return {
        solve.effort: solve
        for solve in period.first_solves
        if solve.settings == period.settings and min(solve.watched_gap) > 0
    }
