"""The gap between the actual network's risk and a benchmark's."""

from collections.abc import Container, Mapping
from typing import Literal, NamedTuple

Objective = Literal["debtrank", "debtrank2"]  # the measure of the figures named `gap`
Measure = Literal["peak_debtrank", "debtrank", "debtrank2"]  # what a benchmark lowers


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


def safest_among(networks: Container[str]) -> str:
    """The name of the best network that a search found, given the names of those it kept.

    It is the benchmark, except in some assessments of method 2.
    """
    return "least_peak" if "least_peak" in networks else "benchmark"


def peak_gap(peaks: Mapping[str, float]) -> Gap:
    """From each network's peak DebtRank. It is never negative."""
    return Gap(peaks["actual"], min(peaks[safest_among(peaks)], peaks["actual"]))
