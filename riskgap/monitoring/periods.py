"""What monitoring knows of a period, whether it comes from the store or from files."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Literal

from riskgap.assessment.period import Assessment, options_for
from riskgap.benchmark.options import SolveOptions
from riskgap.intake.estimation.record import Estimate
from riskgap.monitoring.settings import BenchmarkSettings, effort_of
from riskgap.risk.gap import Gap, Measure, Objective, peak_gap

State = Literal["rejected", "measured", "assessed", "failed"]


@dataclass(frozen=True)
class HeadStart:
    """What further search had gained in the solves that a solve descends from."""

    gap_ratio: float = 0.0  # in all
    peak_gap_ratio: float = 0.0
    benchmark: float = 0.0  # the most on any one period, as a fall in the benchmark's logarithm


@dataclass(frozen=True)
class Solve:
    settings: BenchmarkSettings
    effort: str
    gap: Gap  # in the measure of the objective
    peak_gap: Gap | None  # release 0.1.0 recorded no peaks
    digest: str  # of the input
    incomplete: bool = False
    head_start: HeadStart = HeadStart()

    @property
    def objective(self) -> Objective:
        return "debtrank2" if self.settings.measure == "debtrank2" else "debtrank"

    @property
    def watched_gap(self) -> Gap | None:
        """In the measure of the signals."""
        return self.peak_gap if self.settings.measure == "peak_debtrank" else self.gap

    @property
    def measure(self) -> Measure:
        """What its benchmark lowers."""
        return self.settings.measure if self.peak_gap else self.objective

    @property
    def avoidable_share(self) -> float | None:
        return (self.watched_gap or self.gap).ratio


@dataclass(frozen=True)
class RecordedSolve:
    """A solve with its place in the store's record."""

    solve: Solve
    id: int
    parent: int | None  # the solve that its benchmark descends from
    improves: int | None  # the earlier solve of the same input that it betters
    void: bool  # it found no benchmark in time, so its gap of zero is no result


@dataclass(frozen=True)
class Period:
    period: date
    state: State
    incomplete: bool = False
    set_aside: Literal["future", "vanished"] | None = None  # why it is rejected, if for that
    follows: date | None = None  # the reported period before it, which may be unexamined yet
    digest: str | None = None  # of the input
    wanted: BenchmarkSettings | None = None  # what today's settings ask of it
    risk: float | None = None  # of the actual network, in the measure of `wanted`
    luck: float = 0.0  # the rise in its logarithm that the draw of estimated loans could explain
    solve: Solve | None = None  # the latest, which may be of earlier reports or settings
    # Of the input of `solve`: the first under each set of settings and effort, oldest first.
    # Periods are compared by these, so that a better solve is no change in the market.
    first_solves: tuple[Solve, ...] = ()

    @classmethod
    def of(cls, assessment: Assessment, options: SolveOptions) -> "Period":
        """Of one that is in no store. If it is not solved, it is taken never to be."""
        prepared, quality = assessment.input, assessment.input.quality
        options = options_for(options, estimated := quality.wholly_estimated)
        wanted = BenchmarkSettings.of(
            options, prepared.policy, estimated, assessment.method_version
        )
        digest, solve = prepared.market.digest, None
        if assessment.has_gap:
            gap = Gap(assessment.risk("actual"), assessment.risk("benchmark"))
            peaks = peak_gap(assessment.peaks)
            solve = Solve(wanted, effort_of(options), gap, peaks, digest, quality.incomplete)
        return cls(
            prepared.period,
            "assessed" if assessment.solution else "failed",
            quality.incomplete,
            digest=digest,
            wanted=wanted,
            risk=assessment.totals("actual")[wanted.measure],
            luck=luck_of(quality.estimate, wanted.measure) if quality.estimate else 0.0,
            solve=solve,
            first_solves=(solve,) if solve else (),
        )

    @property
    def settings(self) -> BenchmarkSettings | None:
        """Those of its gap."""
        return self.solve.settings if self.solve else None

    @property
    def has_complete_gap(self) -> bool:
        """While a correction is being solved, its gap is that of its earlier reports."""
        return bool(self.solve and not self.solve.incomplete)

    @property
    def has_todays_settings(self) -> bool:
        return self.solve is not None and self.solve.settings == self.wanted

    @property
    def is_solved_as_wanted(self) -> bool:
        """Whether its gap is that of its present reports, under today's settings."""
        return bool(self.solve and self.solve.digest == self.digest and self.has_todays_settings)


def luck_of(estimate: Estimate, measure: Measure) -> float:
    """Half the width of the draws' range, in logarithms: the one that is assessed is typical."""
    drawn = getattr(estimate, measure)
    return math.log(drawn.high / drawn.low) / 2 if drawn.low > 0 else 0.0
