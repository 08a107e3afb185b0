import math

import pytest

from riskgap.monitoring.head_starts import head_starts
from riskgap.monitoring.jumps import Reading, moves
from riskgap.monitoring.periods import RecordedSolve
from tests.support.histories import day, period_of


@pytest.mark.parametrize(
    ("ratios", "expected"),
    [
        ([0.3], (None, None)),
        ([0.3, 0.4, 0.5, 0.6], (0.1, 3)),
        ([0.3, 0.5, 0.4, 0.6], (0.2, 1)),
        ([0.3, 0.4, 0.401], (0.001, 0)),
        ([0.3, None, 0.5, 0.6], (0.1, 1)),
        ([0.3, 0.4, None], (None, None)),
    ],
)
def test_change_and_run_of_rises(ratios, expected):
    periods = [{} if ratio is None else {"settings": Reading(ratio)} for ratio in ratios]
    assert moves(periods)[-1] == pytest.approx(expected)


def test_periods_are_compared_under_the_settings_that_they_share():
    periods = [{"short": 0.3}, {"short": 0.35, "long": 0.5}, {"long": 0.52}]
    periods = [{key: Reading(ratio) for key, ratio in one.items()} for one in periods]
    assert moves(periods)[-1] == pytest.approx((0.02, 2))


@pytest.mark.parametrize(
    ("ratio", "head_start", "change"),
    [(0.6, 0.2, 0), (0.55, 0.2, 0), (0.7, 0.2, 0.1), (0.4, 0.2, -0.1), (0.6, 0, 0.1)],
)
def test_a_head_start_can_only_explain_a_rise(ratio, head_start, change):
    periods = [{"": Reading(0.5, 0.1)}, {"": Reading(ratio, head_start)}]
    assert moves(periods)[-1].change == pytest.approx(change)


def test_a_head_start_is_handed_down_and_only_improving_adds_to_it():
    line = [(0.5, None, None), (0.6, 1, 1), (0.3, 2, None), (0.35, 3, 3), (0.9, None, None)]
    line.append((0.7, 5, 3))  # the fifth has mended the third
    found = head_starts(
        RecordedSolve(period_of(day(0), 1, 1 - ratio).solve, number, *place, void=False)
        for number, (ratio, *place) in enumerate(line, start=1)
    ).values()
    assert [one.gap_ratio for one in found] == pytest.approx([0, 0.1, 0.1, 0.15, 0, 0])
    assert [one.benchmark for one in found] == pytest.approx([0, *[math.log(1.25)] * 3, 0, 0])
