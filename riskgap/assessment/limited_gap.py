"""The gap within the large-exposure limits, and how a network fares by other measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, Field

from riskgap.benchmark.solution import Proof
from riskgap.risk.gap import Gap, peak_gap
from riskgap.risk.network import Network

WITHIN_LIMITS = "within_limits"  # that network's name


class Cascades(BaseModel, frozen=True):
    """A network beside the actual one, summed over every bank's default alone."""

    failures: int
    actual_failures: int
    losses: float
    actual_losses: float
    worse: bool  # by either

    @classmethod
    def of(cls, cross_check: Mapping[str, Any] | None) -> Self | None:
        """None for an assessment from before the cross-check."""
        if not cross_check:
            return None
        failures, losses = cross_check["cascade_failures"], cross_check["cascade_losses"]
        return cls(
            failures=failures["benchmark"],
            actual_failures=failures["actual"],
            losses=losses["benchmark"],
            actual_losses=losses["actual"],
            worse=failures["worse"] or losses["worse"],
        )


class Debtrank2Check(BaseModel, frozen=True):
    """The benchmark's DebtRank2 beside the actual one, as the cross-check has them."""

    actual: float
    benchmark: float
    worse: bool


@dataclass(frozen=True)
class WithinLimits:
    """The safest network found that makes no loan above its limit, and enlarges none."""

    network: Network
    proof: Proof
    cascades: Cascades | None  # unknown in some assessments of method 2


class GapWithinLimits(BaseModel):
    peak_debtrank: float
    debtrank2: float
    peak_gap: float
    peak_gap_ratio: float | None
    # In the measure of the objective. Only where the search lowers that, and not the peak.
    gap_ratio: float | None = Field(None, exclude_if=lambda ratio: ratio is None)
    settled: bool | None
    cascades: Cascades | None

    @property
    def avoidable_share(self) -> float | None:
        return self.peak_gap_ratio if self.gap_ratio is None else self.gap_ratio

    @classmethod
    def of(
        cls,
        actual: Mapping[str, float],
        within: Mapping[str, float],
        measure: str,
        proof: Proof,
        cascades: Cascades | None,
    ) -> Self:
        """From both networks' totals. `measure` is the one of them that the search lowers."""
        peak = peak_gap({"actual": actual["peak_debtrank"], "benchmark": within["peak_debtrank"]})
        own = Gap(actual[measure], within[measure])
        return cls(
            peak_debtrank=within["peak_debtrank"],
            debtrank2=within["debtrank2"],
            peak_gap=peak.size,
            peak_gap_ratio=peak.ratio,
            gap_ratio=None if measure == "peak_debtrank" else own.ratio,
            settled=proof.settled,
            cascades=cascades,
        )
