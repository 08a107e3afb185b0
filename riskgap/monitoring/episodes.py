"""Episodes: the periods in which a signal stays unusually far above the market's own past."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel

from riskgap.config import Thresholds
from riskgap.intake.rules.continuity import are_near
from riskgap.monitoring.baseline import LEAST_HISTORY, Baseline, Point
from riskgap.monitoring.calibration import limit_for
from riskgap.monitoring.comparison import current_period
from riskgap.monitoring.detector import Detector
from riskgap.monitoring.periods import Period
from riskgap.monitoring.signals import SIGNALS, Observation, Signal, observations
from riskgap.risk.gap import Measure

Ending = Literal["returned", "acknowledged", "incomparable"]

BAND = 2  # deviations on either side of the baseline
ACKNOWLEDGED_MARGIN = 0.1  # by which a correction may add to a rise that was acknowledged


@dataclass(frozen=True)
class Acknowledgement:
    """A supervisor has seen this rise in this period, and takes it for the new normal."""

    signal: Signal
    period: date
    rise: float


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


class Cause(BaseModel):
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
    cause: Cause | None = None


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


def judge(
    periods: Sequence[Period],
    thresholds: Thresholds,
    acknowledgements: Sequence[Acknowledgement] = (),
) -> dict[Signal, SignalHistory]:
    """Each signal's verdicts and episodes. No verdict depends on a later period."""
    current = current_period(periods)
    return {
        signal: judge_signal(
            signal,
            observations(signal, periods),
            thresholds,
            acknowledgements,
            current.period if current else None,
        )
        for signal in SIGNALS
    }


def judge_signal(
    signal: Signal,
    observed: Sequence[Observation],
    thresholds: Thresholds,
    acknowledgements: Iterable[Acknowledgement],
    current: date | None,
) -> SignalHistory:
    """`observed` is oldest first. `current` is the market's current period, which may be later."""
    history, limit = SignalHistory(signal), limit_for(thresholds.false_alarm_periods)
    ours = [one for one in acknowledgements if one.signal == signal]
    following = [one.period for one in observed[1:]] + [date.max] * bool(observed)
    known: dict[str, _Series] = {}
    for one, until in zip(observed, following, strict=True):
        series = known.get(one.series)
        if not (series and are_near(series.last, one.period)):
            detector = Detector(limit, thresholds.least_rise)
            series = known[one.series] = _Series(history, detector, one.period)
        # If the acknowledged period has lost its figure since, the one before it stands in.
        series.add(one, [seen.rise for seen in ours if one.period <= seen.period < until])
    for episode in history.episodes:
        is_recent = are_near(episode.last, current or episode.last)
        if not (episode.ended or (episode.last == observed[-1].period and is_recent)):
            episode.ended = "incomparable"
    return history


@dataclass
class _Series:
    """Periods that may be compared. An estimated one among observed ones is in another series."""

    history: SignalHistory
    detector: Detector
    last: date
    episode: Episode | None = None

    def add(self, one: Observation, acknowledged_rises: Sequence[float]) -> None:
        self.last, level = one.period, math.log(one.value) - one.search_gain
        observed = (
            one.period,
            one.series,
            one.measure,
            one.value,
            one.digest,
            one.search_gain,
            one.luck,
        )
        if not (baseline := self.detector.add(Point(one.period, level), one.luck)):
            count, needed = len(self.detector.quiet.points), self.detector.quiet.periods_needed + 1
            self.history.verdicts.append(
                Verdict(*observed, baseline_periods=count, periods_needed=needed)
            )
            return
        rise, middle = math.expm1(level - baseline.level), baseline.level + one.search_gain
        self._follow(one, rise, baseline)
        episode = self.episode
        covered = (1 + rise <= (1 + r) * (1 + ACKNOWLEDGED_MARGIN) for r in acknowledged_rises)
        if episode and any(covered):
            self.detector.accept_level()
            episode.ended, self.episode = "acknowledged", None
        verdict = Verdict(
            *observed,
            baseline=math.exp(middle),
            low=math.exp(middle - BAND * baseline.deviation),
            high=math.exp(middle + BAND * baseline.deviation),
            rise=rise,
            baseline_periods=baseline.periods,
            since=episode.since if episode else None,
            acknowledged=bool(episode and episode.ended),
        )
        self.history.verdicts.append(verdict)

    def _follow(self, one: Observation, rise: float, baseline: Baseline) -> None:
        episode = self.episode
        if episode and self.detector.in_episode:
            episode.last, episode.rise = one.period, rise
            episode.highest_rise = max(episode.highest_rise, rise)
        elif episode:
            episode.ended, self.episode = "returned", None
        elif self.detector.in_episode:
            self.episode = Episode(
                signal=self.history.signal,
                measure=one.measure,
                since=one.period,
                last=one.period,
                rise=rise,
                highest_rise=rise,
                baseline=tuple(
                    p.period for p in self.detector.quiet.points if p not in baseline.odd
                ),
            )
            self.history.episodes.append(self.episode)
