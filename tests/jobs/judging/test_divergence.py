import pytest

from riskgap.jobs.judging.divergence import divergence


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
    periods = [{} if ratio is None else {"settings": ratio} for ratio in ratios]
    assert divergence(periods) == pytest.approx(expected)


def test_periods_are_compared_under_the_settings_that_they_share():
    periods = [{"short": 0.3}, {"short": 0.35, "long": 0.5}, {"long": 0.52}]
    assert divergence(periods) == pytest.approx((0.02, 2))
