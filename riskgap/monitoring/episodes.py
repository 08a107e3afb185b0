"""Episodes: the periods in which a signal stays unusually far above the market's own past."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field

from riskgap.monitoring.baseline import LEAST_HISTORY
from riskgap.monitoring.signals import Observation, Signal
from riskgap.risk.gap import Measure

Ending = Literal["returned", "acknowledged", "incomparable"]


@dataclass(frozen=True)
class Acknowledgement:
    """A supervisor has seen this rise in this period, and takes it for the new normal."""

    signal: Signal
    period: date
    rise: float
    made_by: str | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Verdict(Observation):
    """The baseline and its band are in the unit of the value."""

    baseline: float | None = None  # None while there is too little history
    low: float | None = None
    high: float | None = None
    rise: float | None = None  # over the baseline, as a share of it
    baseline_periods: int = 0
    periods_needed: int = 0  # further periods, of which the last is the first to be judged
    since: date | None = None  # the first period of its episode
    acknowledged: bool = False  # its episode was ended in this period

    @property
    def active(self) -> bool:
        return self.since is not None


class WordedCause(BaseModel):
    text: str  # for the alert
    details: dict[str, Any]


class Episode(BaseModel):
    signal: Signal
    measure: Measure
    since: date
    last: date
    ended: Ending | None = None
    rise: float  # in the last period
    highest_rise: float
    baseline: tuple[date, ...]  # its periods, oldest first
    cause: WordedCause | None = None
    acknowledged_by: str | None = Field(None, exclude_if=lambda person: person is None)
    reason: str | None = Field(None, exclude_if=lambda reason: reason is None)  # that person's


class SignalStatus(BaseModel):
    signal: Signal
    period: date | None = None  # the last with a verdict
    rise: float | None = None
    baseline_periods: int = 0
    periods_needed: int = LEAST_HISTORY + 1
    waiting: bool = False  # for periods to be examined or solved; until then the verdict stands
    episode: Episode | None = None  # while it lasts


@dataclass
class SignalHistory:
    signal: Signal
    verdicts: list[Verdict] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)

    @property
    def status(self) -> SignalStatus:
        if not self.verdicts:
            return SignalStatus(signal=self.signal)
        last = self.verdicts[-1]
        return SignalStatus(
            signal=self.signal,
            period=last.period,
            rise=0.0 if last.acknowledged else last.rise,
            baseline_periods=1 if last.acknowledged else last.baseline_periods,
            periods_needed=last.periods_needed,
            episode=next((one for one in self.episodes if not one.ended), None),
        )
