"""What `status`, the API and the metrics say of a market."""

from datetime import date, datetime
from typing import Literal, Self

from pydantic import BaseModel, model_validator

from riskgap.assessment.limited_gap import Cascades, Debtrank2Check, GapWithinLimits
from riskgap.benchmark.method_version import BEFORE_PEAKS
from riskgap.benchmark.solution import Proof
from riskgap.config import MarketSettings, Thresholds
from riskgap.intake.findings import Finding
from riskgap.intake.prepared import Quality
from riskgap.monitoring.episodes import SignalStatus
from riskgap.monitoring.periods import State
from riskgap.risk.gap import Measure, Objective
from riskgap.risk.measures import Totals
from riskgap.stress.scenario import Scenario

Level = Literal["ok", "warning", "critical"]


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


class Problem(BaseModel):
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
    # The defaults are for a status that release 0.1.0 stored.
    objective: Objective = "debtrank"
    method_version: int = BEFORE_PEAKS
    cause: Literal["better_solve"] | None = None  # None: the reports, or new thresholds


class Source(BaseModel):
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


class MarketStatus(BaseModel):
    """The figures are those of the newest complete period that has them."""

    market: str
    period: date | None = None
    estimated: bool = False
    actual: Totals | None = None
    quality: Quality | None = None
    limit_breaches: int | None = None  # reported loans above their limit; None if none is reported
    limits_warning: str | None = None
    gap_period: date | None = None
    # The gap belongs to an older input than `actual`, or to earlier settings.
    gap_stale: bool = False
    assessment_id: int | None = None
    assessed_at: datetime | None = None
    improved: bool = False  # further search has bettered the first solve
    benchmark: Totals | None = None
    milp: Totals | None = None
    maximum: Totals | None = None
    least_peak: Totals | None = None  # only beside some benchmarks of method 2
    measure: Measure | None = None  # what the benchmark lowers
    avoidable_share: float | None = None  # in that measure. Headlines and alerts go by it
    objective: Objective | None = None  # the measure of `gap`, `gap_ratio` and `reduction_factor`
    method_version: int | None = None
    gap: float | None = None
    gap_ratio: float | None = None
    reduction_factor: float | None = None
    peak_gap: float | None = None
    peak_gap_ratio: float | None = None
    cascades: Cascades | None = None  # the benchmark's
    debtrank2_check: Debtrank2Check | None = None
    within_limits: GapWithinLimits | None = None
    within_limits_state: Literal["waiting", "failed"] | None = None  # while that is missing
    within_limits_reason: str | None = None  # why the last attempt at it failed
    lower_bound: float | None = None
    proof: Proof | None = None
    signals: list[SignalStatus] = []
    level: Level | None = None
    gap_ratio_change: float | None = None
    rising_periods: int | None = None
    # Only where the benchmark is the network of least peak. Alerts then follow these two.
    peak_gap_ratio_change: float | None = None
    peak_rising_periods: int | None = None
    thresholds: Thresholds  # those meant for the settings behind the gap
    latest: Latest | None = None
    periods: dict[str, int] = {}  # counts by state, and of the incomplete
    problems: list[Problem] = []
    crossings: list[Crossing] = []
    warehouse: Source | None = None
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

    @model_validator(mode="after")
    def _name_the_measure(self) -> Self:
        """A status that release 0.1.0 stored does not."""
        if self.gap is not None and self.objective is None:
            self.objective, self.method_version = "debtrank", BEFORE_PEAKS
        return self
