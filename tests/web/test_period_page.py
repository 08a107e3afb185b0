"""The single file and a bundle's page."""

import json
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskgap.web.markup.plot import Plot, Point, date_axis, number_axis
from tests.support.browser import Page
from tests.support.markets import Q1, Q2, Q3, Q4
from tests.support.solvers import finds_by_input


def test_the_file_has_the_alerts_of_status_and_a_bundle_claims_none(store, cli, tmp_path):
    store.report(Q3, 0.2)
    store.report(Q4, 0.4)
    store.settle(solve=finds_by_input, overdue_days=99_999)
    cli("report", "--periods", 1)
    page = Page((tmp_path / "report.html").read_text())
    alerts = [alert["name"] for alert in json.loads(cli("status", "--json").out)["alerts"]]
    assert page.values("data-alert") == alerts == ["RiskgapGapRatioJumped"]
    assert "when this file was written" in page.text
    assert [link for link in page.values("href") if not link.startswith(("#", "data:"))] == []

    cli("export", "--out", "bundle")
    bundled = Page((tmp_path / "bundle/report.html").read_text())
    assert "within the warning threshold of 50%" in bundled.text
    assert "does not show the market's alerts" in bundled.text
    assert "No alert" not in page.text + bundled.text


@pytest.mark.parametrize(
    ("periods", "lacking", "deleted", "since"),
    [
        ([Q2, Q3, Q4], Q3, None, Q2),
        ([Q2, Q3, Q4], Q4, None, None),
        ([Q1, Q2, Q4], None, Q2, None),
        ([date(2015, 12, 31), Q4], None, None, None),
    ],
)
def test_only_periods_that_the_alerts_compare_are_compared(
    store, cli, tmp_path, periods, lacking, deleted, since
):
    for period in periods:
        store.report(period, lenders="AB" if period == lacking else None)
    store.settle(solve=finds_by_input)
    if deleted:
        store.delete(deleted)
        store.settle(solve=finds_by_input)
    cli("report", "--period", Q4, "--periods", 1)
    text = Page((tmp_path / "report.html").read_text()).text
    assert f"Since {since}, DebtRank went" in text if since else "DebtRank went" not in text


@given(st.lists(st.floats(-1e100, 1e100), max_size=5), st.lists(st.dates(), min_size=1))
def test_every_value_lies_on_its_axis(values, days):
    up, across = number_axis(values), date_axis(days)
    assert all(0 <= up.share(value) <= 100 for value in values)
    assert all(0 <= across.share(day.toordinal()) <= 100 for day in days)
    assert 2 <= len({label for _, label in up.ticks}) == len(up.ticks) <= 8
    assert len(across.ticks) <= 9


def test_years_of_days_are_drawn_with_few_points_and_no_spike_is_lost():
    points = [Point(day, {1234: 9, 2001: 0}.get(day, 4 + day % 2), "") for day in range(2600)]
    drawn = Plot(number_axis([2600]), number_axis([10]), []).path(points).split()
    assert len(drawn) < 510
    assert {"10.0", "100.0"} < {place.partition(",")[2] for place in drawn}
