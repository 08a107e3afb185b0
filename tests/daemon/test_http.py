import json
import os
import pty
import ssl
import stat
import subprocess
import sys
import time
from dataclasses import replace

import httpx
import psycopg
import pytest

from riskgap.config import Settings
from riskgap.daemon.access import Access
from riskgap.errors import InputError
from tests.support.markets import Q3, Q4, random_market
from tests.support.tools import certificate, until

TOKEN = "correct-horse-battery"
ODD = 'a "market"\\ /with\u00a0<b>'


def test_every_route_but_the_health_checks_needs_the_token_over_tls(store, daemon, tmp_path):
    tls = certificate(tmp_path)
    url = store.url.replace("//riskgap@", "//riskgap:hunter22secret@")
    running = daemon(token=TOKEN, database_url=url, log_level="debug", **tls)
    trust = {"verify": ssl.create_default_context(cafile=tls["tls_certificate"])}
    assert running.url.startswith("https://")
    for path in ("/bank", "/network", "/stress", "/what-if", "/overview?format=csv"):
        assert running.get(path, **trust).status_code == 401
    for path in ("/metrics", "/", "/api/v1/alerts", "/api/v1/openapi.json"):
        assert running.get(path, **trust).status_code == 401
        assert running.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
        answer = running.get(path, headers={"Authorization": f"Bearer {TOKEN}"})
        assert answer.status_code == running.get(path, auth=("anyone", TOKEN)).status_code == 200
        assert "hunter22secret" not in answer.text
    assert running.get("/healthz", **trust).status_code == running.get("/readyz").status_code == 200
    assert not any(secret in running.log.read_text() for secret in (TOKEN, "hunter22secret"))


def test_database_errors_that_quote_a_password_reach_no_log_page_or_status(
    store, daemon, cli, status_text, tmp_path
):
    """PostgreSQL quotes a database's name, a bad value and what a trigger raises."""
    ours, theirs = "hunter22secret", "warehouse33secret"
    url = store.url.replace("//riskgap@", f"//riskgap:{ours}@")
    source = store.url.replace("//riskgap@", f"//riskgap:{theirs}@")
    (tmp_path / "riskgap.toml").write_text(
        f'[markets.at.warehouse]\nurl = "{source}"\nbanks_query = "SELECT \'{theirs}\'::int"\n'
    )
    running = daemon(database_url=url, log_level="debug")
    absent = daemon(database_url=url.replace("/test_", f"/{ours}_"), log_level="debug")
    until(lambda: running.job("warehouse") == 0)
    store.sql(f"""
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
            AS $$ BEGIN RAISE 'refused for {ours}'; END $$;
        CREATE TRIGGER refuse BEFORE INSERT ON riskgap.measurement EXECUTE FUNCTION refuse();
    """)
    store.report(Q4)
    assert "refused for" in until(lambda: running.events("period_rejected"))[0]["reason"]
    assert "does not exist" in until(lambda: absent.events("database_failed"))[0]["reason"]
    assert "invalid input syntax" in running.events("warehouse_failed")[0]["reason"]
    shown = [until(lambda: "refused for" in (out := status_text()) and out)]
    shown.append(cli("status", "--json").out)
    for one in (running, absent):
        shown += [one.get(path).text for path in ("/", "/metrics", "/api/v1/alerts")]
        shown.append(one.log.read_text())
    assert not [text for text in shown if ours in text or theirs in text]


def test_the_health_check_fails_while_the_poll_is_stuck_and_the_lease_goes_on(store, daemon):
    running = daemon(prelude="import riskgap.daemon.app as app; app.LONGEST_CYCLE = 1")
    until(lambda: running.metric("leader") and running.get("/healthz").status_code == 200)
    with psycopg.connect(store.url) as blocker:
        blocker.execute("LOCK riskgap.report_change, riskgap.scheduled_job")
        until(lambda: running.get("/healthz").status_code == 503)
        stuck_at = time.time()
        until(lambda: running.job("lease", "last_run_timestamp_seconds") > stuck_at)
        assert running.get("/healthz").text == "the loop is stale\n"
    until(lambda: running.get("/healthz").status_code == 200)


@pytest.mark.parametrize("listen", ["127.0.0.1:1", "0.0.0.0:1", "[::]:1"])
def test_without_a_token_one_is_made_and_kept_for_the_owner_alone(listen, tmp_path):
    settings = Settings(listen=listen, home=tmp_path / "new")
    made = Access.of(settings)
    assert not made.admits("", {})
    assert made.token == Access.of(settings).token == (tmp_path / "new/token").read_text()
    assert stat.S_IMODE((tmp_path / "new/token").stat().st_mode) == 0o600
    assert Access.of(Settings(listen=listen, token=TOKEN)).token == TOKEN
    assert Access.of(Settings(listen=listen, allow_unauthenticated=True)).admits("", {})


def test_by_default_the_loans_need_the_token_which_a_link_turns_into_a_cookie(store, daemon):
    store.report(Q4)
    store.settle()
    running, loans = daemon(log_level="debug"), "/api/v1/network?name=actual"
    with httpx.Client(base_url=running.url, trust_env=False, follow_redirects=True) as client:
        for path in (loans, "/metrics", "/", "/?token=wrong", "/?token=%C3%A9", "/?token="):
            assert client.get(path).status_code == 401
        assert client.get(f"{loans}&token={running.token}").json()["links"]
        page = client.get(f"{running.link}&market=default")
        assert (page.status_code, page.url) == (200, f"{running.url}/?market=default")
        cookie = page.history[0].headers["set-cookie"]
        assert "HttpOnly" in cookie
        assert "SameSite=lax" in cookie
        assert client.get(loans).json()["links"]

        def code(site, mode, destination):
            fetch = {"Site": site, "Mode": mode, "Dest": destination}
            headers = {f"Sec-Fetch-{name}": value for name, value in fetch.items()}
            return [client.get(f"/bank?bank={b}", headers=headers).status_code for b in "AZ"]

        for site in ("cross-site", "same-site"):
            assert code(site, "no-cors", "image") == code(site, "navigate", "iframe") == [403, 403]
            assert code(site, "navigate", "document") == [200, 404]
        assert code("same-origin", "cors", "empty") == [200, 404]
    assert running.token not in running.log.read_text() + cookie


def test_a_terminal_gets_the_link_and_the_log_beside_it_does_not(store, tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "riskgap", "run", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=terminal, stderr=subprocess.PIPE, text=True) as running:
        os.close(terminal)
        try:
            with open(screen) as lines:  # noqa: PTH123 (it is a descriptor)
                link = lines.readline().split()[-1]
                assert httpx.get(link, trust_env=False).status_code == 303
        finally:
            running.terminate()
        assert link.rpartition("=")[2] not in running.stderr.read()


def test_an_empty_token_file_does_not_switch_authentication_off(tmp_path):
    (tmp_path / "token").write_text("\n")
    with pytest.raises(InputError, match="at least 8"):
        Access.of(Settings(token_file=tmp_path / "token"))


def test_the_api_gives_what_is_stored_and_keeps_names_as_text(store, daemon, cli, tmp_path):
    name = ODD.replace("\u00a0", " ")
    market = replace(random_market(0), banks=('A"\\', "B", "C", "D", "E", "F"))
    store.load(replace(market, equity=2 * market.equity), Q3, name)
    store.load(market, Q4, name)
    store.settle()
    (tmp_path / "riskgap.toml").write_text("bank_series = 2")
    running, status = daemon(), store.status(name)

    def get(route, **query):
        return running.get(f"/api/v1/{route}", params={"market": name, **query})

    assert running.metric("gap", market=name) == status.gap
    shown = {s.labels["bank"] for s in running.samples() if s.name == "riskgap_bank_debtrank"}
    assert shown == {bank.bank for bank in status.banks[:2]}
    assert get("markets").json()[0]["gap"] == get("assessment").json()["gap"] == status.gap
    assert [p["period"] for p in get("history").json()["periods"]] == ["2024-09-30", "2024-12-31"]
    assert get("assessment", period="2024-09-30").json()["period"] == "2024-09-30"
    assert get("explanation").json()["change"]["parts"]["equity"] > 0
    links = get("network", name="actual").json()["links"]
    assert sum(link["amount"] for link in links) == pytest.approx(market.network.volume)
    assert (
        get("assessment", market="none\0").status_code
        == get("assessment", id=10**30).status_code
        == 404
    )
    assert get("assessment", period="soon").status_code == 422

    assert get("stress", fail='A"\\').json()["banks"][0]["cause"] == "named"

    assert get("alerts").json() == json.loads(cli("status", "--json").out)["alerts"] != []
    assert get("alerts", market="none").status_code == 404

    described = get("openapi.json").json()["paths"]
    assert len(described) == 7
    assert all(list(methods) == ["get"] for methods in described.values())
