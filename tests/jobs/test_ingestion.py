import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.jobs.ingestion import Difference, ingest
from riskgap.storage.reports import read_reports
from tests.support.markets import Q3, Q4, random_market, reports_of, write_market
from tests.support.tools import until

BANKS = [("A", 10.0), ("B", 20.0), ("C", 40.0)]
LOANS = [("A", "B", 1.0), ("A", "C", 2.0), ("B", "C", 3.0)]
STORED = (
    f"SELECT lender, borrower, amount FROM riskgap.exposure WHERE period = '{Q4}' ORDER BY 1, 2"
)


def load(store, banks, loans, period=Q4, **options):
    return ingest(store.engine, "default", reports_of(banks, loans, period), Policy(), **options)[0]


def test_a_period_is_replaced_and_others_stay(store):
    load(store, BANKS, LOANS, Q3)
    load(store, BANKS, LOANS)
    new = [("A", "B", 5.0), ("B", "C", 3.0), ("C", "A", 1.0)]
    loaded = load(store, BANKS, new)
    assert (loaded.banks, loaded.exposures) == (Difference(unchanged=3), Difference(1, 1, 1, 1))
    assert (store.sql(STORED), store.count("exposure")) == (new, 6)


def test_only_the_lenders_in_the_file_may_be_replaced(store):
    load(store, BANKS, LOANS)
    load(store, [("B", 25.0)], [("A", "B", 9.0)], only_lenders=True)
    assert store.sql(STORED) == [("A", "B", 9), ("B", "C", 3)]
    assert store.sql("SELECT sum(equity) FROM riskgap.bank_report") == [(75,)]


def test_a_dry_run_shows_findings_and_changes_and_stores_nothing(store, cli, tmp_path):
    store.load(random_market(0))
    before = store.sql(STORED), store.count("report_change")
    files = write_market(tmp_path, random_market(1))
    with (tmp_path / "exposures.csv").open("a") as file:
        file.write("2024-12-31,B00,STRANGER,1,\n")
    assert "STRANGER" in cli("ingest", *files, "--dry-run").out
    (period,) = json.loads(cli("ingest", *files, "--dry-run", "--json").out)["periods"]
    assert period["banks"]["changed"] == 6
    assert (store.sql(STORED), store.count("report_change")) == before


def test_balance_sheets_and_exposures_may_arrive_apart(store):
    assert load(store, BANKS, []).quality.findings[0].code == "no_exposures"
    assert load(store, [], LOANS).quality.findings == ()


def test_text_and_numbers_come_back_exactly(store):
    odd = ['"', "\\.", "\\N", "NULL", "a,b'; DROP TABLE x; --", "\ufeff%s", "名"]
    reports = reports_of(
        [(n, 0.1 + 0.2, {"name": f"{n}\n"}) for n in odd], [(odd[0], odd[1], 1e-300)]
    )
    ingest(store.engine, "it's %s", reports, Policy())
    with store.engine.connect() as connection:
        stored = read_reports(connection, "it's %s", Q4)
    assert stored.banks.sort_by("bank").to_pylist() == reports.banks.sort_by("bank").to_pylist()
    assert stored.exposures.to_pylist() == reports.exposures.to_pylist()


def test_a_refused_row_leaves_everything_as_it_was(store):
    load(store, BANKS, LOANS)
    with pytest.raises(UnusablePeriodError, match="negative"):
        load(store, [("A", 1.0)], [("A", "B", -1.0)])
    assert (store.sql(STORED), store.count("bank_report")) == (LOANS, 3)


def test_two_ingests_at_once_do_not_add_up(store):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: load(store, BANKS, LOANS), range(4)))
    assert store.sql(STORED) == LOANS


def test_an_ingest_that_is_killed_halfway_leaves_the_earlier_data_whole(store, tmp_path):
    load(store, BANKS, LOANS)
    files = write_market(tmp_path, random_market(0))
    waiting = (
        "SELECT 1 FROM pg_stat_activity "
        "WHERE datname = current_database() AND wait_event_type = 'Lock'"
    )
    with psycopg.connect(store.url) as blocker:
        # The ingest gets as far as replacing the banks, and then waits for these rows.
        blocker.execute("SELECT FROM riskgap.exposure FOR UPDATE")
        process = subprocess.Popen([sys.executable, "-m", "riskgap", "ingest", *files])
        until(lambda: store.sql(waiting))
        process.kill()
        process.wait()
    until(lambda: not store.sql(waiting))
    assert store.sql(STORED) == LOANS
    assert store.sql("SELECT bank, equity FROM riskgap.bank_report ORDER BY 1") == BANKS
