import csv
import io
import json
from dataclasses import replace

import openpyxl
import pytest

from tests.support.markets import Q3, random_market, write_market
from tests.support.solvers import finds_rings, rings

MARKET = replace(random_market(0, leverage=4), banks=("007", "=A", "B", "C", "D", "é"))


@pytest.fixture
def files(tmp_path):
    return write_market(tmp_path / "in", MARKET)


@pytest.fixture
def stress(cli):
    return lambda *flags: json.loads(cli("stress", *flags, "--json").out)


@pytest.mark.parametrize("scenario", [[], ["--fail", "=A", "--shock", 0.01]], ids=str)
@pytest.mark.parametrize("model", ["cascade", "debtrank2"])
def test_the_table_json_and_csv_agree(cli, stress, files, scenario, model):
    flags = [*files, *scenario, "--model", model]
    result, table = stress(*flags), cli("stress", *flags).out
    assert result["failures"] > 0
    assert f"{result['share_of_equity_lost']:.1%}" in table
    assert all(bank in table for bank in result["failed_banks"])
    rows = list(csv.DictReader(io.StringIO(cli("stress", *flags, "--csv").out)))
    assert rows[1]["bank"] == "'=A"
    assert not [cell for row in rows for cell in row.values() if cell.startswith("=")]
    indices = [bank["vulnerability_index"] for bank in result["banks"]]
    assert [float(row["vulnerability_index"]) for row in rows] == indices


def test_the_store_a_bundle_and_its_files_give_the_same(store, cli, stress, tmp_path):
    store.load(rings(4, equity=0.5), Q3)
    store.load(rings(8, equity=0.5))
    store.settle(solve=finds_rings(2))
    cli("export", "--out", "audit")
    assert [stress(*flags)["failures"] for flags in ([], ["--period", Q3])] == [56, 24]
    assert stress("--network", "benchmark")["failures"] == 8
    flags = ["--model", "clearing", "--shock", 0.2, "--alpha", 0.5]
    stored = stress(*flags, "--network", "benchmark")
    assert stored == stress(*flags, "--network", "benchmark", "--bundle", "audit")
    from_files = stress(
        *flags, "--banks", "audit/input/banks.csv", "--exposures", "audit/benchmark.csv"
    )
    assert from_files["banks"] == stored["banks"]

    (tmp_path / "audit/benchmark.csv").write_text((tmp_path / "audit/milp.csv").read_text())
    assert "altered" in cli("stress", "--bundle", "audit", code=2).err
    assert "no network 'least_peak'" in cli("stress", "--network", "least_peak", code=2).err
    assert "--top has no effect" in cli("stress", "--top", 3, code=2).err


def test_from_files_the_benchmark_is_solved_for(cli, stress, files):
    analysed = json.loads(cli("analyse", *files, "--work-limit", 0.1, "--json").out)
    result = stress(*files, "--network", "benchmark", "--work-limit", 0.1, "--model", "debtrank")
    assert result["debtrank"] == pytest.approx(analysed["benchmark"]["debtrank"])
    assert "--seed has no effect" in cli("stress", *files, "--seed", 1, code=2).err


def test_total_assets_never_come_from_credit_risk(cli, stress, files):
    files[1].write_text(
        "period,bank,equity,credit_risk\n" + "".join(f"2024Q4,{b},1,9\n" for b in MARKET.banks)
    )
    assert stress(*files, "--fail", "B")["total_loss"]
    assert "missing for '007', '=A'" in cli("stress", *files, "--shock", 0.1, code=2).err


@pytest.mark.parametrize(
    "content",
    [
        "bank,loss\n007,1234.5\né,0.25\n".encode(),
        "Scenario 1\n\nBank ID;Loss\n007;1.234,5\né;0,25\nTotal;1.234,75\n".encode("utf-16"),
        [["Amount", "Institution"], [1234.5, "007"], [0.25, "é"]],
    ],
    ids=["plain", "continental", "workbook"],
)
def test_a_file_of_losses_is_read_as_reports_are(stress, files, tmp_path, content):
    if isinstance(content, bytes):
        (tmp_path / "losses").write_bytes(content)
    else:
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(tmp_path / "losses")
    result = stress(*files, "--losses", "losses")
    assert result["losses"] == {"007": 1234.5, "é": 0.25}
    assert [bank["direct_loss"] for bank in result["banks"]] == [1234.5, 0, 0, 0, 0, 0.25]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("bank,loss\nB,1\n7,1", "row 3, column 'bank': '7' is no bank"),
        ("bank,loss\nB,1\nB,2", "row 3, column 'bank': 'B' is listed twice"),
        ("bank,loss\nB,-1", "row 2, column 'loss': '-1' is negative"),
        ("bank,loss\nB,", "gives no loss"),
        ("bank,loss\nB,5%", "is not a finite number"),
        ("bank,loss (%)\nB,5", "must be an amount"),
        ("bank,gain\nB,5", "no column for loss"),
        ("bank,loss\n", "no rows"),
    ],
)
def test_a_bad_file_of_losses_is_refused_with_its_row(cli, files, tmp_path, text, fault):
    (tmp_path / "losses.csv").write_text(text)
    assert fault in cli("stress", *files, "--losses", "losses.csv", code=2).err
