"""The pages show the alerts of `status`, and whatever keeps a figure from being current."""

import asyncio
import json
from datetime import date

import httpx
from fastapi import FastAPI

from riskgap.daemon.page_routes import page_routes
from riskgap.daemon.state import DaemonState
from riskgap.daemon.workload import Workload
from riskgap.storage.queries.watch import NO_DAEMON, Health
from tests.support.browser import Page, follow, visit
from tests.support.markets import Q1, Q2, Q3, Q4
from tests.support.solvers import finds_by_input

SETTINGS = {"solve": finds_by_input, "overdue_days": 99_999}


def test_through_a_year_of_events_the_pages_and_status_agree(store, cli):
    def shown(*words):
        alerts = json.loads(cli("status", "--json").out)["alerts"]
        page, overview = visit(store), visit(store, "overview")
        for one in (page, overview):
            assert sorted(one.values("data-alert")) == sorted(alert["name"] for alert in alerts)
            assert all(alert["text"] in one.text for alert in alerts)
            assert ("No alert" in one.text) == (not alerts)
        assert [part for part in words if part not in page.text] == []
        return {alert["name"].removeprefix("Riskgap") for alert in alerts}

    def settled(*words):
        store.settle(**SETTINGS)
        return shown(*words)

    store.report(Q1, 0.2)
    assert settled() == set()
    store.report(Q2, 0.3)
    assert shown("Changed reports wait to be measured, for 2024-06-30") == set()
    store.sql("UPDATE riskgap.report_change SET changed_at = now() - interval '1 hour'")
    assert shown() == {"ReportsWaiting"}
    assert settled() == {"GapRatioJumped"}
    store.report(Q3, 0.9, lenders="ABC")
    assert "PeriodIncomplete" not in settled("5 banks outstanding for 2024-09-30: D, E, F, G, H.")
    assert "A later period, 2024-09-30, cannot be used" in visit(store, "stress").text
    store.report(Q3, 0.9)
    assert {"GapRatioCritical", "GapRatioWarning"} < settled()
    assert not visit(store, period=Q1).values("data-alert")
    earlier = visit(store, period=Q1).text
    assert "present figures, and its alerts, are those of 2024-09-30" in earlier
    assert "avoidable share is within the warning threshold of 50%" in earlier
    store.sql("UPDATE riskgap.bank_report SET period = %s WHERE period = %s", date(2162, 3, 31), Q3)
    assert {"ReportsVanished", "PeriodInFuture"} < settled("2162-03-31 Future", "09-30 Vanished")
    store.sql("DELETE FROM riskgap.lease")
    shown(NO_DAEMON)

    cli("retire", "--market", "default", "--reason", "wound up")
    assert "is retired" in visit(store).text
    assert "wound up" in visit(store).text
    assert visit(store).values("data-alert") == []


def test_the_overview_has_every_market_the_worst_first(store, cli, tmp_path):
    for name, ratio in {"=calm": 0.1, "closed": 0.9, "high": 0.6, "top": 0.8, "up": 0.65}.items():
        store.report(Q4, ratio, name=name)
    store.sql("INSERT INTO riskgap.exposure VALUES ('broken', %s, 'A', 'B', 1)", Q4)
    store.settle(**SETTINGS)
    cli("retire", "--market", "closed")
    store.report(Q4, name="new")

    order = ["top", "up", "high", "broken", "new", "=calm", "closed"]
    overview = visit(store)
    assert overview.values("data-market") == order
    assert "4 of 7 markets need attention" in overview.text
    assert all(follow(store, link).status == 200 for link in overview.values("href", "a"))
    rows = visit(store, "overview", format="csv").rows
    assert [row["market"] for row in rows] == [name.replace("=", "'=") for name in order]
    assert (rows[0]["standing"], float(rows[0]["gap_ratio"])) == (
        "critical",
        store.status("top").gap_ratio,
    )
    assert "This market has no figures" in visit(store, market="new").text
    for market in ("new", "broken"):
        for page in ("bank", "network", "stress", "what-if"):
            assert visit(store, page, market=market).status == 404

    for link in ("overview", "./?market=%3Dcalm"):
        page = follow(store, link, Health(write_failure="the disk is full"))
        assert page.values("data-alert").count("RiskgapStoreNotWritable") == 1
        assert "No alert" not in page.text

    cli("rename", "top", "summit")
    assert "summit · 2024-12-31" in visit(store, "bank", market="top", bank="A").text
    assert (
        visit(store, market="none\0").status,
        visit(store, market="up", period="soon").status,
    ) == (404, 400)


def test_without_the_store_the_overview_comes_from_memory_and_says_so(store):
    store.report(Q4, 0.1)
    store.settle(**SETTINGS)
    state, app = DaemonState(markets={"default": store.status()}), FastAPI()
    app.include_router(page_routes(state, Workload(store.url)))

    def get(path):
        client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
        response = asyncio.run(client.get(path))
        return Page(response.text, response.status_code)

    overview, bank = get("/"), get("/bank?bank=A")
    assert (overview.status, bank.status) == (503, 503)
    assert "10.0% avoidable" in overview.text
    assert "may be out of date: the database is out of reach" in overview.text
    assert "No alert" not in overview.text
    assert "database is out of reach" in bank.text
