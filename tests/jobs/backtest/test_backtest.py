"""The backtest, with a stand-in for the search whose networks are feasible and quick."""

import csv
import json
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pytest

import riskgap
from riskgap.errors import InputError
from riskgap.intake.policy import Policy
from riskgap.intake.reports import Reports
from riskgap.intake.simulation import as_reports
from riskgap.jobs.ingestion import ingest
from tests.support.browser import HOSTILE, Page
from tests.support.rewiring import DAYS, EPISODES, finds_pairs, quarter, reports
from tests.support.solvers import rings, solution_of

FILES = ("--banks", "banks.csv", "--exposures", "exposures.csv")


def write(rows):
    for kind in ("banks", "exposures"):
        pa.csv.write_csv(getattr(rows, kind), f"{kind}.csv")


@pytest.fixture(autouse=True)
def searches(monkeypatch, isolated):
    """Each search finds the pairs. This lists what they were given."""
    given = []

    def solve(market, options, previous=None, *_, **__):
        given.append((options, previous))
        return finds_pairs(market)

    monkeypatch.setattr("riskgap.benchmark.solver.solve", solve)
    monkeypatch.setattr("riskgap.jobs.backtest.solving.load_solver", lambda *_: None)
    write(reports())
    return given


def run(cli, *arguments):
    return json.loads(cli("backtest", *arguments, "--json").out)


def alerts(found):
    return [one["alerts"] for one in found["periods"]]


def test_episodes_last_where_jumped_clears(cli, searches):
    found = run(cli, *FILES)
    assert [one["period"] for one in found["periods"]] == [*map(str, DAYS)]
    assert alerts(found)[:7] == [[]] * 7
    assert [one[:2] for one in alerts(found)[7:]] == [EPISODES] * 3
    assert ["RiskgapGapRatioJumped" in one for one in alerts(found)[7:]] == [True, False, False]
    last = found["periods"][-1]
    assert last["settled"] is True
    assert last["benchmark_peak_debtrank"] == pytest.approx(1 / 1.209)
    assert last["peak_gap_ratio"] == pytest.approx(1 - 1 / 1.209 / last["peak_debtrank"])
    cause = found["episodes"][0]["cause"]
    assert cause["parts"]["network_structure"] == pytest.approx(cause["rise"], rel=0.05)
    starts = [previous and previous.equity[0] for _, previous in searches]
    assert starts == [None, *(quarter(number).equity[0] for number in range(9))]
    assert not Path("home").exists()


def test_the_table_fits_and_every_file_keeps_text_as_text(cli):
    table = cli("backtest", *FILES, "--out", "out", "--market", HOSTILE).out
    assert max(map(len, table.splitlines())) <= 100
    assert "Diverging RiskElevated" in table
    page = Page(Path("out/backtest.html").read_text())
    assert HOSTILE in page.text
    assert not page.values("src") + page.values("onerror")
    assert page.values("class", "rect") == ["episode"] * 2
    rows = list(csv.DictReader(Path("out/backtest.csv").read_text().splitlines()))
    stated = json.loads(Path("out/backtest.json").read_text())
    assert [row["alerts"].split() for row in rows] == alerts(stated)
    assert float(rows[-1]["gap_rise"]) == stated["periods"][-1]["signals"]["gap"]["rise"]


def test_other_thresholds_need_no_solve_and_no_file(cli, searches):
    first = run(cli, *FILES, "--out", "out", "--set", "warning=none")
    assert (
        run(cli, *FILES, "--out", "out", "--set", "warning=none")["episodes"] == first["episodes"]
    )
    Path("banks.csv").unlink()
    same, lax = run(cli, "--from", "out"), run(cli, "--from", "out", "--set", "least_rise=9")
    assert (alerts(same), same["episodes"]) == (alerts(first), first["episodes"])
    assert (lax["episodes"], lax["settings"]["thresholds"]["warning"]) == ([], None)
    assert len(searches) == 10
    assert "only thresholds" in cli("backtest", "--from", "out", "--top", "3", code=2).err


def test_a_solve_is_reused_unless_it_falls_short_of_what_is_asked(cli, searches):
    for flags, total in (
        (["--time-limit", "2"], 2),
        ([], 2),
        (["--time-limit", "1"], 2),
        (["--time-limit", "3"], 4),
        (["--seed", "1"], 6),
        (["--objective", "debtrank2"], 8),
    ):
        run(cli, *FILES, "--period", DAYS[1], "--out", "out", *flags)
        assert len(searches) == total, flags


def test_an_interrupted_run_loses_one_solve(cli, searches):
    run(cli, *FILES, "--period", DAYS[3], "--out", "first")
    Path("out").mkdir()
    Path("out/solves.jsonl").write_bytes(Path("first/solves.jsonl").read_bytes()[:-40])
    assert "interrupted" in cli("backtest", "--from", "out", code=2).err
    origins = [one["solve"] for one in run(cli, *FILES, "--out", "out")["periods"]]
    assert origins == ["saved"] * 3 + ["solved"] * 7
    assert {one["solve"] for one in run(cli, *FILES, "--out", "out")["periods"]} == {"saved"}


@pytest.mark.parametrize("name", ["backtest.csv", "backtest.html", "history.jsonl", "solves.jsonl"])
def test_a_file_that_is_not_as_written_is_kept(cli, searches, name):
    run(cli, *FILES, "--period", DAYS[0], "--out", "out")
    changed = "mine\n" + (path := Path("out", name)).read_text()
    path.write_text(changed)
    assert "would replace" in cli("backtest", *FILES, "--out", "out", code=2).err
    assert (path.read_text(), len(searches)) == (changed, 1)


def test_a_search_that_was_cut_short_shows_as_missing(cli, monkeypatch):
    def solve(market, *_, **__):
        return solution_of(market, market.network, cut_short=True)

    monkeypatch.setattr("riskgap.benchmark.solver.solve", solve)
    (missing,) = run(cli, *FILES, "--period", DAYS[0])["periods"]
    assert (missing["peak_gap_ratio"], missing["settled"]) == (None, None)
    assert (missing["alerts"], [*missing["signals"]]) == (["RiskgapGapMissing"], ["risk"])
    assert "the gap is not known" in missing["reason"]


def test_unusable_periods_are_listed_and_not_judged(cli):
    rows = reports()
    period, lender = rows.exposures["period"], rows.exposures["lender"]
    lost = pc.and_(pc.equal(period, DAYS[8]), pc.greater(lender, "B02"))
    banks = rows.banks.filter(pc.not_equal(rows.banks["period"], DAYS[2]))
    write(replace(rows, banks=banks, exposures=rows.exposures.filter(pc.invert(lost))))
    found = run(cli, *FILES, "--set", "balance_sheet_days=0")
    assert alerts(found)[2] == alerts(found)[8] == ["RiskgapPeriodIncomplete"]
    assert [one[:2] for one in alerts(found)[7::2]] == [EPISODES] * 2
    assert found["periods"][2]["reason"]


def test_a_short_history_says_how_many_periods_it_needs(cli):
    assert "needs 3 more periods" in cli("backtest", *FILES, "--period", DAYS[3]).out


def test_it_agrees_with_the_daemon(cli, store, searches):
    """The daemon gets one period at a time, and its alerts are noted after each."""
    scenarios, rows, held = {"Each alone": {}}, reports(), []
    for day in DAYS:
        ingest(store.engine, "default", rows.of_period(day), Policy())
        store.settle(scenarios=scenarios, rise=0.1)
        held.append({f"Riskgap{name}" for name in store.alerts()})
    assert {*EPISODES, "RiskgapGapRatioJumped"} <= held[7]
    counts = [store.count(table) for table in ("solution", "measurement", "crossing")]
    searches.clear()

    stored = run(cli)
    assert ([*map(set, alerts(stored))], searches) == (held, [])
    assert stored["settings"]["thresholds"]["rise"] == 0.1
    ratios = [one.peak_gap_ratio for one in store.history().periods]
    assert [one["peak_gap_ratio"] for one in stored["periods"]] == pytest.approx(ratios)
    causes = [one.episode.cause.details for one in store.status().signals]
    assert [one["cause"] for one in stored["episodes"]] == causes
    from_files = riskgap.backtest("banks.csv", "exposures.csv", scenarios=scenarios, rise=0.1)
    assert [*map(set, from_files.periods["alerts"])] == held
    assert counts == [store.count(table) for table in ("solution", "measurement", "crossing")]

    cli("acknowledge", "--reason", "seen")
    assert {one["ended"] for one in run(cli)["episodes"]} == {"acknowledged"}


def test_it_tracks_renews_and_judges_as_the_daemon_does_and_so_does_a_later_run(
    cli, store, monkeypatch
):
    """Only the renewal finds the best network. That must not pass for a change in the market."""

    def solve(market, options, previous, _progress, _started, _actual, track):
        found = previous if track else rings(2 if previous else 4)
        kind = {"search": "tracked" if track else "full", "warm_started": bool(previous)}
        return solution_of(market, found.network, **kind)

    monkeypatch.setattr("riskgap.benchmark.solver.solve", solve)
    monkeypatch.setattr("riskgap.jobs.solves.steps.LONGEST_RUN", 8)
    weeks = [DAYS[0] + timedelta(weeks=number) for number in range(12)]
    parts = [as_reports(rings(8, 1 - n / 1000), day) for n, day in enumerate(weeks)]
    for part in parts:
        ingest(store.engine, "default", part, Policy())
        store.settle(work_limit=None)
    tables = ([getattr(one, kind) for one in parts] for kind in ("banks", "exposures"))
    write(Reports(*map(pa.concat_tables, tables)))
    shown = [(one.search, one.benchmark_peak_debtrank) for one in store.history().periods]
    assert [peak for _, peak in shown] == pytest.approx([3] * 7 + [1] * 5)
    verdicts = store.sql(
        "SELECT value, baseline, rise FROM riskgap.verdict WHERE signal = 'gap' ORDER BY period"
    )
    assert verdicts[-1][2] == pytest.approx(0)

    runs = (*FILES, "--out", "out"), (*FILES, "--out", "out"), ("--from", "out"), ()
    for arguments in runs:
        found = run(cli, *arguments)
        periods = found["periods"]
        assert [(one["search"], one["benchmark_peak_debtrank"]) for one in periods] == shown
        gaps = [one["signals"]["gap"] for one in periods]
        assert [(one["value"], one["baseline"], one["rise"]) for one in gaps] == verdicts
        assert not found["episodes"]


def test_the_store_needs_no_daemon(cli, store):
    assert "holds no reports" in cli("backtest", code=2).err
    cli("ingest", *FILES)
    assert alerts(run(cli)) == alerts(run(cli, *FILES))
    assert store.count("solution") == store.count("measurement") == 0


def test_the_result_in_a_notebook(searches):
    result = riskgap.backtest("banks.csv", "exposures.csv", progress=False)
    assert result.periods.loc["2024-12-31", "gap_since"].date() == DAYS[7]
    assert [*result.episodes["alert"]] == EPISODES
    assert result.with_thresholds(least_rise=9).episodes.empty
    assert len(result.plot().layout.shapes) == 2
    assert "<script>" not in result._repr_html_()
    result.write("out")
    assert riskgap.BacktestResult.read("out").summary["episodes"] == result.summary["episodes"]
    with pytest.raises(InputError, match="not a threshold"):
        result.with_thresholds(time_limit=1)
    assert len(searches) == 10
