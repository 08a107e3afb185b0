"""The shipped rules and dashboards against real Prometheus, Alertmanager and PostgreSQL."""

import json
import re
import subprocess
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest
import yaml

from deploy.grafana.build import documents
from riskgap.config import load_settings
from riskgap.jobs.common.child import TaskError
from riskgap.jobs.mirroring import Mirror
from riskgap.monitoring.alerts import DELAYS
from tests.support.browser import Page
from tests.support.markets import Q1, Q2, Q3, Q4, random_market
from tests.support.solvers import finds_by_input, finds_ratios, finds_rings, rings
from tests.support.store import Store
from tests.support.tools import ROOT, free_port, program, until

FOLDER = ROOT / "deploy/prometheus"
RULES = [
    rule
    for g in yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"]
    for rule in g["rules"]
    if "alert" in rule
]
MARKET = random_market(0, size=8)
CALM = replace(MARKET, equity=40 * MARKET.equity)
TOKEN = "token-for-prometheus"
BASELINE = [date(2024, month, 1) for month in range(3, 9)]
TROUBLED = """
overdue_days = 99_999
[markets.high]
overdue_days = 1
[markets.limited]
within_limits = true
[markets.muted]
warning = "none"
critical = "none"
rise = "none"
rising_periods = "none"
overdue_days = "none"
[markets.stressed.scenarios]
severe = {shock = 0.5}
typo = {fail = "nobody"}
[markets.copied.warehouse]
url = "host=/nowhere"
banks_query = "SELECT 1"
"""


@pytest.fixture
def serve(tmp_path):
    """Starts a program on a free loopback port, with a config, and returns its address."""
    with ExitStack() as stack:

        def start(names, config, *flags):
            address, path = f"127.0.0.1:{free_port()}", tmp_path / f"{names[-1]}.yml"
            path.write_text(yaml.safe_dump(config))
            log = stack.enter_context(path.with_suffix(".log").open("wb"))
            command = [program(*names), f"--config.file={path}", f"--web.listen-address={address}"]
            process = stack.enter_context(subprocess.Popen([*command, *flags], stderr=log))
            stack.callback(process.kill)
            return address

        yield start


@pytest.fixture
def webhook():
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.extend(
                json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"]
            )
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", received
        server.shutdown()


@dataclass
class Prometheus:
    address: str

    def query(self, expression):
        """None while it starts."""
        with suppress(httpx.TransportError, json.JSONDecodeError):
            return self._get("query", query=expression)["result"]

    def descriptions(self):
        return {alert["annotations"]["description"] for alert in self._get("alerts")["alerts"]}

    def _get(self, path, **params):
        url = f"http://{self.address}/api/v1/{path}"
        # Plain HTTP: loading the certificates for each request would only cost time.
        return httpx.get(url, params=params, trust_env=False, verify=False).json()["data"]


def prometheus_for(serve, tmp_path, daemons, alertmanagers=()):
    """The shipped config, with this test's addresses and a quicker pulse."""
    config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    (tmp_path / "token").write_text(daemons[0].token or TOKEN)
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(FOLDER / "rules.yml")]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": list(alertmanagers)}]
    config["scrape_configs"][0] |= {
        "authorization": {"credentials_file": str(tmp_path / "token")},
        "static_configs": [{"targets": [one.url.removeprefix("http://") for one in daemons]}],
    }
    config["scrape_configs"][1]["static_configs"] = [{"targets": list(alertmanagers)}]
    flags = f"--storage.tsdb.path={tmp_path}/series", "--rules.alert.resend-delay=1s"
    return Prometheus(serve(["prometheus"], config, *flags))


def alertmanager_for(serve, tmp_path, webhook):
    """The shipped config, with no waiting, and with every receiver at the test's webhook."""
    config = yaml.safe_load((FOLDER / "alertmanager.yml").read_text())
    config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    for receiver in config["receivers"]:
        receiver["webhook_configs"] = [{"url": webhook}]
    flags = f"--storage.path={tmp_path}/alerts", "--cluster.listen-address="
    return serve(["prometheus-alertmanager", "alertmanager"], config, *flags)


@pytest.mark.parametrize("command", ["check rules rules.yml", "test rules rules.test.yml"])
def test_promtool_accepts_the_rules(command):
    subprocess.run([program("promtool"), *command.split()], cwd=FOLDER, check=True)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_each_alert_has_its_texts_a_runbook_entry_and_a_firing_and_a_quiet_case(rule):
    name, tests = rule["alert"], yaml.safe_load((FOLDER / "rules.test.yml").read_text())["tests"]
    is_heartbeat = name == "RiskgapHeartbeat"
    assert rule["labels"]["severity"] in (("info",) if is_heartbeat else ("warning", "critical"))
    of_a_market = {"page"} if "riskgap:held" in rule["expr"] else set()
    assert set(rule["annotations"]) == {"summary", "description", "runbook", *of_a_market}
    if of_a_market:
        assert rule.get("for", "0m") == f"{DELAYS.get(name.removeprefix('Riskgap'), 0)}m"
    assert rule["annotations"]["runbook"] == f"docs/reference/alerts.md#{name.lower()}"
    assert f"\n### {name}\n" in (ROOT / "docs/reference/alerts.md").read_text()
    checks = [
        check for test in tests for check in test["alert_rule_test"] + test["promql_expr_test"]
    ]
    firing = [name in str(check) for check in checks if {"exp_alerts", "exp_samples"} & set(check)]
    assert any(firing)
    quiet = [check.get("alertname") == name and "exp_alerts" not in check for check in checks]
    assert any(quiet) != is_heartbeat


def test_people_get_episodes_critical_alerts_and_faults_but_no_other_threshold_warning():
    path = FOLDER / "alertmanager.yml"
    subprocess.run([program("amtool"), "check-config", path], check=True)

    def receivers(rule):
        labels = f"alertname={rule['alert']}", f"severity={rule['labels']['severity']}"
        command = [program("amtool"), "config", "routes", "test", f"--config.file={path}", *labels]
        return subprocess.check_output(command, text=True).strip()

    quiet = {f"RiskgapGapRatio{name}" for name in ("Warning", "Jumped", "Rising")}
    assert {rule["alert"]: receivers(rule) for rule in RULES} == {
        rule["alert"]: "quiet" if rule["alert"] in quiet else "supervisors" for rule in RULES
    }
    assert {"name": "quiet"} in yaml.safe_load(path.read_text())["receivers"]


def test_an_sql_write_reaches_a_webhook_once_and_its_correction_resolves_it(
    store, daemon, serve, webhook, tmp_path
):
    url, received = webhook
    alertmanager = alertmanager_for(serve, tmp_path, url)
    store.load(CALM)
    pair = [daemon(token=TOKEN, warning=0.1, critical=0.95, overdue_days=99_999) for _ in range(2)]
    query = prometheus_for(serve, tmp_path, pair, [alertmanager]).query
    until(lambda: len(query("riskgap_gap_ratio < 0.1") or ()) == 2)

    def told(status):
        ours = [a for a in received if a["labels"]["alertname"] == "RiskgapGapRatioWarning"]
        return [alert for alert in ours if alert["status"] == status]

    assert not told("firing")
    store.sql("UPDATE riskgap.exposure SET amount = amount * 64")
    assert until(lambda: told("firing"))[0]["labels"]["market"] == "default"
    until(lambda: len(query("riskgap_gap_ratio > 0.1") or ()) == 2)
    store.sql("UPDATE riskgap.exposure SET amount = amount / 64")
    until(lambda: told("resolved"))
    assert len(told("firing")) == 1
    assert [crossing.to_level for crossing in store.status().crossings] == ["warning", "ok"]

    store.sql("UPDATE riskgap.exposure SET amount = amount * 64")
    until(lambda: len(told("firing")) == 2)
    for one in pair:
        one.process.terminate()
    held = 'ALERTS{alertname="RiskgapGapRatioWarning", alertstate="firing"}'
    until(lambda: query('max(max_over_time(up{job="riskgap"}[3s])) == 0'))
    assert (len(query(held)), query("riskgap_gap_ratio"), len(told("resolved"))) == (1, [], 1)


def test_a_receiver_that_takes_no_messages_is_noticed_though_nothing_else_fires(
    store, daemon, serve, tmp_path
):
    class Refusing(BaseHTTPRequestHandler):
        def do_POST(self):
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Refusing) as receiver:
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{receiver.server_port}/"
        alertmanager = alertmanager_for(serve, tmp_path, url)
        query = prometheus_for(serve, tmp_path, [daemon()], [alertmanager]).query
        failing = 'ALERTS{alertname="RiskgapNotificationsFailing", alertstate="firing"}'
        until(
            lambda: query(f"{failing} and on () sum(alertmanager_notifications_failed_total) > 0")
        )
        receiver.shutdown()


def test_tiny_loans_neither_trip_nor_silence_any_alert(store, daemon, serve, tmp_path):
    tiny = 1e-7
    markets = {
        "tiny loans end": (rings(8, tiny=tiny), rings(8)),  # the gap ratio jumps
        "tiny loans hide a jump": (rings(4), rings(8, tiny=tiny)),  # the gap ratio falls
    }
    for name, (before, after) in markets.items():
        store.load(before, Q3, name)
        store.load(after, Q4, name)
    store.settle(solve=finds_rings(2))
    store.sql("DELETE FROM riskgap.lease")
    query = prometheus_for(serve, tmp_path, [daemon()]).query

    def firing(alert):
        found = query(f'ALERTS{{alertname="Riskgap{alert}", alertstate="firing"}}') or ()
        return [series["metric"]["market"] for series in found]

    assert sorted(until(lambda: firing("GapRatioCritical"))) == [*markets]
    assert until(lambda: firing("GapRatioJumped")) == ["tiny loans hide a jump"]
    assert [s["metric"]["market"] for s in query("riskgap_gap_ratio_change > 0.05")] == [
        "tiny loans end"
    ]


def test_status_the_page_and_prometheus_agree_on_every_alert(
    store, daemon, serve, cli, status_text, tmp_path
):
    (tmp_path / "riskgap.toml").write_text(TROUBLED)
    days = (Q1, Q2, Q3, Q4)
    for name, ratios in {
        "calm": (0.2, 0.2),
        "jumps & <b>": (0.2, 0.3),
        "rises": (0.2, 0.22, 0.24, 0.26),
        "high": (0.9,),
        "muted": (0.2, 0.3, 0.6, 0.9),
        **dict.fromkeys(("odd", "stale", "closed", "stressed", "waits"), (0.2, 0.2)),
        "fails": (0.2,),
    }.items():
        for day, ratio in zip(days, ratios, strict=False):
            store.report(day, ratio + (name == "fails") / 100, name=name)
    store.load(rings(8, tiny=1e-7), name="hidden")
    store.load(rings(8), name="limited")
    for day in (*BASELINE, Q4):
        store.report(day, 0.4 if day == Q4 else 0.2, banks=['"A"', "B\\", "<C>"], name="diverges")

    def solve(task, cancelled):
        market = task.measured.input.market
        if round(market.network.volume / 8, 2) == 0.21 or task.options.exposure_limit:
            raise TaskError("no luck")
        return (finds_rings(2) if "B00" in market.banks else finds_by_input)(task, cancelled)

    def settle():
        markets = load_settings().markets
        store.settle(
            solve=solve, overdue_days=99_999, daemon={"markets": markets, "solve_attempts": 1}
        )

    settle()
    store.delete(Q1, name="odd")
    store.report(Q3, 0.2, lenders="AB", name="odd")
    store.report(Q4, 0.2, lenders="AB", name="odd")  # so Q3 has been awaited for a whole quarter
    store.report(date(2162, 3, 31), name="odd")
    store.sql("INSERT INTO riskgap.exposure VALUES ('odd', '2023-12-31', 'A', 'B', 1)")
    store.report(Q3, 0.21, name="stale")
    store.delete(Q2, name="closed")
    cli("retire", "--market", "closed")
    Mirror(store.lease()).poll("copied", load_settings().market("copied"))
    settle()
    store.report(Q3, name="waits")
    store.sql("UPDATE riskgap.report_change SET changed_at = now() - interval '1 hour'")
    running = daemon()  # a standby, so that nothing moves
    prometheus = prometheus_for(serve, tmp_path, [running])
    query = prometheus.query

    def keys(alerts, name):
        return {(a[name], a["market"], a.get("bank"), a.get("scenario")) for a in alerts}

    stated = json.loads(cli("status", "--json").out)["alerts"]
    of_markets = {rule["alert"] for rule in RULES if "riskgap:held" in rule["expr"]}
    assert {alert["name"] for alert in stated} == of_markets

    def in_prometheus():
        return keys((series["metric"] for series in query('ALERTS{market!=""}') or ()), "alertname")

    until(lambda: in_prometheus() >= keys(stated, "name"))
    until(lambda: query('ALERTS{market!=""} offset 1s'))  # so every rule has had its turn
    assert in_prometheus() == keys(stated, "name")
    assert running.get("/api/v1/alerts").json() == stated
    assert "muted" not in {alert["market"] for alert in stated}
    episodes = {f"diverges: {alert['text']}" for alert in stated if alert["signal"]}
    assert all("network structure" in text for text in episodes)
    assert episodes < prometheus.descriptions()
    text = status_text()
    for market in ("calm", "closed", "jumps & <b>", "odd", "copied", "diverges"):
        page = Page(running.get("/", params={"market": market}).text).text
        ours = [alert for alert in stated if alert["market"] == market]
        for alert in ours:
            assert alert["text"] in page
            assert alert["text"] in text
        assert ("No alert" in page) == (market == "calm")


def test_the_dashboards_are_what_the_sdk_builds():
    assert {path: path.read_text() for path in documents()} == documents()


def test_no_panel_overruns_the_grid_or_covers_another():
    for text in documents().values():
        cells = [
            (at["x"] + across, at["y"] + down)
            for at in (panel["gridPos"] for panel in json.loads(text)["panels"])
            for across in range(at["w"])
            for down in range(at["h"])
        ]
        assert max(x for x, _ in cells) < 24
        assert len(set(cells)) == len(cells)


def test_every_panel_gets_data_and_promtool_accepts_the_metrics(store, daemon, serve, tmp_path):
    name = """it's "A" \\ \\" é"""
    as_sqlstring = "'{}'".format(name.replace("'", "''").replace('"', '\\"'))  # as Grafana does
    for day in BASELINE:
        store.load(CALM, day, name)
    store.load(MARKET, Q4, name)
    store.sql("INSERT INTO riskgap.exposure VALUES (%s, %s, 'B00', 'STRANGER', 1)", name, Q4)
    ratios = dict.fromkeys(BASELINE, 0.05) | {Q4: 0.3}
    store.settle(
        solve=finds_ratios(ratios), warning=0.1, scenarios={"each": {}}, within_limits=True
    )
    store.sql("DELETE FROM riskgap.lease")
    (tmp_path / "riskgap.toml").write_text(f"[markets.{json.dumps(name)}.scenarios.each]")
    store.create_roles()
    reader = Store(store.url + "&options=-crole%3Driskgap_reader", None)
    running = daemon(warning=0.1, within_limits=True)
    query = prometheus_for(serve, tmp_path, [running]).query
    until(lambda: query("increase(riskgap_cycles_total[1m]) > 0"))
    subprocess.run(
        [program("promtool"), "check", "metrics"], input=running.get("/metrics").content, check=True
    )

    boards = [json.loads(path.read_text()) for path in documents()]
    assert boards[0]["panels"][0]["title"] == "Diverging"
    markets, quoting = (one["query"] for one in boards[0]["templating"]["list"][-2:])
    assert reader.sql(markets) == [(name,)]
    [(quoted,)] = reader.sql(quoting.replace("${market:sqlstring}", as_sqlstring))

    def data(panel):
        (target,) = panel["targets"]
        if "expr" in target:
            return query(target["expr"].replace("${quoted_market:raw}", quoted))
        sql = target["rawSql"].replace("${market:sqlstring}", as_sqlstring)
        span = r"\1 BETWEEN '2020-01-01T00:00:00Z' AND '2030-01-01T00:00:00Z'"
        return reader.sql(re.sub(r"\$__timeFilter\((\w+)\)", span, sql))

    for panel in (panel for board in boards for panel in board["panels"]):
        assert panel["description"]
        assert panel["fieldConfig"]["defaults"]["unit"]
        until(partial(data, panel))  # on a busy machine, the last scrape may have failed
    overview = {panel["title"]: panel for panel in boards[0]["panels"]}
    assert data(overview["Diverging"])[0]["value"][1] == "1"
    *baseline, (_, value, usual, *_, episode) = data(overview["Divergence"])
    assert (value, usual, episode) == pytest.approx((1 / 0.7, 1 / 0.95, 1 / 0.7))
    assert [row[-1] for row in baseline] == [None] * len(BASELINE)

    running.close()
    assert len(data(overview["Avoidable share by period"])) == len(BASELINE) + 1
    other = """judged_by || '{"yardstick": "other"}'"""
    store.sql(f"UPDATE riskgap.period_state SET judged_by = {other} WHERE period < %s", Q4)
    assert len(data(overview["Avoidable share by period"])) == 1


def test_a_store_that_comes_back_empty_raises_an_alert_and_resolves_none(
    store, daemon, serve, cli, tmp_path
):
    store.report(Q4, 0.9)
    store.settle(solve=finds_by_input)
    query = prometheus_for(serve, tmp_path, [daemon()]).query
    missing, critical = (
        f'ALERTS{{alertname="Riskgap{name}"}}' for name in ("MarketMissing", "GapRatioCritical")
    )
    until(lambda: query(critical))
    store.sql("DROP SCHEMA riskgap CASCADE")
    cli("db", "upgrade")
    assert until(lambda: query(missing))[0]["metric"]["market"] == "default"
    until(lambda: query(f"{missing} offset 1s"))
    assert query(critical)
    cli("retire", "--market", "default", "--missing")
    until(lambda: query(missing) == query(critical) == [])
