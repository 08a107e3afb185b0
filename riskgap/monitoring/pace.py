"""Suiting the alerts to how often a market reports, so that a daily one needs no tuning."""

import statistics
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from riskgap.config import Thresholds
from riskgap.monitoring.comparison import comparable, is_complete
from riskgap.monitoring.periods import Period

RECENT = timedelta(days=27)  # which holds one period of a monthly market, and many of a daily one
MISSED_PERIODS = 3  # after which a feed has stopped, and is not just on holiday
STEPS = 3  # between the newest periods, which tell the pace
JUMP = 8  # times the median of the recent changes, which is over five deviations


def recent_shares(periods: Sequence[Period]) -> list[float]:
    """The avoidable shares of the last period and of those just before it, oldest first."""
    recent = [one for one in periods if periods[-1].period - one.period < RECENT]
    solves = (one.solve for one in comparable(recent) if is_complete(one) and one.has_complete_gap)
    return [one.avoidable_share for one in solves if one and one.avoidable_share is not None]


def for_trends(thresholds: Thresholds, shares: Sequence[float]) -> Thresholds:
    """From day to day, a few rises in a row mean nothing, and a jump must stand out."""
    if len(shares) < 3:
        return thresholds
    usual = statistics.median(abs(later - earlier) for earlier, later in pairwise(shares))
    rise = thresholds.rise and max(thresholds.rise, round(JUMP * usual, 3))
    return thresholds.model_copy(update={"rise": rise, "rising_periods": None})


def for_lateness(thresholds: Thresholds, days: Sequence[date]) -> Thresholds:
    """`days` are the newest periods. An `overdue_days` that the user chose stands."""
    usual = Thresholds().overdue_days
    if usual is None or thresholds.overdue_days != usual or len(days) <= STEPS:
        return thresholds
    step = statistics.median_low(np.busday_count(days[-STEPS - 1 : -1], days[-STEPS:]).tolist())
    missed = np.busday_offset(days[-1], MISSED_PERIODS * max(step, 1), roll="backward")
    allowed = (date.fromisoformat(str(missed)) - days[-1]).days + 1
    return thresholds.model_copy(update={"overdue_days": min(usual, allowed)})
