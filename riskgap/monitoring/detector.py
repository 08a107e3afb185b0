"""Whether a series has risen above its own past. docs/explanation/episodes.md explains the rule.

It is a one-sided cumulative sum (CUSUM) against a baseline of quiet periods. After any change here
or in `baseline.py`, raise the version, run `python -m benchmarks.calibration`, and renew the table
in `calibration.py`.
"""

import math

from riskgap.monitoring.baseline import Baseline, Point, QuietPeriods

DETECTOR_VERSION = 2  # `verify` can repeat only this one's verdicts
DEEPEST_FALL = 3  # deviations that count, or a lasting fall would blunt the test for years
CARRY_OVER = 0.5  # the share of the last period's excess that is no news in this one
SLACK = 0.4  # the excess that adds no evidence, in deviations, as a share of the limit
RETURNED = 0.5  # deviations above the baseline, and the share of `least_rise`, that end an episode


class Detector:
    """Takes a series in order. It keeps only what the periods so far have shown."""

    def __init__(self, limit: float, least_rise: float) -> None:
        """An episode opens at `limit` of evidence, if the level is `least_rise` up as well."""
        self._limit, self._least_excess = limit, math.log1p(least_rise)
        self._returned_excess = math.log1p(RETURNED * least_rise)
        self.quiet = QuietPeriods()
        # Periods that have added evidence. They join the baseline only if it comes to nothing, so
        # that the baseline does not follow a slow rise.
        self._suspect: list[tuple[Point, bool]] = []
        self._evidence = 0.0
        self._last: Point | None = None
        self.in_episode = False

    def add(self, point: Point, luck: float = 0.0) -> Baseline | None:
        """Returns the baseline that it was judged against. No excess within `luck` counts."""
        baseline = None if self.quiet.periods_needed else self.quiet.baseline()
        if baseline:
            lowest = baseline.level - DEEPEST_FALL * baseline.deviation
            point = Point(point.period, max(point.level, lowest))
        last, self._last, follows = self._last, point, not self.in_episode
        if baseline and last:
            excess = point.level - baseline.level
            before = 0.0 if last in baseline.odd else last.level - baseline.level
            is_up = excess > max(RETURNED * baseline.deviation, self._returned_excess)
            if self.in_episode:
                self.in_episode = is_up
            else:
                news = (excess - CARRY_OVER * before) / baseline.deviation
                evidence = self._evidence + news - SLACK * self._limit
                self._evidence = min(max(evidence, 0), self._limit)
                is_high = self._evidence >= self._limit and excess >= max(self._least_excess, luck)
                self.in_episode = is_up and is_high
        if self.in_episode:
            self._evidence = 0.0
            self._suspect.clear()
        else:
            self._suspect.append((point, follows))
            while self._suspect and not self._evidence:
                self.quiet.add(*self._suspect.pop(0))
        return baseline

    def accept_level(self) -> None:
        """The last period starts a new baseline. How much the market varies is still known."""
        assert self._last
        self.quiet.clear()
        self.quiet.add(self._last, follows=False)
        self.in_episode = False
