import json
import shutil
from dataclasses import replace

import pytest

import riskgap
from riskgap.audit.verification import verify_stored
from riskgap.intake.simulation import simulated_market
from tests.support.markets import csv_rows, random_market, write_market

NAMES = ("+1", "-2", "=SUM(A1)", "@x", "a,b", "é")
MARKET = replace(random_market(0, layers=(2,)), banks=NAMES)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    _, banks, _, exposures = write_market(folder, MARKET)
    riskgap.analyse(banks, exposures, work_limit=0.3).write(folder / "out")
    return folder / "out"


def test_a_bundle_verifies_reads_back_and_keeps_formulas_as_text(bundle, cli):
    cli("verify", bundle)
    summary = json.loads((bundle / "summary.json").read_text())
    assert "'=SUM(A1)" in {row["bank"] for row in csv_rows(bundle / "banks.csv")}
    for path in bundle.rglob("*.csv"):
        assert not [
            cell for row in csv_rows(path) for cell in row.values() if cell[:1] in [*"=+-@"]
        ]
    again = riskgap.measure(bundle / "input/banks.csv", bundle / "benchmark.csv").summary
    assert again["actual"] == summary["benchmark"]
    assert tuple(bank["bank"] for bank in again["banks"]) == NAMES


def test_the_bundle_of_a_search_that_was_cut_short_has_no_gap_and_verifies(cli, tmp_path):
    files = write_market(tmp_path, simulated_market(40, seed=3))
    shown = cli("analyse", *files, "--work-limit", 1e-12, "--out", "out", code=1)
    assert "the gap is not known" in shown.out
    assert "Not known" in (tmp_path / "out/report.html").read_text()
    cli("verify", "out")
    summary = json.loads((path := tmp_path / "out/summary.json").read_text())
    assert (summary["no_benchmark"], summary["zero_gap"]) == (True, "cut_short")
    assert {summary[key] for key in ("gap", "gap_ratio", "peak_gap", "peak_gap_ratio")} == {None}
    summary["actual"]["debtrank"] /= 2
    path.write_text(json.dumps(summary))
    assert "actual.debtrank" in cli("verify", "out", code=1).out


@pytest.mark.parametrize(
    "file", ["benchmark.csv", "milp.csv", "maximum.csv", "input/exposures.csv", "input/banks.csv"]
)
def test_one_amount_altered_in_its_last_digits_fails_a_bundle(bundle, cli, tmp_path, file):
    path = shutil.copytree(bundle, tmp_path / "copy") / file
    row = csv_rows(path)[0]
    amount = row.get("amount") or row["equity"]
    path.write_text(path.read_text().replace(amount, repr(float(amount) * (1 + 1e-13)), 1))
    assert "digest" in cli("verify", tmp_path / "copy", code=1).out


@pytest.mark.parametrize(
    "path",
    [
        ["gap"],
        ["lower_bound"],
        ["benchmark", "debtrank2"],
        ["banks", 2, "debtrank"],
        ["proof", "optimality_gap"],
        ["proof", "debtrank_bound"],
        ["peak_gap_ratio"],
        ["actual", "peak_debtrank"],
        ["analysis", "exposures", 0, "peak_debtrank_added"],
        ["analysis", "capital_equivalent"],
    ],
    ids=str,
)
def test_an_altered_figure_fails_a_bundle(bundle, cli, tmp_path, path):
    file = shutil.copytree(bundle, tmp_path / "copy") / "summary.json"
    place = summary = json.loads(file.read_text())
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] += 10
    file.write_text(json.dumps(summary))
    assert "DIFFERS" in cli("verify", tmp_path / "copy", code=1).out


def test_a_damaged_or_missing_bundle_is_reported(bundle, cli, tmp_path):
    (shutil.copytree(bundle, tmp_path / "copy") / "milp.csv").write_text("lender\nwho")
    assert "damaged: milp.csv" in cli("verify", tmp_path / "copy", code=1).out
    assert "summary.json" in cli("verify", tmp_path / "nothing", code=2).err


def test_a_bundle_by_a_later_method_is_not_called_wrong(bundle, cli, tmp_path):
    file = shutil.copytree(bundle, tmp_path / "copy") / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"method_version": 99}))
    assert "by a later method" in cli("verify", tmp_path / "copy", code=2).err


def test_one_altered_value_fails_the_store(store, cli, tmp_path):
    store.load(MARKET)
    store.settle()
    cli("verify")
    cli("export", "--out", tmp_path / "audit")
    cli("verify", tmp_path / "audit")
    for change in (
        "network SET amount[1] = amount[1] * 1.000000001 WHERE id = 1",
        "network SET amount[1] = amount[1] * 1.000000001 WHERE id = 2",
        "network SET amount[1] = -1 WHERE id = 3",
        "network SET debtrank[1] = 0.123 WHERE id = 4",
        "network SET total_debtrank = 0.123 WHERE id = 2",
        "input SET equity[1] = equity[1] * 1.000000001",
        "measurement SET peak_debtrank = 0.123",
        "solution SET totals = jsonb_set(totals, '{actual,peak_debtrank}', '0.123')",
        "solution SET totals = jsonb_set(totals, '{benchmark,debtrank2}', '0.123')",
        "solution SET method_version = 1",
    ):
        with store.engine.connect() as connection:  # and rolled back
            connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
            connection.exec_driver_sql(f"UPDATE riskgap.{change}")
            assert verify_stored(connection, 1), change
    store.sql("SET session_replication_role = replica; UPDATE riskgap.input SET equity[1] = 1")
    assert "DIFFERS" in cli("verify", code=1).out
