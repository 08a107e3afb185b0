import pytest

from riskgap.monitoring.jumps import ShareReading, moves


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
    periods = [{} if ratio is None else {"settings": ShareReading(ratio)} for ratio in ratios]
    assert moves(periods)[-1] == pytest.approx(expected)


def test_periods_are_compared_under_the_settings_that_they_share():
    periods = [{"short": 0.3}, {"short": 0.35, "long": 0.5}, {"long": 0.52}]
    periods = [{key: ShareReading(ratio) for key, ratio in one.items()} for one in periods]
    assert moves(periods)[-1] == pytest.approx((0.02, 2))


@pytest.mark.parametrize(
    ("ratio", "head_start", "change"),
    [(0.6, 0.2, 0), (0.55, 0.2, 0), (0.7, 0.2, 0.1), (0.4, 0.2, -0.1), (0.6, 0, 0.1)],
)
def test_a_head_start_can_only_explain_a_rise(ratio, head_start, change):
    periods = [{"": ShareReading(0.5, 0.1)}, {"": ShareReading(ratio, head_start)}]
    assert moves(periods)[-1].change == pytest.approx(change)
