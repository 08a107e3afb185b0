"""The evidence that an episode needs, for about one false episode in so many periods."""

import math
from bisect import bisect
from datetime import date, timedelta

import numpy as np

from riskgap.monitoring.baseline import LEAST_HISTORY, PeriodLevel
from riskgap.monitoring.detector import Detector

# The simulated markets. A correlation between periods makes false episodes more frequent.
CORRELATION, PERIODS, QUARTER = 0.7, 40, timedelta(days=91)
# Each limit with its periods per false episode, as `python -m benchmarks.calibration` prints them.
TABLE = (
    (0.0, 8.0),
    (0.5, 8.6),
    (1.0, 13.0),
    (1.25, 17.0),
    (1.5, 22.8),
    (1.75, 31.7),
    (2.0, 44.2),
    (2.5, 84.1),
    (3.0, 172.8),
    (4.0, 453.0),
    (5.0, 840.5),
)


def limit_for(false_alarm_periods: float) -> float:
    """Linear in the logarithm of the periods, between the table's rows and beyond its last."""
    above = bisect([periods for _, periods in TABLE], false_alarm_periods)
    above = min(max(above, 1), len(TABLE) - 1)
    (low, fewer), (high, more) = TABLE[above - 1], TABLE[above]
    share = math.log(false_alarm_periods / fewer) / math.log(more / fewer)
    return max(low + share * (high - low), 0.0)


def periods_per_false_episode(
    limit: float,
    markets: int,
    seed: int = 0,
    correlation: float = CORRELATION,
    periods: int = PERIODS,
    interval: timedelta = QUARTER,
) -> float:
    """In simulated markets where nothing happens, and so lively that `least_rise` is no hurdle."""
    levels = np.random.default_rng(seed).normal(size=(periods, markets))
    for period in range(1, periods):
        levels[period] *= math.sqrt(1 - correlation**2)
        levels[period] += correlation * levels[period - 1]
    days = [date(2000, 1, 1) + number * interval for number in range(periods)]
    episodes = 0
    for series in levels.T.tolist():
        detector = Detector(limit, least_rise=0)
        for point in map(PeriodLevel, days, series):
            was_quiet = not detector.in_episode
            detector.add(point)
            episodes += was_quiet and detector.in_episode
    return markets * (periods - LEAST_HISTORY) / episodes if episodes else math.inf
