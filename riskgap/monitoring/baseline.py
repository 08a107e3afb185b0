"""A signal's usual level and deviation, which one or two odd periods do not move."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from operator import attrgetter
from typing import NamedTuple

LEAST_HISTORY = 6  # periods before the first that is judged
# The baseline is the quiet periods of the last four years, and at least so many if there are.
BASELINE_SPAN, BASELINE_PERIODS = timedelta(days=1440), 16
STEPS = 24  # from one period to the next, that go into the deviation
VARIANCE_PER_STEP = 1.25  # over a step's mean square, where successive levels correlate by 0.6
LEAST_DEVIATION = 0.02  # the search alone can move a benchmark by about half of that
# So many periods may be left out, if they lie so many deviations from the rest.
MOST_ODD, ODD = 2, 2.25
FEWEST_USUAL = 4  # periods, from which an odd one can be told


class PeriodLevel(NamedTuple):
    period: date
    level: float  # the logarithm of the signal's figure


class Baseline(NamedTuple):
    level: float
    deviation: float  # of a new period from `level`, with the doubt in both estimates
    periods: int
    odd: Collection[PeriodLevel]  # those of them that count for nothing


@dataclass
class QuietPeriods:
    """The periods outside any episode, oldest first."""

    points: list[PeriodLevel] = field(default_factory=list)
    # Each with whether it follows the one before, with no episode between them.
    recent: list[tuple[PeriodLevel, bool]] = field(default_factory=list)
    # Out of the baseline, but not yet its steps.
    once_odd: set[PeriodLevel] = field(default_factory=set)
    periods_needed: int = LEAST_HISTORY

    def add(self, point: PeriodLevel, follows: bool) -> None:
        self.points.append(point)
        self.recent = [*self.recent[-STEPS:], (point, follows)]
        self.periods_needed = max(self.periods_needed - 1, 0)
        oldest = point.period - BASELINE_SPAN
        while len(self.points) > BASELINE_PERIODS and self.points[0].period < oldest:
            if len(self.points) <= STEPS + 1 and self.points[0] in self.baseline().odd:
                self.once_odd.add(self.points[0])
            del self.points[0]
        self.once_odd &= {point for point, _ in self.recent}

    def clear(self) -> None:
        """The level is forgotten. The steps still tell how much the market varies."""
        self.once_odd.update(self.baseline().odd)
        self.points = []

    def baseline(self) -> Baseline:
        """Two odd periods could hide each other, so both are tested against the rest at once."""
        rest = sorted(self.points, key=attrgetter("level"))
        middle = rest[len(rest) // 2].level
        ends = {*rest[:MOST_ODD], *rest[-MOST_ODD:]}
        farthest = sorted(ends, key=lambda one: (-abs(one.level - middle), one.period))
        for count in range(min(MOST_ODD, len(rest) - FEWEST_USUAL), 0, -1):
            found = self._without(farthest[:count])
            if all(abs(one.level - found.level) > ODD * found.deviation for one in found.odd):
                return found
        return self._without(())

    def _without(self, odd: Collection[PeriodLevel]) -> Baseline:
        usual = [one.level for one in self.points if one not in odd]
        count, level = len(usual), math.fsum(usual) / len(usual)
        spread = math.fsum((one - level) ** 2 for one in usual)
        # A short baseline shows less spread than the market has, and steps mend that. They also
        # outlast an acknowledgement. A long one knows better how far small steps can lead.
        steps = self._squared_steps(self.once_odd.union(odd)) or [LEAST_DEVIATION**2]
        deviation = math.sqrt((spread + VARIANCE_PER_STEP * sum(steps)) / (count - 1 + len(steps)))
        doubt = math.sqrt(1 + 1 / count + 3 / len(steps))
        return Baseline(level, max(deviation, LEAST_DEVIATION) * doubt, len(self.points), odd)

    def _squared_steps(self, odd: Collection[PeriodLevel]) -> list[float]:
        """A step passes over an odd period."""
        steps, before = [], None
        for point, follows in self.recent:
            before = before if follows else None
            if point not in odd:
                if before is not None:
                    steps.append((point.level - before) ** 2)
                before = point.level
        return steps
