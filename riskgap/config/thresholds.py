"""When a market raises an alert."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from riskgap.config.section import Section
from riskgap.intake.rules.continuity import FUTURE_DAYS


class Thresholds(Section):
    least_rise: float = Field(0.1, ge=0)
    false_alarm_periods: float = Field(40, ge=1)
    # Each of these switches its alert off by being None.
    warning: float | None = Field(0.5, ge=0, le=1)
    critical: float | None = Field(0.7, ge=0, le=1)
    rise: float | None = Field(0.05, gt=0)
    rising_periods: int | None = Field(3, ge=2)
    overdue_days: int | None = Field(150, gt=0, lt=100_000)

    future_days: int = Field(FUTURE_DAYS, ge=0, lt=100_000)

    @field_validator("*", mode="before")
    @classmethod
    def _none_in_words(cls, value: object) -> object:
        """Neither TOML nor the environment has a null."""
        return None if isinstance(value, str) and value.strip().lower() == "none" else value

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.warning is not None and exceeds(self.warning, self.critical):
            raise ValueError("warning must not be above critical")
        return self

    def level(self, avoidable_share: float) -> Literal["ok", "warning", "critical"]:
        if exceeds(avoidable_share, self.critical):
            return "critical"
        return "warning" if exceeds(avoidable_share, self.warning) else "ok"


def exceeds(figure: float | None, threshold: float | None) -> bool:
    """A missing figure exceeds nothing, and nothing exceeds a threshold that is switched off."""
    return figure is not None and threshold is not None and figure > threshold
