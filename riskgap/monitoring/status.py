"""What `status`, the API and the metrics say of a market."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from riskgap.assessment.limited_gap import GapWithinLimits
from riskgap.assessment.record import ActualFigures, GapFigures
from riskgap.config import MarketSettings, Thresholds
from riskgap.intake.findings import Finding
from riskgap.intake.rules.continuity.profile import Filling
from riskgap.monitoring.episodes import SignalStatus
from riskgap.monitoring.periods import State
from riskgap.risk.gap import Measure, Objective
from riskgap.stress.scenario import Scenario

Level = Literal["ok", "warning", "critical"]


class Awaited(Filling, frozen=True):
    since: datetime  # when the first filings after the current period were seen
    due_at: datetime  # by the market's own habit


class Latest(BaseModel):
    """The newest reported period, usable or not, unless it is set aside."""

    period: date
    state: State
    reason: str | None
    incomplete: bool
    estimated: bool
    excluded_volume_share: float | None
    findings: list[Finding]
    # The lenders of the last complete period that it lacks.
    outstanding: list[str] = []  # those that have not reported
    left_out: list[str] = []  # those whose loans the data rules have all left out
    filling: Awaited | None = None  # while it is incomplete


class PeriodProblem(BaseModel):
    period: date
    state: Literal["rejected", "failed", "incomplete", "future", "vanished"]
    reason: str


class Crossing(BaseModel):
    period: date
    assessment_id: int
    from_level: Level
    to_level: Level
    gap_ratio: float
    avoidable_share: float  # which the thresholds judge
    measure: Measure  # of that
    created_at: datetime
    objective: Objective
    method_version: int
    cause: Literal["better_solve"] | None = None  # None: the reports, or new thresholds


class WarehouseStatus(BaseModel):
    """A market's warehouse."""

    read_at: datetime | None
    error: str | None


class BankFigure(BaseModel):
    bank: str
    debtrank: float
    benchmark_debtrank: float | None


class ScenarioFigures(BaseModel):
    """A standing scenario on the actual network. With an `error` it has no figures."""

    name: str
    model: str
    scenario: Scenario
    tolerated_failures: int
    failures: int | None = None
    failed_banks: list[str] = []
    total_loss: float | None = None
    share_of_equity_lost: float | None = None
    error: str | None = None


class _Named(BaseModel):
    market: str


class MarketStatus(GapFigures, ActualFigures, _Named):
    """The figures are those of the newest complete period that has them."""

    limit_breaches: int | None = None  # reported loans above their limit; None if none is reported
    limits_warning: str | None = None
    gap_period: date | None = None
    # The gap belongs to an older input than `actual`, or to earlier settings.
    gap_stale: bool = False
    assessment_id: int | None = None
    assessed_at: datetime | None = None
    within_limits: GapWithinLimits | None = None
    within_limits_state: Literal["waiting", "failed"] | None = None  # while that is missing
    within_limits_reason: str | None = None  # why the last attempt at it failed
    signals: list[SignalStatus] = []
    level: Level | None = None
    # Of the last 27 days. The level alerts judge it, so that they do not come and go by the day.
    recent_highest_share: float | None = None
    gap_ratio_change: float | None = None
    rising_periods: int | None = None
    # Only where the benchmark is the network of least peak. Alerts then follow these two.
    peak_gap_ratio_change: float | None = None
    peak_rising_periods: int | None = None
    thresholds: Thresholds  # those meant for the settings behind the gap, suited to the pace
    latest: Latest | None = None
    periods: dict[str, int] = {}  # counts by state, and of the incomplete
    problems: list[PeriodProblem] = []
    crossings: list[Crossing] = []
    warehouse: WarehouseStatus | None = None
    retired: bool = False  # then it raises no alert, and /metrics leaves its figures out
    bank_series: int = MarketSettings().bank_series
    scenarios: list[ScenarioFigures] = []
    banks: list[BankFigure] = []  # riskiest first

    @property
    def avoidable_risk(self) -> float | None:
        return self.peak_gap if self.measure == "peak_debtrank" else self.gap

    @property
    def share_change(self) -> float | None:
        """Of the avoidable share, since the previous complete period."""
        of_peak = self.peak_gap_ratio_change
        return self.gap_ratio_change if of_peak is None else of_peak

    @property
    def share_rising_periods(self) -> int | None:
        of_peak = self.peak_rising_periods
        return self.rising_periods if of_peak is None else of_peak
