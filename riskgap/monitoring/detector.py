"""Whether a series has risen above its own past. docs/explanation/episodes.md explains the rule.

It is a one-sided cumulative sum (CUSUM) against a baseline of quiet periods. After any change here
or in `baseline.py`, raise the version, run `python -m benchmarks.calibration`, and renew the table
in `calibration.py`.
"""

import math
from dataclasses import dataclass, field
from datetime import timedelta
from statistics import fmean

from riskgap.monitoring.baseline import Baseline, PeriodLevel, QuietPeriods

DETECTOR_VERSION = 2  # `verify` can repeat only this one's verdicts
# Close periods say little that is new. They are averaged over a week, and count once a fortnight.
WINDOW, STRIDE = timedelta(days=7), timedelta(days=14)
DEEPEST_FALL = 3  # deviations that count, or a lasting fall would blunt the test for years
CARRY_OVER = 0.5  # the share of the last period's excess that is no news in this one
SLACK = 0.4  # the excess that adds no evidence, in deviations, as a share of the limit
RETURNED = 0.5  # deviations above the baseline, and the share of `least_rise`, that end an episode


@dataclass
class Detector:
    """Takes a series in order. It keeps only what the periods so far have shown.

    An episode opens at `limit` of evidence, if the level is `least_rise` up as well.
    """

    limit: float
    least_rise: float
    quiet: QuietPeriods = field(default_factory=QuietPeriods)
    # Periods that have added evidence. They join the baseline only if it comes to nothing, so
    # that the baseline does not follow a slow rise.
    suspect: list[tuple[PeriodLevel, bool]] = field(default_factory=list)
    evidence: float = 0.0
    last: PeriodLevel | None = None  # that counted
    window: list[PeriodLevel] = field(default_factory=list)  # the periods of the last week
    in_episode: bool = False

    def add(self, point: PeriodLevel, luck: float = 0.0) -> Baseline | None:
        """Returns the baseline that it was judged against. No excess within `luck` counts.

        Any period may open an episode, but a new one only adds lasting evidence once in a stride.
        """
        self.window = [one for one in self.window if point.period - one.period < WINDOW] + [point]
        point, last = self.smoothed, self.last
        counts = not last or point.period - last.period >= STRIDE
        baseline = None if self.quiet.periods_needed else self.quiet.baseline()
        follows, evidence = not self.in_episode, self.evidence
        if baseline and last:
            lowest = baseline.level - DEEPEST_FALL * baseline.deviation
            point = PeriodLevel(point.period, max(point.level, lowest))
            excess = point.level - baseline.level
            before = 0.0 if last in baseline.odd else last.level - baseline.level
            is_up = excess > max(
                RETURNED * baseline.deviation, math.log1p(RETURNED * self.least_rise)
            )
            if self.in_episode:
                self.in_episode = is_up
            else:
                news = (excess - CARRY_OVER * before) / baseline.deviation
                evidence = min(max(evidence + news - SLACK * self.limit, 0), self.limit)
                least = max(math.log1p(self.least_rise), luck)
                self.in_episode = is_up and evidence >= self.limit and excess >= least
        if self.in_episode:
            self.last, self.evidence = point, 0.0
            self.suspect.clear()
        elif counts or not follows:
            self.last, self.evidence = point, evidence
            self.suspect.append((point, follows))
            while self.suspect and not self.evidence:
                self.quiet.add(*self.suspect.pop(0))
        return baseline

    @property
    def smoothed(self) -> PeriodLevel:
        return PeriodLevel(self.window[-1].period, fmean(one.level for one in self.window))

    @property
    def periods_needed(self) -> int:
        """Further ones, at the present pace, of which the last is the first to be judged."""
        assert self.last
        first, now, strides = (
            self.window[0].period,
            self.window[-1].period,
            self.quiet.periods_needed,
        )
        if first == now or not strides:
            return strides + 1
        wait = self.last.period + strides * STRIDE - now
        return math.ceil(wait / (now - first) * (len(self.window) - 1)) + 1

    def accept_level(self) -> None:
        """The last period starts a new baseline. How much the market varies is still known."""
        assert self.last
        self.quiet.clear()
        self.quiet.add(self.last, follows=False)
        self.in_episode = False
