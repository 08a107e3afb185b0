"""What monitoring knows of a period, whether it comes from the store or from files."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field

from riskgap.assessment.benchmark_settings import BenchmarkSettings
from riskgap.assessment.record import HeadStart, Measured, PeriodRecord, Solved
from riskgap.config import Thresholds
from riskgap.intake.estimation.record import Estimate
from riskgap.risk.gap import Gap, Measure

State = Literal["rejected", "measured", "assessed", "failed"]


class JudgedBy(BaseModel, frozen=True):
    """A period's thresholds, and the key of the settings that they were meant for."""

    yardstick: str  # the store's name for that key
    thresholds: Thresholds


@dataclass(frozen=True)
class Solve:
    """What is compared of a record."""

    settings: BenchmarkSettings
    effort: str
    gap: Gap  # in the measure of the objective
    peak_gap: Gap | None  # method 1 has no peaks
    digest: str  # of the input
    incomplete: bool = False
    head_start: HeadStart = field(default_factory=HeadStart)

    @classmethod
    def of(cls, record: PeriodRecord) -> Self:
        measured, solved, settings = record.measured, record.solved, record.settings
        assert solved and settings
        reports = measured.input_digest, measured.quality.incomplete
        return cls(settings, solved.effort, solved.risks, solved.peaks, *reports, solved.head_start)

    @property
    def watched_gap(self) -> Gap:
        """In the measure that its benchmark lowers."""
        by_peak = self.settings.measure == "peak_debtrank"
        return self.peak_gap if by_peak and self.peak_gap else self.gap

    @property
    def avoidable_share(self) -> float | None:
        return self.watched_gap.ratio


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
    reason: str | None = None  # why it is rejected, or has no gap
    judged_by: JudgedBy | None = None
    # A backtest's folder holds the networks instead, so that no figure can disagree with them.
    measured: Annotated[Measured | None, Field(exclude=True)] = None
    assessed: Annotated[PeriodRecord | None, Field(exclude=True)] = None  # that of `solve`

    @classmethod
    def of(
        cls,
        measured: Measured,
        assessed: PeriodRecord | None,
        wanted: BenchmarkSettings,
        state: State,
        **more: Any,
    ) -> Self:
        quality, solved = measured.quality, assessed and assessed.solved
        return cls(
            measured.period,
            state,
            quality.incomplete,
            digest=measured.input_digest,
            wanted=wanted,
            risk=getattr(measured.actual, wanted.measure),
            luck=_luck(quality.estimate, wanted.measure) if quality.estimate else 0.0,
            solve=Solve.of(assessed) if assessed and solved and solved.has_result else None,
            measured=measured,
            assessed=assessed,
            **more,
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


def first_solves(measured: Measured, of_input: Iterable[Solved]) -> tuple[Solve, ...]:
    """For `Period.first_solves`, from all the solves of that input, oldest first."""
    firsts: dict[tuple[BenchmarkSettings, str], Solve] = {}
    for solved in of_input:
        if solved.has_result:
            solve = Solve.of(PeriodRecord(measured, solved))
            firsts.setdefault((solve.settings, solve.effort), solve)
    return tuple(firsts.values())


def _luck(estimate: Estimate, measure: Measure) -> float:
    """Half the width of the draws' range, in logarithms: the one that is assessed is typical."""
    drawn = getattr(estimate, measure)
    return math.log(drawn.high / drawn.low) / 2 if drawn.low > 0 else 0.0
