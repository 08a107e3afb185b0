"""When a market raises an alert."""

from typing import Literal, Self

from pydantic import Field, model_validator

from riskgap.config.section import Section
from riskgap.intake.rules.continuity import FUTURE_DAYS


class Thresholds(Section):
    warning: float = Field(0.5, ge=0, le=1)
    critical: float = Field(0.7, ge=0, le=1)
    rise: float = Field(0.05, gt=0)
    rising_periods: int = Field(3, ge=2)
    peak_excess: float = Field(0.15, gt=0)
    bank_excess_ratio: float = Field(5.0, gt=1)
    bank_excess_debtrank: float = Field(0.25, ge=0)
    overdue_days: int = Field(150, gt=0, lt=100_000)
    future_days: int = Field(FUTURE_DAYS, ge=0, lt=100_000)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.warning > self.critical:
            raise ValueError("warning must not be above critical")
        return self

    def level(self, gap_ratio: float) -> Literal["ok", "warning", "critical"]:
        if gap_ratio > self.critical:
            return "critical"
        return "warning" if gap_ratio > self.warning else "ok"

    def hides_risk(
        self, objective: str | None, gap_ratio: float | None, peak_gap_ratio: float | None
    ) -> bool:
        """Whether small loans hold the gap ratio far under the peak's, as the alert has it."""
        excess = (peak_gap_ratio or 0) - max(gap_ratio or 0, 0)
        return objective == "debtrank" and excess > self.peak_excess
