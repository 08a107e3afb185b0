"""A market of listed loans and totals, through the store, a bundle and a backtest's folder."""

import json
from dataclasses import replace

import pytest

from riskgap.config import market_settings
from riskgap.intake.policy import Policy
from riskgap.jobs.backtest.encoding import history_from, history_lines
from riskgap.jobs.backtest.judging import judge_history
from riskgap.jobs.backtest.reading import history_of_reports
from riskgap.jobs.ingestion import ingest
from riskgap.storage.queries import history
from tests.intake.returns import POLICY, estimated, returns_of
from tests.support.markets import Q3, Q4, csv_rows, random_market, reports_of
from tests.support.solvers import finds_ratios, keeps_the_actual_network

MARKET = random_market(3, size=7, leverage=0.25)
THRESHOLD = {"reporting_threshold": 0.1}


@pytest.fixture(scope="module")
def prepared():
    return estimated(MARKET)


def load(store, period, market=MARKET, policy=POLICY):
    ingest(store.engine, "default", reports_of(*returns_of(market), period), policy)


def test_the_store_and_its_bundle_hold_it_whole_and_verify_repeats_it(
    store, prepared, cli, tmp_path
):
    load(store, Q4)
    store.settle(solve=keeps_the_actual_network, **THRESHOLD)
    with store.engine.connect() as connection:
        stored = history.find(connection).assessment
    market, quality = prepared.market, prepared.quality
    assert (stored.input.market.digest, stored.input.quality) == (market.digest, quality)
    assert stored.options.credit_risk_constraint
    drawn = quality.estimate.peak_debtrank
    view = "SELECT estimated_volume_share, peak_debtrank_low, peak_debtrank_high FROM riskgap.{}"
    for name in ("period_history", "assessment_history"):
        expected = quality.estimated_volume_share, drawn.low, drawn.high
        assert store.sql(view.format(name)) == [expected]
    assert store.status().quality == quality.model_copy(update={"remainders": None})
    assert store.sql("SELECT DISTINCT luck > 0 FROM riskgap.verdict") == [(True,)]
    cli("verify")

    cli("export", "--out", "audit")
    cli("verify", "audit")
    path = tmp_path / "audit/input/exposures.csv"
    assert [row["estimated"] for row in csv_rows(path)].count("false") == len(market.listed)
    path.write_text(path.read_text().replace("true", "false", 1))
    assert "estimate: " in cli("verify", "audit", code=1).out
    store.sql("SET session_replication_role = replica; UPDATE riskgap.input SET listed = NULL")
    assert "estimate: " in cli("verify", code=1).out


def test_another_threshold_has_the_periods_examined_again_and_is_no_change_in_the_market(store):
    for period, equity in ((Q3, 1), (Q4, 0.999)):
        load(store, period, replace(MARKET, equity=equity * MARKET.equity), Policy())
    store.settle(solve=finds_ratios({Q3: 0.1, Q4: 0.1}))
    seen = store.watch(solve=finds_ratios({Q3: 0.4, Q4: 0.4}), **THRESHOLD)
    assert all(one.estimated_volume_share for one in store.history().periods)
    # Each period's share has moved by 0.3, so there is no change to tell while only one has.
    changes = [one.peak_gap_ratio_change for one in seen]
    assert (None in changes, changes[-1]) == (True, pytest.approx(0, abs=1e-9))
    assert all(change is None or abs(change) < 1e-9 for change in changes)
    assert {signal.baseline_periods for one in seen for signal in one.signals} == {2}
    assert not (store.crossings() or store.status_faults())


def test_a_backtests_folder_holds_it_whole(prepared):
    rows = reports_of(*returns_of(MARKET))
    first = history_of_reports(rows, "default", market_settings(THRESHOLD))
    again = history_from(history_lines(first))
    assert again.periods[0].assessment.input.market.digest == prepared.market.digest
    (period,) = json.loads(judge_history(again).json())["periods"]
    assert period["estimated_volume_share"] == prepared.quality.estimated_volume_share
    assert period["peak_debtrank_low"] <= period["peak_debtrank"] <= period["peak_debtrank_high"]


def test_the_seed_of_the_search_seeds_the_estimate_too():
    assert market_settings(THRESHOLD | {"seed": 4}).policy.estimate_seed == 4
    assert market_settings({"seed": 4}).policy == market_settings({}).policy
