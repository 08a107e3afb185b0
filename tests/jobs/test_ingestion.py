import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.policy import Policy
from riskgap.intake.prepared import Quality
from riskgap.intake.rules.prepare import examine
from riskgap.jobs.ingestion import Difference, LoadOptions, ingest
from riskgap.storage.reports import read_reports
from tests.support.markets import Q3, Q4, random_market, reports_of, write_market
from tests.support.tools import until

BANKS = [("A", 10.0), ("B", 20.0), ("C", 40.0)]
LOANS = [("A", "B", 1.0), ("A", "C", 2.0), ("B", "C", 3.0)]
STORED = (
    f"SELECT lender, borrower, amount FROM riskgap.exposure WHERE period = '{Q4}' ORDER BY 1, 2"
)


def load(store, banks, loans, period=Q4, **options):
    return ingest(
        store.engine, "default", reports_of(banks, loans, period), Policy(), LoadOptions(**options)
    ).periods[0]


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
    ingest(store.engine, "it's %s", reports, Policy(accepted_doubts=["units_unclear"]))
    with store.engine.connect() as connection:
        stored = read_reports(connection, "it's %s", Q4)
    assert stored.banks.sort_by("bank").to_pylist() == reports.banks.sort_by("bank").to_pylist()
    assert stored.exposures.to_pylist() == reports.exposures.to_pylist()


def test_a_refused_row_leaves_everything_as_it_was(store):
    load(store, BANKS, LOANS)
    with pytest.raises(UnusablePeriodError, match="negative"):
        load(store, [("A", 1.0)], [("A", "B", -1.0)])
    assert (store.sql(STORED), store.count("bank_report")) == (LOANS, 3)


EXCLUDE = Policy(bad_rows="exclude")
WITH_BAD = [*LOANS, ("C", "A", -4.0)]


def findings(store, market="default", policy=None):
    with store.engine.connect() as connection:
        quality = examine(read_reports(connection, market, Q4), Q4, policy or Policy()).quality
    return {finding.code: finding for finding in quality.findings}


def test_the_daemon_knows_of_the_rows_that_were_left_out(store):
    load(store, BANKS, [*LOANS, ("C", "A", 4.0), ("C", "B", 0.0)], Q3)
    bad = reports_of([*BANKS, ("D", None)], [*WITH_BAD, ("C", "B", 0.0)])
    (loaded,) = ingest(store.engine, "default", bad, EXCLUDE).periods
    assert (loaded.quality.excluded_volume_share, loaded.quality.incomplete) == (0.4, True)
    store.settle(work_limit=0.02)
    query = f"SELECT quality FROM riskgap.measurement WHERE period = '{Q4}'"
    assert Quality(**store.sql(query)[0][0]) == loaded.quality


ROWS = "(period, lender, borrower, amount) VALUES ('2024-12-31', 'A', 'B', 1)"


@pytest.mark.parametrize(
    ("statement", "stays"),
    [
        (f"DELETE FROM riskgap.exposure; INSERT INTO riskgap.exposure {ROWS}", False),
        (f"TRUNCATE riskgap.exposure; INSERT INTO riskgap.exposure {ROWS}", False),
        (f"WITH gone AS (DELETE FROM riskgap.exposure) INSERT INTO riskgap.exposure {ROWS}", False),
        ("INSERT INTO riskgap.exposure VALUES ('default', '2024-12-31', 'C', 'A', 4)", False),
        ("UPDATE riskgap.exposure SET amount = 9 WHERE lender = 'B'", True),
        ("UPDATE riskgap.bank_report SET equity = 9", True),
    ],
)
def test_a_note_of_bad_rows_lasts_only_as_long_as_the_rows_beside_it(store, statement, stays):
    ingest(store.engine, "default", reports_of(BANKS, WITH_BAD), EXCLUDE)
    store.sql(statement)
    assert ("bad_amount" in findings(store)) == stays


def test_remarks_follow_a_lenders_correction_and_a_markets_new_name(store):
    marked = Policy(bad_rows="exclude", estimated_links=True)
    ingest(store.engine, "default", reports_of(BANKS, WITH_BAD), marked)
    load(store, [], [("A", "B", 2.0)], only_lenders=True)
    store.sql("UPDATE riskgap.exposure SET amount = amount + 1 WHERE lender = 'B'")
    for table in ("exposure", "bank_report"):
        store.sql(f"UPDATE riskgap.{table} SET market = 'new'")
    assert set(findings(store, "new")) == {"bad_amount", "estimated"}
    loans = reports_of([], [("B", "A", 1.0), ("C", "A", 4.0)])
    ingest(store.engine, "new", loans, Policy(), LoadOptions(only_lenders=True))
    assert not findings(store, "new")


def test_a_lender_is_replaced_even_if_its_code_is_respelt_or_all_its_rows_are_bad(store):
    load(store, [("1", 5.0), ("2", 5.0), ("3", 5.0)], [("1", "2", 1.0), ("2", "1", 1.0)])
    new = reports_of([], [("1.0", "3.0", 7.0), ("2", "1", -1.0)])
    ingest(store.engine, "default", new, EXCLUDE, LoadOptions(only_lenders=True))
    assert store.sql(STORED) == [("1.0", "3.0", 7)]
    with pytest.raises(UnusablePeriodError, match="no row of the period would be left"):
        ingest(store.engine, "default", reports_of([], [("1", "2", -1.0)]), EXCLUDE)


def test_two_ingests_at_once_do_not_add_up(store):
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: load(store, BANKS, LOANS), range(4)))
    assert store.sql(STORED) == LOANS


@pytest.mark.parametrize("command", ["ingest", "undo"])
def test_a_load_that_is_killed_halfway_leaves_the_earlier_data_whole(store, tmp_path, command):
    store.load(random_market(1))
    load(store, BANKS, LOANS, allow_removal=True)
    files = [*write_market(tmp_path, random_market(0)), "--replace"]
    arguments = [command, *(files if command == "ingest" else ["--load", "2"])]
    waiting = (
        "SELECT 1 FROM pg_stat_activity "
        "WHERE datname = current_database() AND wait_event_type = 'Lock'"
    )
    with psycopg.connect(store.url) as blocker:
        # The ingest gets as far as replacing the banks, and then waits for these rows.
        blocker.execute("SELECT FROM riskgap.exposure FOR UPDATE")
        process = subprocess.Popen([sys.executable, "-m", "riskgap", *arguments])
        until(lambda: store.sql(waiting))
        process.kill()
        process.wait()
    until(lambda: not store.sql(waiting))
    assert store.sql(STORED) == LOANS
    assert store.sql("SELECT bank, equity FROM riskgap.bank_report ORDER BY 1") == BANKS
    assert store.count("load") == 2


def files_with_a_mistyped_row(store, folder, table):
    """Q3 is stored. The files are of Q4, but for the first row of one of them."""
    store.load(random_market(0), Q3)
    files, path = write_market(folder, random_market(1)), folder / f"{table}.csv"
    path.write_text(path.read_text().replace(str(Q4), str(Q3), 1))
    return files


def everything(store):
    return [store.sql(f"TABLE riskgap.{name}") for name in ("bank_report", "exposure")]


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("exposures", []),
        ("banks", []),
        ("exposures", ["--only-lenders"]),
        ("exposures", ["--period", "2024Q3"]),
        ("exposures", ["--dry-run"]),
    ],
)
def test_one_mistyped_date_does_not_replace_a_stored_period(store, cli, tmp_path, table, flags):
    files = files_with_a_mistyped_row(store, tmp_path, table)
    before = everything(store)
    refusal = cli("ingest", *files, *flags, code=2).err
    assert all(part in refusal for part in (f"{table}.csv, row 2", str(Q3), "--replace"))
    assert everything(store) == before


def test_replace_allows_the_removal_and_says_how_much_goes(store, cli, tmp_path):
    files = files_with_a_mistyped_row(store, tmp_path, "exposures")
    assert "removes 24 of the 24 stored links" in cli("ingest", *files, "--replace").out
    assert store.sql("SELECT count(*) FROM riskgap.exposure WHERE period = %s", Q3) == [(1,)]


def test_a_file_of_one_period_replaces_it_with_a_warning_and_a_history_reloads(
    store, cli, tmp_path
):
    rows = [f"{day},{bank},{equity},99" for day in (Q3, Q4) for bank, equity in BANKS]
    (tmp_path / "banks.csv").write_text("\n".join(["period,bank,equity,total_assets", *rows]))

    def reload(*loans, flags=()):
        lines = (f"{day},{a},{b},{amount}" for day, rows in loans for a, b, amount in rows)
        (tmp_path / "loans.csv").write_text("\n".join(["period,lender,borrower,amount", *lines]))
        return cli("ingest", "--banks", "banks.csv", "--exposures", "loans.csv", *flags).out

    reload((Q3, LOANS), (Q4, LOANS))
    assert "removes" not in reload((Q3, LOANS), (Q4, LOANS[1:]))
    assert "removes 2 of the 3 stored links" in reload((Q3, LOANS[:1]), flags=["--replace"])
    assert store.count("exposure") == 3
