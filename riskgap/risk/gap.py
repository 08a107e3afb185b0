"""The gap between the actual DebtRank and a benchmark's."""

from typing import NamedTuple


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
