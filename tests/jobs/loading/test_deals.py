"""A stored market of deals follows each change, and examines only the days that it touches."""

from dataclasses import replace
from datetime import date

import pyarrow as pa
import pytest

from riskgap.assessment.period import measure_period
from riskgap.config import market_settings
from riskgap.intake.policy import Policy
from riskgap.intake.rules.prepare import prepare_period
from riskgap.intake.simulation import simulated_deals, simulated_market, weekdays
from riskgap.jobs.ingestion import ingest
from riskgap.jobs.mirroring import Mirror
from riskgap.monitoring.alerts import due_at
from tests.support.solvers import finds_by_input
from tests.support.store import Store

DAYS = weekdays(6, date(2025, 7, 2))  # 30 June is the fourth
POLICY = Policy(first_period=str(DAYS[0]))
REPORTS = simulated_deals(simulated_market(5, density=0.9), DAYS)


def risks(store):
    return {one.period: one.actual for one in store.history().periods}


def from_files(reports):
    measured = (measure_period(prepare_period(reports, day, POLICY)) for day in DAYS)
    return {one.input.period: pytest.approx(one.debtrank("actual"), 1e-12) for one in measured}


def with_deal(reports, **changed):
    row = reports.exposures.to_pylist()[-1] | {"id": "late", "amount": 40.0} | changed
    return replace(reports, exposures=pa.Table.from_pylist([row], reports.exposures.schema))


def versions(store):
    return dict(store.sql("SELECT period, measurement_id FROM riskgap.period_state"))


def changed_by(store, change):
    before = versions(store)
    change()
    store.settle(solve=finds_by_input)
    return sorted(day for day, version in versions(store).items() if before.get(day) != version)


@pytest.fixture
def loaded(store):
    ingest(store.engine, "default", REPORTS, POLICY)
    store.settle(solve=finds_by_input)
    return store


def test_a_back_dated_deal_changes_its_own_days_and_can_be_undone(loaded, cli):
    usual = risks(loaded)
    assert usual == from_files(REPORTS)
    late = with_deal(REPORTS, period=DAYS[1], end=DAYS[3])
    assert changed_by(loaded, lambda: ingest(loaded.engine, "default", late, POLICY)) == DAYS[1:3]
    both = pa.concat_tables([REPORTS.exposures, late.exposures])
    assert risks(loaded) == from_files(replace(REPORTS, exposures=both)) != usual
    assert ingest(loaded.engine, "default", late, POLICY).id is None
    assert changed_by(loaded, lambda: cli("undo", "--load", 2)) == DAYS[1:3]
    assert risks(loaded) == usual
    assert not loaded.status_faults()


def test_an_etl_adds_and_cancels_deals_in_sql(loaded):
    usual = risks(loaded)
    insert = """INSERT INTO riskgap.deal (id, start, "end", lender, borrower, amount)
        VALUES ('x', %s, NULL, 'SIM1', 'SIM2', %s)"""
    assert changed_by(loaded, lambda: loaded.sql(insert, DAYS[4], 50)) == DAYS[4:]
    assert changed_by(loaded, lambda: loaded.sql(insert, DAYS[4], 0)) == DAYS[4:]
    assert risks(loaded) == usual


def test_late_balance_sheets_have_the_days_since_their_date_examined_again(store, status_text):
    ingest(store.engine, "default", replace(REPORTS, banks=REPORTS.banks[:5]), POLICY)
    store.settle(solve=finds_by_input)
    assert "2025-03-31" in status_text()
    sheets = replace(REPORTS.between(date.max, date.max), banks=REPORTS.banks[5:])
    sheets = replace(sheets, exposures=sheets.exposures.drop_columns(["end", "id", "by_borrower"]))
    assert changed_by(store, lambda: ingest(store.engine, "default", sheets, POLICY)) == DAYS[3:]
    assert risks(store) == from_files(REPORTS)
    assert store.status().quality.balance_sheets_from == date(2025, 6, 30)


def test_a_feed_that_stops_is_overdue_after_three_weekdays(loaded):
    assert due_at(loaded.status()).date() == date(2025, 7, 8)


def test_days_are_tracked_between_full_searches_and_verify(store, cli, monkeypatch):
    monkeypatch.setattr("riskgap.jobs.solves.steps.LONGEST_RUN", 3)
    ingest(store.engine, "default", REPORTS, POLICY)
    store.settle(work_limit=None, time_limit=1)
    searches = [one.search for one in store.history().periods]
    assert (searches.count("full") >= 2, "tracked" in searches) == (True, True)
    assert all(one.avoidable_share > 0 for one in store.history().periods)
    cli("verify")


def test_a_warehouse_gives_deals_and_only_changed_days_are_copied(store, new_database):
    source = Store(new_database(), None)
    source.sql("""
        CREATE TABLE deals
            (id text, start date, "end" date, lender text, borrower text, amount int);
        INSERT INTO deals SELECT lender || day, day, day + 1, lender, borrower, 2
        FROM unnest('{2025-04-01,2025-04-02,2025-04-03}'::date[]) day,
            (VALUES ('A', 'B'), ('B', 'A')) pair (lender, borrower)
    """)
    banks = """SELECT DATE '2025-03-31' AS period, bank, 10 AS equity, 100 AS total_assets
        FROM unnest('{A,B}'::text[]) bank"""
    queries = {"banks_query": banks, "exposures_query": "SELECT * FROM deals"}
    settings = market_settings({"warehouse": {"url": source.url, "quiet_time": 0, **queries}})

    def poll():
        Mirror(store.lease()).poll("default", settings)
        store.settle(solve=finds_by_input, daemon={"markets": {"default": settings}})
        return [*risks(store).values()]

    assert poll() == pytest.approx([0.2, 0.2], abs=0.03)
    rows = "SELECT ctid::text FROM riskgap.deal WHERE start < '2025-04-03'"
    kept = store.sql(rows)
    source.sql("UPDATE deals SET amount = 3 WHERE start = '2025-04-03'")
    before, after = poll()
    assert (after > 1.4 * before, store.sql(rows)) == (True, kept)
