"""Judging a signal period by period. No verdict depends on a later period."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import date

from riskgap.config import Thresholds
from riskgap.intake.rules.continuity import are_near
from riskgap.monitoring.baseline import Baseline, PeriodLevel
from riskgap.monitoring.calibration import limit_for
from riskgap.monitoring.comparison import current_period
from riskgap.monitoring.detector import Detector
from riskgap.monitoring.episodes import Acknowledgement, Episode, SignalHistory, Verdict
from riskgap.monitoring.periods import Period
from riskgap.monitoring.signals import (
    SIGNALS,
    Observation,
    SearchGain,
    Signal,
    is_observed,
    observe,
)

BAND = 2  # deviations on either side of the baseline
ACKNOWLEDGED_MARGIN = 0.1  # by which a correction may add to a rise that was acknowledged


@dataclass
class ComparableSeries:
    """Periods that may be compared. An estimated one among observed ones is in another series."""

    detector: Detector
    last: date
    episode: Episode | None = None  # while it lasts

    def add(
        self, history: SignalHistory, one: Observation, seen: Sequence[Acknowledgement]
    ) -> Verdict:
        self.last, level = one.period, math.log(one.value) - one.search_gain
        observed = {field.name: getattr(one, field.name) for field in fields(Observation)}
        if not (baseline := self.detector.add(PeriodLevel(one.period, level), one.luck)):
            count, needed = len(self.detector.quiet.points), self.detector.periods_needed
            return Verdict(**observed, baseline_periods=count, periods_needed=needed)
        rise = math.expm1(self.detector.smoothed.level - baseline.level)
        middle = baseline.level + one.search_gain
        self._follow(history, one, rise, baseline)
        episode = self.episode
        covering = [ack for ack in seen if 1 + rise <= (1 + ack.rise) * (1 + ACKNOWLEDGED_MARGIN)]
        if episode and covering:
            episode.acknowledged_by, episode.reason = covering[0].made_by, covering[0].reason
            self.detector.accept_level()
            episode.ended, self.episode = "acknowledged", None
        return Verdict(
            **observed,
            baseline=math.exp(middle),
            low=math.exp(middle - BAND * baseline.deviation),
            high=math.exp(middle + BAND * baseline.deviation),
            rise=rise,
            baseline_periods=baseline.periods,
            since=episode.since if episode else None,
            acknowledged=bool(episode and episode.ended),
        )

    def _follow(
        self, history: SignalHistory, one: Observation, rise: float, baseline: Baseline
    ) -> None:
        episode = self.episode
        if episode and self.detector.in_episode:
            episode.last, episode.rise = one.period, rise
            episode.highest_rise = max(episode.highest_rise, rise)
        elif episode:
            episode.ended, self.episode = "returned", None
        elif self.detector.in_episode:
            usual = (p.period for p in self.detector.quiet.points if p not in baseline.odd)
            self.episode = Episode(
                signal=history.signal,
                measure=one.measure,
                since=one.period,
                last=one.period,
                rise=rise,
                highest_rise=rise,
                baseline=tuple(usual),
            )
            history.episodes.append(self.episode)


@dataclass
class SignalMemory:
    """All that judging a signal's next period needs of the earlier ones. Both are by series."""

    searches: dict[str, SearchGain] = field(default_factory=dict)
    series: dict[str, ComparableSeries] = field(default_factory=dict)


def judge(
    periods: Sequence[Period],
    thresholds: Thresholds,
    acknowledgements: Sequence[Acknowledgement] = (),
) -> dict[Signal, SignalHistory]:
    """Each signal's verdicts and episodes, over a whole history."""
    periods, found = sorted(periods, key=lambda one: one.period), {}
    current = current_period(periods)
    for signal in SIGNALS:
        history = found[signal] = SignalHistory(signal)
        observed = [one for one in periods if is_observed(signal, one)]
        history.verdicts += go_on(history, SignalMemory(), observed, thresholds, acknowledgements)
        end_incomparable(history, current.period if current else None)
    return found


def go_on(
    history: SignalHistory,
    memory: SignalMemory,
    observed: Sequence[Period | Observation],
    thresholds: Thresholds,
    acknowledgements: Sequence[Acknowledgement],
) -> Iterator[Verdict]:
    """The verdicts on `observed`, oldest first. At each, `memory` holds what has led to it.

    The episodes that it meets join the `history`.
    """
    history.episodes += [one.episode for one in memory.series.values() if one.episode]
    ours = [one for one in acknowledgements if one.signal == history.signal]
    following = [one.period for one in observed[1:]] + [date.max] * bool(observed)
    for given, until in zip(observed, following, strict=True):
        one = (
            observe(history.signal, given, memory.searches) if isinstance(given, Period) else given
        )
        series = memory.series.get(one.series)
        if not (series and are_near(series.last, one.period)):
            detector = Detector(limit_for(thresholds.false_alarm_periods), thresholds.least_rise)
            series = memory.series[one.series] = ComparableSeries(detector, one.period)
        # If the acknowledged period has lost its figure since, the one before it stands in.
        yield series.add(history, one, [s for s in ours if one.period <= s.period < until])


def end_incomparable(history: SignalHistory, current: date | None) -> None:
    """An episode lasts only in the last verdict, and near the market's `current` period."""
    for episode in history.episodes:
        is_last = episode.last == history.verdicts[-1].period
        if not (episode.ended or (is_last and are_near(episode.last, current or episode.last))):
            episode.ended = "incomparable"
