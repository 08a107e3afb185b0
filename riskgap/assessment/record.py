"""The record of a period: its figures and their provenance, without its links.

Each part is built once from an assessment, and stored. Monitoring, the status, the metrics, the
views and the backtest all read it.
"""

import math
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from pydantic import BaseModel

from riskgap.assessment.benchmark_settings import BenchmarkSettings, effort_of
from riskgap.assessment.limited_gap import Cascades, Debtrank2Check, GapWithinLimits
from riskgap.assessment.period import Assessment
from riskgap.benchmark.solution import Proof
from riskgap.intake.prepared import Quality
from riskgap.risk.gap import Gap, Measure, Objective, peak_gap
from riskgap.risk.measures import Totals


class ActualFigures(BaseModel):
    """What a market's status shows of its current period's reports."""

    period: date | None = None
    estimated: bool = False
    actual: Totals | None = None
    quality: Quality | None = None


class GapFigures(BaseModel):
    """What a market's status shows of the solve behind its gap."""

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
    lower_bound: float | None = None
    proof: Proof | None = None
    improved: bool = False  # further search has bettered the first solve


@dataclass(frozen=True)
class HeadStart:
    """What further search had gained in the solves that a solve descends from."""

    gap_ratio: float = 0.0  # in all
    peak_gap_ratio: float = 0.0
    benchmark: float = 0.0  # the most on any one period, as a fall in the benchmark's logarithm


class Measured(ActualFigures):
    """The part of the record that one version of the reports gives."""

    period: date
    actual: Totals
    quality: Quality
    input_digest: str
    policy: str  # as `BenchmarkSettings` has it

    @classmethod
    def of(cls, assessment: Assessment) -> Self:
        prepared = assessment.input
        return cls(
            period=prepared.period,
            estimated=prepared.quality.estimated,
            actual=Totals(**assessment.totals("actual")),
            quality=prepared.quality.model_copy(update={"remainders": None}),
            input_digest=prepared.market.digest,
            policy=BenchmarkSettings.policy_of(prepared.policy),
        )


class Solved(GapFigures):
    """The part that a solve gives. It serves every period that has the same input."""

    actual: Totals
    benchmark: Totals
    measure: Measure
    objective: Objective
    method_version: int
    proof: Proof
    volume: float
    equity: float
    question: str  # as `BenchmarkSettings` has it
    effort: str
    void: bool = False  # its gap of zero is no result
    tracked_run: int = 0  # the tracked solves since a full search, with this one
    head_start: HeadStart = HeadStart()
    search_gain: float = 0.0  # the fall in the benchmark's logarithm since the input's first solve

    @classmethod
    def of(cls, solved: Assessment) -> Self:
        assert solved.options and solved.solution
        market, checked = solved.input.market, solved.analysis.get("cross_check")
        named = ("measure", "avoidable_share", "objective", "method_version", "cascades")
        gaps = ("gap", "gap_ratio", "reduction_factor", "peak_gap", "peak_gap_ratio")
        return cls.model_validate(
            {name: solved.totals(name) for name in solved.figures if name in solved.sought}
            | {name: getattr(solved, name) for name in (*named, *gaps)}
            | {
                "debtrank2_check": checked and checked["debtrank2"],
                "lower_bound": solved.solution.proof.lower_bound,
                "proof": solved.solution.proof,
                "volume": market.network.volume,
                "equity": float(market.equity.sum()),
                "question": BenchmarkSettings.question_of(solved.options),
                "effort": effort_of(solved.options),
            }
        )

    @property
    def has_result(self) -> bool:
        return not (self.void or self.proof.cut_short)

    @property
    def risks(self) -> Gap:
        """In the measure of the objective."""
        return Gap(getattr(self.actual, self.objective), getattr(self.benchmark, self.objective))

    @property
    def peaks(self) -> Gap | None:
        actual, least = self.actual.peak_debtrank, (self.least_peak or self.benchmark).peak_debtrank
        if actual is None or least is None:
            return None
        return peak_gap({"actual": actual, "benchmark": least})

    def descending_from(self, parent: "Solved", improves_it: bool) -> Self:
        """With what it inherits from the solve that its benchmark descends from.

        One that a neighbour has mended only caught up with that neighbour, and has its head start.
        """
        ahead, gain = parent.head_start, 0.0
        if improves_it:
            by_peak = self.measure == "peak_debtrank"
            old, new = (one.peaks if by_peak else one.risks for one in (parent, self))
            gain = parent.search_gain
            if old and new and min(old.benchmark, new.benchmark) > 0:
                gain += math.log(old.benchmark / new.benchmark)
            ahead = HeadStart(
                ahead.gap_ratio + (self.gap_ratio or 0) - (parent.gap_ratio or 0),
                ahead.peak_gap_ratio + (self.peak_gap_ratio or 0) - (parent.peak_gap_ratio or 0),
                max(ahead.benchmark, gain),
            )
        run = (parent.tracked_run + (not improves_it)) * (self.proof.search == "tracked")
        return self.model_copy(
            update={"head_start": ahead, "search_gain": gain, "tracked_run": run}
        )


@dataclass(frozen=True)
class PeriodRecord:
    """One version of a period. The ids are the store's, and are None outside it."""

    measured: Measured
    solved: Solved | None = None
    limited: Solved | None = None  # the solve within the large-exposure limits
    assessment_id: int | None = None
    solution_id: int | None = None
    assessed_at: datetime | None = None

    @classmethod
    def of(cls, assessment: Assessment) -> Self:
        return cls(Measured.of(assessment), Solved.of(assessment) if assessment.solution else None)

    @property
    def settings(self) -> BenchmarkSettings | None:
        """Those of its gap."""
        if not (solved := self.solved):
            return None
        estimated = self.measured.quality.wholly_estimated
        return BenchmarkSettings(
            solved.question, self.measured.policy, solved.measure, estimated, solved.method_version
        )

    @property
    def within_limits(self) -> GapWithinLimits | None:
        if not ((limited := self.limited) and limited.has_result):
            return None
        cascades = None if limited.least_peak else limited.cascades  # those are the benchmark's
        totals = dict(limited.actual), dict(limited.least_peak or limited.benchmark)
        return GapWithinLimits.of(*totals, limited.measure, limited.proof, cascades)
