import json
import re
import subprocess
import sys
from dataclasses import replace

import pytest

import riskgap
from riskgap.cli.common.output import print_table
from riskgap.cli.main import app
from riskgap.risk.measures import debtrank
from tests.support.markets import Q3, Q4, market_of, random_market, write_market
from tests.support.tools import ROOT, reference_data

MARKET = random_market(0, size=8)


def test_measure_prints_a_table_or_json(cli, tmp_path):
    files = write_market(tmp_path, replace(MARKET, banks=("[bold]x", *MARKET.banks[1:])))
    table = cli("measure", *files).out
    assert f"{debtrank(MARKET).sum():.6f}" in table
    assert "[bold]x" in table
    document = json.loads(cli("measure", *files, "--json").out)
    assert document["period"] == "2024-12-31"
    assert document["actual"]["debtrank"] == pytest.approx(debtrank(MARKET).sum())
    assert "gap" not in document
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("command", ["measure", "ingest"])
def test_the_reading_is_told_on_standard_error_and_in_the_json(store, cli, tmp_path, command):
    (tmp_path / "b.csv").write_text(
        "period,id,Capital,assets,Tier 1\n2024Q4,A,4,9,5\n2024Q4,B,2,9,5\n"
    )
    (tmp_path / "l.csv").write_text("period,lender,borrower,amount\n2024Q4,A,B,1500\n(1 row)\n")
    output = cli(
        command, "--banks", "b.csv", "--exposures", "l.csv", "--scale", "amount=1e-3", "--json"
    )
    assert output.err.splitlines() == [
        "Banks: b.csv (comma-separated, utf-8): 2 rows",
        "  read: period, bank from 'id' (a synonym), equity from 'Capital' (a synonym), "
        "total_assets from 'assets' (a synonym)",
        "  not read: 'Tier 1'",
        "Exposures: l.csv (comma-separated, utf-8): 1 row",
        "  read: period, lender, borrower, amount times 0.001",
        "  skipped: row 3 (below the table)",
        "Read 2024-12-31: 2 balance sheets, 1 loan, volume 1.5",
    ]
    document = json.loads(output.out)
    reading = document.get("quality", document)["reading"]
    assert reading["files"][0]["not_read"] == ["Tier 1"]
    assert reading["periods"] == [{"period": "2024-12-31", "banks": 2, "loans": 1, "volume": 1.5}]


def test_a_market_says_once_how_its_files_are_read(store, cli, tmp_path):
    (tmp_path / "riskgap.toml").write_text(
        '[markets.at.files]\nmap = {equity = "T1+T2", amount = "Betrag", period = "Stichtag"}\n'
        'where = {Art = "Bestand"}\nscale = {amount = 0.001}\n'
    )
    (tmp_path / "b.csv").write_text("Stichtag,bank,T1,T2,assets\n2024Q4,A,3,1,9\n2024Q4,B,2,,9\n")
    (tmp_path / "l.csv").write_text(
        "Stichtag,lender,borrower,Betrag,Art\n2024Q4,A,B,1000,Bestand\n2024Q4,A,B,7,Fluss\n"
    )
    files = ["--banks", "b.csv", "--exposures", "l.csv", "--market", "at"]
    assert json.loads(cli("measure", *files, "--json").out)["actual"]["debtrank"] == 0.25
    cli("ingest", *files[:2], *files[4:])
    cli("ingest", *files[2:])
    assert store.sql("SELECT sum(equity) FROM riskgap.bank_report") == [(6,)]
    assert store.sql("SELECT market, amount FROM riskgap.exposure") == [("at", 1)]


@pytest.mark.parametrize(
    "command", [["measure"], ["explain"], ["what-if", "--equity", "*=+1%"], ["stress"]]
)
def test_a_setting_reaches_every_command_that_reads_files(cli, tmp_path, command):
    files = write_market(tmp_path, MARKET)
    with (tmp_path / "exposures.csv").open("a") as file:
        file.write("2024-12-31,B00,B01,-1,\n")
    assert "--set bad_rows=exclude" in cli(*command, *files, code=2).err
    assert "is negative" in "".join(cli(*command, *files, "--set", "bad_rows=exclude"))


def test_estimated_links_stay_so_when_a_bundle_is_read_back(cli, tmp_path):
    flags = ["--set", "estimated_links=true", "--set", "work_limit=0.05", "--out", "out"]
    assert "(estimated)" in cli("analyse", *write_market(tmp_path, MARKET), *flags).out
    cli("verify", "out")
    again = riskgap.measure("out/input/banks.csv", "out/input/exposures.csv").summary
    assert again["estimated"]
    assert again["actual"]["debtrank"] == pytest.approx(debtrank(MARKET).sum())


def test_analyse_writes_the_whole_assessment(cli, tmp_path):
    flags = ["--work-limit", 0.3, "--seed", 3, "--out", tmp_path / "out"]
    printed = json.loads(cli("analyse", *write_market(tmp_path, MARKET), *flags, "--json").out)
    assert printed == json.loads((tmp_path / "out/summary.json").read_text())
    written = {
        "summary.json",
        "banks.csv",
        "benchmark.csv",
        "breaches.csv",
        "milp.csv",
        "maximum.csv",
        "report.html",
    }
    assert {path.name for path in (tmp_path / "out").iterdir()} == {*written, "input"}
    actual, benchmark = (printed[name]["debtrank"] for name in ("actual", "benchmark"))
    assert printed["lower_bound"] <= benchmark < actual
    assert (printed["gap"], printed["reduction_factor"]) == (actual - benchmark, actual / benchmark)
    assert sum(bank["benchmark_debtrank"] for bank in printed["banks"]) == pytest.approx(benchmark)
    from_python = riskgap.analyse("banks.csv", "exposures.csv", work_limit=0.3, seed=3)
    assert from_python.summary["benchmark"] == printed["benchmark"]
    assert from_python.explain()["gap_carriers"][0]["gap"] > 0


@pytest.mark.parametrize("loans", [[[0, 0], [0, 0]], [[0, 1], [0, 0]], [[0, 1], [2, 0]]])
def test_the_smallest_markets_go_through_every_output(cli, tmp_path, loans):
    files = write_market(tmp_path, market_of(loans, [3, 4]))
    with (tmp_path / "exposures.csv").open("a") as file:
        file.write("2024-12-31,B00,B01,0,\n")
    assert re.search("no gap|no safer network", cli("analyse", *files, "--out", "out").out)
    cli("verify", "out")
    cli("explain", *files)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--banks", "nothing.csv"], "nothing.csv: No such file"),
        (["--where", "colour=red"], "--where colour: no such column"),
        (["--scale", "amount=0"], "a number other than 0"),
        (["--set", "bad_rows=skip"], "'refuse' or 'exclude'"),
        (["--set", "listen=:80"], "not a market's setting"),
        (["--period", "2020Q1"], "no rows for 2020-03-31"),
        (["--period", "soon"], "'soon' is not a period"),
        (["--map", "colour=red"], "--map 'colour=red'"),
        (["--time-limit", "-1"], "time_limit"),
        (["--time-limit", "nan"], "time_limit"),
        (["--encoding", "klingon"], "not a known text encoding"),
        (["--out", "banks.csv/out"], "banks.csv is not a folder"),
        (["--out", "."], "would replace banks.csv"),
        (["--config", "nothing.toml"], "nothing.toml"),
    ],
)
def test_bad_usage_gets_one_clear_line_and_exit_code_2(cli, tmp_path, arguments, message):
    output = cli("analyse", *write_market(tmp_path, MARKET), *arguments, code=2)
    assert message in output.err
    assert (output.err.count("\n"), output.out) == (1, "")


@pytest.mark.parametrize(
    ("url", "code"),
    [("postgresql://me:hunter22secret@/db?host=/nowhere", 1), ("mysql://me:hunter22secret@x/y", 2)],
)
def test_a_database_error_never_shows_the_password(cli, monkeypatch, url, code):
    monkeypatch.setenv("RISKGAP_DATABASE_URL", url)
    assert "hunter22secret" not in cli("status", code=code).err


def test_the_commands_that_read_the_store(store, cli, status_text):
    assert "holds no reports" in status_text()
    assert "nothing is assessed yet" in cli("explain", code=2).err
    store.load(replace(MARKET, equity=2 * MARKET.equity), Q3)
    store.load(MARKET, Q4)
    assert "wait for `riskgap run`: 2" in status_text()
    store.settle()
    gap = f"{store.status().avoidable_share:.1%}"
    assert gap in status_text()
    assert gap in cli("history").out
    assert (
        len(
            json.loads(cli("history", "--period", "2024Q3", "--json").out)["markets"][0][
                "assessments"
            ]
        )
        == 1
    )
    assert "Banks that carry the gap" in cli("explain").out
    change = json.loads(cli("explain", "--json").out)["change"]
    assert change["parts"]["equity"] == pytest.approx(change["change"])
    assert "the store has 'default'" in cli("explain", "--market", "other", code=2).err

    rows = store.count("measurement"), store.sql("SELECT sum(equity) FROM riskgap.bank_report")
    effect = json.loads(cli("what-if", "--equity", "*=+100%", "--json").out)
    assert effect["after"]["debtrank"] == pytest.approx(change["before"])
    assert "Most affected" in cli("what-if", "--exposure", "B00:B01=50").out
    assert (
        store.count("measurement"),
        store.sql("SELECT sum(equity) FROM riskgap.bank_report"),
    ) == rows


def test_a_table_too_wide_is_cut_into_parts_and_its_figures_stay_whole(capsys, monkeypatch):
    monkeypatch.setattr("riskgap.cli.common.output.PIPED_WIDTH", 25)
    figures = ["1.234567", "2.345678", "3.456789"]
    print_table(["Key", "A", "B", "C"], [["one", *figures]], keys=1)
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if "." in line]
    assert rows == [["one", *figures[:2]], ["one", figures[2]]]


def test_every_command_has_help_and_is_in_the_manual(cli):
    manual = (ROOT / "docs/reference/commands.md").read_text()
    for command in app.registered_commands:
        name = command.callback.__name__.replace("_", "-")
        assert "Usage" in cli(name, "--help").out
        assert f"`{name}" in manual


def test_observed_loans_give_the_known_figure_and_a_network_that_a_referee_accepts(cli, tmp_path):
    folder = reference_data("markets/argentina-1998q3")
    files = ["--banks", folder / "banks.csv", "--exposures", folder / "exposures.csv"]
    summary = json.loads(cli("analyse", *files, "--work-limit", 0.5, "--out", "out", "--json").out)
    assert round(summary["actual"]["debtrank"], 6) == 0.859957
    assert summary["benchmark"]["debtrank"] < summary["actual"]["debtrank"]
    for name in ("benchmark", "milp", "maximum"):
        command = [sys.executable, reference_data("referee.py"), folder, f"out/{name}.csv"]
        verdict = json.loads(subprocess.check_output(command))
        for measure in ("debtrank", "peak_debtrank"):
            assert verdict[measure] == pytest.approx(summary[name][measure], abs=1e-12)


def test_raw_files_load_unedited(store, cli):
    raw = reference_data("raw")
    mapping = (
        "bank=IDENT,name=NOMRED,total_assets=ActivoN,period=FECHA_Q,"
        "lender=IDENT_ACREEDORA,borrower=IDENT_DEUDORA,amount=PRESTAMOS"
    )
    cli(
        "ingest",
        "--banks",
        raw / "argentina-banks.csv",
        "--exposures",
        raw / "argentina-loans.csv",
        "--map",
        mapping,
    )
    store.settle()
    status = store.status()
    assert (str(status.period), round(status.actual.debtrank, 6)) == ("1998-09-30", 0.859957)
    assert round(status.quality.excluded_volume_share, 2) == 0.47
    assert (str(status.latest.period), status.latest.incomplete) == ("1998-12-31", True)
