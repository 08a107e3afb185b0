"""What release 0.3.0 stored under its rule for benchmarks, in this release."""

import json
import shutil

import pytest

from tests.support.releases import Release, rows

RELEASE = Release("0.3.0")
SETTINGS = {"work_limit": 0.1, "warning": 0.41, "critical": 0.7, "within_limits": True}  # as then


@pytest.fixture
def release():
    return RELEASE


def test_the_level_follows_the_peak_at_once_and_no_crossing_is_recorded_for_that(old, cli):
    assert old.status("dusted").gap_ratio < SETTINGS["critical"]
    assert (old.status("dusted").level, old.status("extended").level) == ("critical", "warning")
    crossings = rows(old, "crossing")
    old.settle(**SETTINGS)
    assert old.sql("SELECT DISTINCT method_version FROM riskgap.period_history") == [(3,)]
    assert "GapRatioCritical" in old.alerts("dusted")
    assert rows(old, "crossing") == crossings
    assert [one.event for one in old.history().episode_events] == ["raised"]
    assert "RiskElevated" in old.alerts()
    cli("verify", "--all")


def test_its_network_of_least_peak_can_still_be_shown_and_tested(old, cli, status_text):
    assert "is 1.352, and could be 1.327" in status_text()
    cli("stress", "--market", "default", "--network", "least_peak", "--fail", "SIM1")
    cli("report", "--market", "default")


def test_the_bundle_of_a_search_with_no_result_verifies(cli):
    cli("verify", RELEASE.folder / "no_result")


def test_its_backtest_can_be_judged_again(cli, tmp_path):
    folder = shutil.copytree(RELEASE.folder / "backtest", tmp_path / "backtest")
    written = json.loads((folder / "backtest.json").read_text())
    for _ in range(2):
        again = json.loads(cli("backtest", "--from", folder, "--out", folder, "--json").out)
        assert again["settings"]["options"] == written["settings"]["options"]
        (then,), (now,) = written["periods"], again["periods"]
        assert now["peak_gap_ratio"] == then["peak_gap_ratio"]
        assert now["alerts"] == ["RiskgapGapRatioCritical", "RiskgapGapRatioWarning"]
