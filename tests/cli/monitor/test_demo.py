"""The demo keeps apart from a user's store and markets."""

import shlex
from datetime import date
from pathlib import Path

import pytest

import riskgap
from riskgap.cli.monitor.demo import KNOWN_DAYS, NEW_DAYS, simulated_reports, simulated_stream
from riskgap.intake.simulation import weekdays
from riskgap.monitoring.signals import ALERTS
from riskgap.storage.server.embedded import EmbeddedServer
from tests.support.markets import write_market
from tests.support.solvers import rings


@pytest.fixture
def demo(cli, tmp_path, monkeypatch):
    """Gives the settings that its daemon would run with, and what it says."""
    served = []
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setattr("riskgap.cli.monitor.demo.QUARTERS", {"demo": 1, "demo-calm": 1})
    monkeypatch.setattr("riskgap.cli.monitor.demo.exit_on_signal", lambda: None)
    monkeypatch.setattr(
        "riskgap.cli.monitor.demo.serve", lambda settings, *_, **__: served.append(settings)
    )

    def run():
        said = cli("demo").err
        return served[-1], said

    yield run
    EmbeddedServer(tmp_path / "data/riskgap-demo").stop()


def test_it_has_its_own_home_and_says_how_to_reach_it(demo, cli, tmp_path, monkeypatch):
    monkeypatch.delenv("RISKGAP_HOME")
    url = f"postgresql:///real?host={tmp_path}/nowhere"
    Path("riskgap.toml").write_text(f'database_url = "{url}"\ntop = 3\n[markets.real]\ntop = 5\n')
    settings, said = demo()
    assert (settings.database_url, set(settings.markets)) == (
        None,
        {"demo", "demo-calm", "demo-stream"},
    )
    assert settings.home == tmp_path / "data/riskgap-demo"
    assert not (tmp_path / "data/riskgap").exists()
    *variables, _, _ = shlex.split(said.rpartition("like this: ")[2])
    for variable in variables:
        monkeypatch.setenv(*variable.split("="))
    assert cli("db", "url").out.strip() == EmbeddedServer(settings.home).url


def test_a_given_home_is_used_until_it_holds_another_market(demo, cli, tmp_path):
    assert demo()[0].home == demo()[0].home == tmp_path / "home"
    cli("ingest", *write_market(tmp_path / "in", rings(4)))
    settings, said = demo()
    assert settings.home == tmp_path / "data/riskgap-demo"
    assert "holds other markets" in said


@pytest.mark.parametrize("seed", range(5))
def test_the_alerts_find_the_banks_that_concentrate_their_funding(seed):
    shifting, calm = (
        riskgap.backtest(
            one.banks, one.exposures, seed=seed, work_limit=0.1, progress=False
        ).summary
        for one in simulated_reports(date(2025, 1, 1)).values()
    )
    assert not calm["episodes"]
    assert {one["alert"] for one in shifting["episodes"]} == set(ALERTS.values())
    for episode in shifting["episodes"]:
        cause = episode["cause"]
        assert (episode["ended"], episode["since"] > "2024-03-31") == (None, True)
        assert cause["parts"]["network_structure"] > 0.7 * cause["rise"]
        named = {(one["bank"], one["role"]) for one in cause["banks"][: cause["main_banks"]]}
        assert named == {("SIM10", "lender")} | {(f"SIM{n}", "borrower") for n in (14, 15, 18)}


@pytest.mark.parametrize("today", [date(2025, 1, 1), date(2026, 5, 17)])
def test_the_stream_is_calm_until_its_new_days_show_the_shift(today):
    days = weekdays(KNOWN_DAYS + NEW_DAYS, today)
    stream = simulated_stream(days)
    deals = stream.exposures.rename_columns({"period": "start"}).drop_columns("by_borrower")
    settings = {"time_limit": 1, "first_period": str(days[0]), "progress": False}
    episodes = riskgap.backtest(stream.banks, deals, **settings).summary["episodes"]
    assert {one["alert"] for one in episodes} == set(ALERTS.values())
    for episode in episodes:
        assert (episode["ended"], episode["since"] > str(days[KNOWN_DAYS])) == (None, True)
        assert episode["cause"]["banks"][0]["bank"] == "SIM10"
