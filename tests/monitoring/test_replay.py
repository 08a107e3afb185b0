import pytest
from pydantic import TypeAdapter

from riskgap.config import Thresholds, market_settings
from riskgap.monitoring.periods import Period
from riskgap.monitoring.replay import alerts_by_period
from tests.support.histories import history_of

PERIODS = history_of([1.5] * 6 + [1.53, 1.56, 4.0, 4.0])
LASTING = {"Diverging", "RiskElevated", "GapRatioCritical", "GapRatioWarning"}
AT_THE_JUMP = LASTING | {"GapRatioJumped", "GapRatioRising"}


def names(thresholds, periods=PERIODS):
    found = alerts_by_period(periods, thresholds).values()
    return [{alert.name.removeprefix("Riskgap") for alert in alerts} for alerts in found]


def test_each_period_has_the_alerts_of_its_time_also_from_saved_figures():
    codec = TypeAdapter(list[Period])
    saved = codec.validate_json(codec.dump_json(PERIODS))
    assert names(Thresholds()) == names(Thresholds(), saved) == [set()] * 8 + [AT_THE_JUMP, LASTING]


@pytest.mark.parametrize(
    ("setting", "alert"),
    [
        ("warning", "GapRatioWarning"),
        ("critical", "GapRatioCritical"),
        ("rise", "GapRatioJumped"),
        ("rising_periods", "GapRatioRising"),
    ],
)
def test_none_switches_off_one_alert(setting, alert):
    assert names(market_settings({setting: "none"}).thresholds)[8] == AT_THE_JUMP - {alert}
