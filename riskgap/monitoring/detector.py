"""Whether a series has risen above its own past. docs/explanation/episodes.md explains the rule.

It is a one-sided cumulative sum (CUSUM) against a baseline of quiet periods. After any change here
or in `baseline.py`, raise the version, run `python -m benchmarks.calibration`, and renew the table
in `calibration.py`.
"""

import math
from dataclasses import dataclass, field

from riskgap.monitoring.baseline import Baseline, Point, QuietPeriods

DETECTOR_VERSION = 2  # `verify` can repeat only this one's verdicts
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
    suspect: list[tuple[Point, bool]] = field(default_factory=list)
    evidence: float = 0.0
    last: Point | None = None
    in_episode: bool = False

    def add(self, point: Point, luck: float = 0.0) -> Baseline | None:
        """Returns the baseline that it was judged against. No excess within `luck` counts."""
        baseline = None if self.quiet.periods_needed else self.quiet.baseline()
        if baseline:
            lowest = baseline.level - DEEPEST_FALL * baseline.deviation
            point = Point(point.period, max(point.level, lowest))
        last, self.last, follows = self.last, point, not self.in_episode
        if baseline and last:
            excess = point.level - baseline.level
            before = 0.0 if last in baseline.odd else last.level - baseline.level
            is_up = excess > max(
                RETURNED * baseline.deviation, math.log1p(RETURNED * self.least_rise)
            )
            if self.in_episode:
                self.in_episode = is_up
            else:
                news = (excess - CARRY_OVER * before) / baseline.deviation
                evidence = self.evidence + news - SLACK * self.limit
                self.evidence = min(max(evidence, 0), self.limit)
                least = max(math.log1p(self.least_rise), luck)
                is_high = self.evidence >= self.limit and excess >= least
                self.in_episode = is_up and is_high
        if self.in_episode:
            self.evidence = 0.0
            self.suspect.clear()
        else:
            self.suspect.append((point, follows))
            while self.suspect and not self.evidence:
                self.quiet.add(*self.suspect.pop(0))
        return baseline

    def accept_level(self) -> None:
        """The last period starts a new baseline. How much the market varies is still known."""
        assert self.last
        self.quiet.clear()
        self.quiet.add(self.last, follows=False)
        self.in_episode = False
