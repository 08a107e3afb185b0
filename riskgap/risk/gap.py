"""The gap between the actual network's risk and a benchmark's."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Objective = Literal["debtrank", "debtrank2"]  # the measure that a gap is in


class Gap(NamedTuple):
    actual: float
    benchmark: float

    @property
    def size(self) -> float:
        return self.actual - self.benchmark

    @property
    def ratio(self) -> float | None:
        """The avoidable share; absent where there is no risk to have a share of."""
        return self.size / self.actual if self.actual else None

    @property
    def reduction_factor(self) -> float | None:
        return self.actual / self.benchmark if self.benchmark else None


def peak_gap(peaks: Mapping[str, float]) -> Gap:
    """From each network's peak DebtRank. It is never negative."""
    least = peaks.get("least_peak", peaks["benchmark"])
    return Gap(peaks["actual"], min(least, peaks["actual"]))
