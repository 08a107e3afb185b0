import re
from uuid import uuid4

import psycopg
import pytest
import yaml

from riskgap.config import load_settings
from riskgap.storage.server.connection import engine_for
from tests.support.markets import Q3, Q4, write_market
from tests.support.solvers import finds_by_input, finds_rings, rings
from tests.support.store import Store
from tests.support.tools import ROOT

DEPLOY = ROOT / "deploy"


def as_role(store, role):
    login = f"login_{uuid4().hex}"
    store.sql(f"CREATE ROLE {login} LOGIN IN ROLE riskgap_{role}")
    url = store.url.replace("//riskgap@", f"//{login}@")
    return Store(url, engine_for(url))


def test_each_role_can_do_its_job_and_no_other(store, cli, monkeypatch, tmp_path):
    store.create_roles()
    store.create_roles()
    etl, daemon, operator, reader, auditor = (
        as_role(store, r) for r in ("etl", "daemon", "operator", "reader", "auditor")
    )

    etl.load(rings(4), Q3)
    daemon.settle(solve=finds_rings(2))
    monkeypatch.setenv("RISKGAP_DATABASE_URL", etl.url)
    cli("ingest", *write_market(tmp_path, rings(8)))
    daemon.settle(solve=finds_rings(2))
    assert reader.count("period_history WHERE gap > 0 AND peak_gap > 0") == 2
    monkeypatch.setenv("RISKGAP_DATABASE_URL", auditor.url)
    cli("verify", "--all")
    etl.sql("TRUNCATE riskgap.exposure")
    etl.report(Q3)
    etl.report(Q4, lenders="AB")
    daemon.settle(solve=finds_by_input)
    monkeypatch.setenv("RISKGAP_DATABASE_URL", operator.url)
    for command in ("accept", "succeed C --closed", "undo 2", "reassess", "rename default new"):
        cli(*command.split())
    etl.delete(Q3, name="new")
    cli("retire", "--vanished")
    cli("retire", "--market", "new")
    assert reader.count("decision_history WHERE login LIKE 'login%'") == 6
    for role, statement in (
        (operator, "UPDATE riskgap.exposure SET amount = 0"),
        (daemon, "INSERT INTO riskgap.decision (market, kind) VALUES ('new', 'retire_market')"),
        (etl, "TABLE riskgap.solution"),
        (etl, "DELETE FROM riskgap.report_change"),
        (daemon, "DELETE FROM riskgap.exposure"),
        (daemon, "ALTER TABLE riskgap.network DISABLE TRIGGER immutable"),
        (reader, "TABLE riskgap.exposure"),
        (reader, "DELETE FROM riskgap.crossing"),
        (auditor, "DELETE FROM riskgap.lease"),
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            role.sql(statement)


def test_the_compose_stack_has_no_default_secret_no_open_port_and_no_missing_file():
    text = (DEPLOY / "compose.yaml").read_text()
    unset = set(re.findall(r"(?m)^(\w+)=$", (DEPLOY / "env.example").read_text()))
    for service in yaml.safe_load(text)["services"].values():
        for name, value in service.get("environment", {}).items():
            if re.search("PASSWORD|TOKEN", name) or "password" in value:
                assert re.fullmatch(r"(.* password=')?\$\{(\w+):\?.*\}'?", value)[2] in unset
        for secret in service.get("secrets", ()):
            assert (f"{secret['uid']}:{secret['gid']}", secret["mode"]) == (service["user"], 0o400)
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        mounted = [volume.split(":")[0] for volume in service.get("volumes", ())]
        assert all((DEPLOY / path).exists() for path in mounted if path.startswith("."))


def test_grafana_publishes_no_snapshot_and_checks_for_no_update():
    grafana = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["grafana"]
    names = "SNAPSHOTS_EXTERNAL_ENABLED", "ANALYTICS_CHECK_FOR_UPDATES"
    assert [grafana["environment"][f"GF_{name}"] for name in names] == ["false", "false"]


def test_the_example_config_loads_with_its_comments_switched_on(tmp_path):
    text = (DEPLOY / "riskgap.example.toml").read_text()
    (tmp_path / "riskgap.toml").write_text(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text))
    national = load_settings().market("national")
    assert (national.policy.top, national.options.time_limit, national.bank_series) == (70, 60, 0)
    assert national.warehouse
