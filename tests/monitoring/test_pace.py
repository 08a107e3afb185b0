"""A daily market needs no tuning."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from riskgap.config import Thresholds
from riskgap.intake.simulation import weekdays
from riskgap.monitoring import pace
from riskgap.monitoring.judging import judge
from riskgap.monitoring.replay import alerts_by_period
from tests.support.histories import period_of, wandering

DAYS = weekdays(260, date(2025, 12, 31))


def year(seed, rise=1.0):
    """Habits that last for months, and each day's own luck."""
    risks = wandering(260, seed, 0.03, 0.99) * wandering(260, seed + 100, 0.035, 0.3) / 2
    risks[200:] *= rise
    return [period_of(day, float(risk)) for day, risk in zip(DAYS, risks, strict=True)]


def test_steady_days_seldom_open_an_episode_and_a_lasting_rise_does():
    steady, risen = (
        [judge(year(seed, rise), Thresholds())["risk"] for seed in range(30)] for rise in (1, 1.25)
    )
    assert sum(len(one.episodes) for one in steady) <= 10
    found = [one.status.episode and one.status.episode.since <= DAYS[230] for one in risen]
    assert np.mean([*map(bool, found)]) >= 0.9


def test_the_days_still_needed_are_told_at_the_present_pace():
    verdicts = judge(year(0), Thresholds())["risk"].verdicts
    first = next(place for place, one in enumerate(verdicts) if one.rise is not None)
    assert verdicts[20].periods_needed == pytest.approx(first - 20, rel=0.5)


def test_no_other_alert_comes_and_goes_by_the_day():
    held = alerts_by_period(year(1), Thresholds(warning=0.52))
    by_day = [{one.name for one in alerts} for _, alerts in sorted(held.items())]
    raised = sum(len(later - earlier) for earlier, later in pairwise(by_day))
    assert 1 <= raised <= 4


@pytest.mark.parametrize(("step", "allowed"), [(1, 6), (7, 22), (91, 150)])
def test_a_feed_is_overdue_after_three_of_its_own_periods(step, allowed):
    days = [date(2025, 1, 10) - timedelta(step * n) for n in range(4)][::-1]
    assert pace.for_lateness(Thresholds(), days).overdue_days == allowed
    assert pace.for_lateness(Thresholds(overdue_days=40), days).overdue_days == 40
