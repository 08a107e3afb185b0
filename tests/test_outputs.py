"""One assessment's figures are the same in every output, and each names the measure of its gap."""

import json

import pytest

import riskgap
from riskgap.config import Settings
from riskgap.daemon.market_metrics import MarketCollector
from tests.support.markets import Q3, Q4, random_market, write_market
from tests.support.solvers import finds_rings, rings

SHARED = ("objective", "method_version", "gap", "gap_ratio", "peak_gap", "peak_gap_ratio")


@pytest.mark.parametrize(
    ("objective", "found", "measure", "gap", "peak_gap"),
    [
        ("debtrank", 2, "the peak DebtRank", 1, 6),
        ("debtrank", 4, "the peak DebtRank", -1, 4),  # tiny loans hold the actual DebtRank down
        ("debtrank2", 4, "DebtRank2", 4, 4),
    ],
)
def test_the_store_gives_the_same_figures_everywhere(
    store, cli, status_text, tmp_path, objective, found, measure, gap, peak_gap
):
    store.load(rings(4), Q3)
    store.load(rings(8, tiny=1e-7), Q4)
    store.settle(solve=finds_rings(found, settled=False), objective=objective)
    cli("export", "--out", "audit")
    cli("verify", "audit")
    cli("verify", "--all")
    summary = json.loads((tmp_path / "audit/summary.json").read_text())
    assert (summary["gap"], summary["peak_gap"]) == pytest.approx((gap, peak_gap), abs=1e-3)
    assert summary["objective"] == objective

    (status,) = json.loads(cli("status", "--json").out)["markets"]
    row = json.loads(cli("history", "--json").out)["markets"][0]["periods"][-1]
    for output in (status, row):
        assert {key: output[key] for key in SHARED} == {key: summary[key] for key in SHARED}
    share = pytest.approx(peak_gap / 7, abs=1e-3)
    assert status["avoidable_share"] == row["avoidable_share"] == share
    assert status["level"] == ("critical" if found == 2 else "warning")
    assert row["settled"] is status["proof"]["settled"] is False
    assert row["peak_debtrank"] == status["actual"]["peak_debtrank"] == pytest.approx(7, abs=1e-3)
    by_bank = store.sql("SELECT sum(gap) FROM riskgap.bank_history WHERE period = %s", Q4)
    carriers = json.loads(cli("explain", "--json").out)["gap_carriers"]
    assert by_bank[0][0] == pytest.approx(summary["gap"])
    assert sum(bank["gap"] for bank in carriers) == pytest.approx(max(summary["gap"], 0))

    metrics = {
        (sample.name.removeprefix("riskgap_"), *list(sample.labels.values())[1:]): sample.value
        for family in MarketCollector([store.status()], Settings()).collect()
        for sample in family.samples
    }
    assert [metrics[key,] for key in SHARED[2:]] == [summary[key] for key in SHARED[2:]]
    assert (metrics["gap_info", objective, "3"], metrics["solver_settled",]) == (1, 0)
    assert metrics["avoidable_ratio", status["measure"]] == share
    assert metrics["benchmark_worse_in_debtrank2",] == 0
    assert metrics["peak_debtrank", "benchmark"] == summary["benchmark"]["peak_debtrank"]

    cli("report")
    page = (tmp_path / "report.html").read_text()
    assert f"Gap</dt><dd>{peak_gap:.3f}" in page
    for text in (page, status_text()):
        assert f"The gap is how far {measure} could fall" in text
        assert "had not settled" in text
    for command in (["status", "--details"], ["history"]):
        (line,) = (
            line
            for line in cli(*command).out.splitlines()
            if line.count(str(Q4)) and "%" in line and "crossed" not in line
        )
        assert {measure.split()[-1], f"{peak_gap / 7:.1%}"} <= {*line.split()}


def test_the_objective_reaches_a_solve_from_the_flag_and_from_python(cli, tmp_path):
    files = write_market(tmp_path, random_market(0))
    printed = cli(
        "analyse", *files, "--objective", "debtrank2", "--work-limit", 0.1, "--out", "out"
    )
    assert "DebtRank2 is" in printed.out
    cli("verify", "out")
    from_python = riskgap.analyse(*files[1::2], objective="debtrank2", work_limit=0.1).summary
    for summary in (from_python, json.loads((tmp_path / "out/summary.json").read_text())):
        assert summary["objective"] == summary["options"]["objective"] == "debtrank2"
        assert summary["gap"] == summary["actual"]["debtrank2"] - summary["benchmark"]["debtrank2"]
    with pytest.raises(riskgap.InputError, match="objective"):
        riskgap.analyse(*files[1::2], objective="peak")
