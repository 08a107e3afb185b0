import json
from datetime import date
from types import SimpleNamespace
from uuid import uuid4

import pytest

from riskgap.config import market_settings
from riskgap.jobs.mirroring import MOST_CHANGING_READS, Mirror
from riskgap.storage.server.connection import engine_for
from tests.support.markets import Q3, Q4
from tests.support.solvers import finds_by_input
from tests.support.store import Store
from tests.support.tools import until

BANKS = "SELECT day AS period, code AS bank, equity, 100 AS total_assets FROM sheets;"
LOANS = "SELECT day AS period, creditor, debtor, amount FROM loans WHERE creditor LIKE '%' -- all"


@pytest.fixture
def warehouse(new_database):
    """With the settings by which a role that can only read reaches it."""
    source, role = Store(new_database(), None), f"reader_{uuid4().hex}"
    source.sql(f"""
        CREATE TABLE sheets (day date, code text, equity numeric);
        CREATE TABLE loans (day date, creditor text, debtor text, amount numeric);
        INSERT INTO sheets SELECT day, code, 10
            FROM unnest('{{{Q3},{Q4}}}'::date[]) day, unnest('{{007,NA}}'::text[]) code;
        INSERT INTO loans VALUES ('{Q3}', '007', 'NA', 2.125), ('{Q4}', '007', 'NA', 5);
        CREATE ROLE {role} LOGIN;
        GRANT SELECT ON sheets, loans TO {role};
    """)
    url = source.url.replace("//riskgap@", f"//{role}:hunter22secret@")
    source.settings = {"url": url, "banks_query": BANKS, "exposures_query": LOANS, "quiet_time": 0}
    source.role = role
    return source


def settings_of(warehouse, **changes):
    return market_settings({"warehouse": warehouse.settings | changes})


def deleting(day, *tables):
    return "; ".join(f"DELETE FROM {table} WHERE day = '{day}'" for table in tables)


def poll(store, warehouse, **changes):
    settings = settings_of(warehouse, **changes)
    Mirror(store.lease()).poll("default", settings)
    store.settle(solve=finds_by_input, daemon={"markets": {"default": settings}})
    return store.status()


def test_new_and_corrected_periods_are_copied_and_unchanged_ones_left(store, warehouse):
    assert poll(store, warehouse).actual.debtrank == 0.5
    rows = store.sql("SELECT xmin::text, amount FROM riskgap.exposure WHERE period = %s", Q3)
    warehouse.sql("UPDATE loans SET amount = 8 WHERE day = %s", Q4)
    assert poll(store, warehouse).actual.debtrank == 0.8
    assert (
        store.sql("SELECT xmin::text, amount FROM riskgap.exposure WHERE period = %s", Q3) == rows
    )
    assert rows[0][1] == 2.125


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"url": "postgresql://x:hunter22secret@/x?host=/nowhere"}, "/nowhere"),
        ({"exposures_query": "SELECT * FROM nothing"}, "does not exist"),
        ({"exposures_query": LOANS.replace("LIKE '%'", "= ''")}, "returned no rows"),
        ({"exposures_query": "SELECT 1 AS amount"}, "no column for lender"),
        ({"banks_query": "SELECT 1; SELECT 2"}, "must be one statement"),
        ({"banks_query": "SELECT pg_sleep(60)", "timeout": 0.1}, "statement timeout"),
    ],
)
def test_an_outage_or_an_empty_answer_erases_nothing(store, warehouse, change, error):
    before = poll(store, warehouse)
    status = poll(store, warehouse, **change)
    assert error in status.warehouse.error
    assert "hunter22secret" not in status.model_dump_json()
    assert (status.actual, store.count("exposure")) == (before.actual, 2)
    assert poll(store, warehouse).warehouse.error is None


def test_a_query_cannot_write_even_with_a_role_that_may(store, warehouse):
    status = poll(
        store, warehouse, url=warehouse.url, exposures_query="DELETE FROM loans RETURNING *"
    )
    assert "read-only transaction" in status.warehouse.error


def test_a_bad_period_is_reported_and_a_vanished_one_is_kept(store, warehouse):
    poll(store, warehouse)
    warehouse.sql(f"{deleting(Q3, 'loans', 'sheets')}; UPDATE loans SET amount = -1")
    assert {problem.period for problem in poll(store, warehouse).problems} == {Q3, Q4}
    status = poll(store, warehouse, retention_days=(date.today() - Q4).days)
    assert [(p.period, p.state) for p in status.problems] == [(Q4, "rejected")]
    assert "is negative" in status.problems[0].reason
    assert (status.actual.debtrank, store.count("exposure")) == (0.5, 2)


def test_the_daemon_polls_a_warehouse_named_in_its_config(store, warehouse, daemon, tmp_path):
    given = warehouse.settings | {"quiet_time": 0.3, "poll_interval": 0.2}
    lines = [f"{key} = {json.dumps(value)}" for key, value in given.items()]
    config = "\n".join(["[markets.mirrored.warehouse]", *lines])
    (tmp_path / "riskgap.toml").write_text(config)
    running = daemon()
    until(lambda: running.metric("debtrank", network="actual", market="mirrored") == 0.5)
    warehouse.sql("DROP TABLE loans")
    until(lambda: running.metric("warehouse_up") == 0)
    assert running.metric("debtrank", network="actual") == 0.5
    assert "hunter22secret" not in running.log.read_text()


@pytest.mark.parametrize(
    "ending",
    [
        "; -- all of it",
        ";;\n/* a; /* nested; */ b */ -- c;\n",
        " -- no; end",
        "AND ';' <> $x$; --$x$;",
    ],
)
def test_a_query_may_end_in_comments(store, warehouse, ending):
    query = LOANS.replace("-- all", f"AND 'it''s;' <> E'\\';' {ending}")
    status = poll(store, warehouse, exposures_query=query)
    assert (status.warehouse.error, status.actual.debtrank) == (None, 0.5)


def test_money_is_read_as_its_amount_whatever_the_servers_formats(store, warehouse):
    warehouse.sql(f"""
        ALTER TABLE loans ALTER amount TYPE money USING 1000 * amount + 0.25;
        ALTER TABLE sheets ALTER equity TYPE money USING -1234.5;
        ALTER ROLE {warehouse.role} SET DateStyle = German;
    """)
    assert poll(store, warehouse).warehouse.error is None
    assert store.sql("SELECT period, amount FROM riskgap.exposure ORDER BY 1") == [
        (Q3, 2125.25),
        (Q4, 5000.25),
    ]
    assert store.sql("SELECT DISTINCT equity FROM riskgap.bank_report") == [(-1234.5,)]


@pytest.mark.parametrize(
    "loss",
    [
        "TRUNCATE riskgap.exposure, riskgap.bank_report",
        f"DELETE FROM riskgap.exposure WHERE period = '{Q4}'",
    ],
)
def test_a_warehouse_restores_reports_that_have_vanished_from_the_store(store, warehouse, loss):
    before = poll(store, warehouse)
    store.sql(loss)
    store.settle(solve=finds_by_input, daemon={"markets": {"default": settings_of(warehouse)}})
    assert "ReportsVanished" in store.alerts()
    assert poll(store, warehouse).actual == before.actual
    assert "ReportsVanished" not in store.alerts()


def test_a_year_that_is_put_right_in_the_warehouse_leaves_the_store(store, warehouse):
    warehouse.sql("INSERT INTO sheets VALUES ('2162-12-31', '007', 1)")
    assert poll(store, warehouse).periods["future"] == 1
    warehouse.sql("DELETE FROM sheets WHERE day > now()")
    assert poll(store, warehouse).problems == []


def test_only_an_answer_that_has_held_still_is_copied(store, warehouse, monkeypatch):
    poll(store, warehouse)
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("riskgap.jobs.mirroring.time", clock)
    mirror, settings = Mirror(store.lease()), settings_of(warehouse, quiet_time=10)

    def stored_after(seconds, change=None):
        clock.now += seconds
        if change:
            warehouse.sql(change)
        mirror.poll("default", settings)
        return store.sql("SELECT sum(amount) FROM riskgap.exposure WHERE period = %s", Q4)[0][0]

    half = f"INSERT INTO loans VALUES ('{Q4}', '007', 'NA', 3)"
    assert stored_after(0, f"TRUNCATE loans; {half}") == stored_after(9) == 5
    assert stored_after(1, half) == stored_after(9) == 5
    assert stored_after(1) == 6
    for _ in range(MOST_CHANGING_READS + 1):
        assert store.status().warehouse.error is None
        assert stored_after(10, half) == 6
    assert "keeps changing" in store.status().warehouse.error


def test_a_copy_that_cannot_be_stored_says_so(store, warehouse):
    store.create_roles()
    url = store.url + "&options=-crole%3Driskgap_daemon"
    status = poll(Store(url, engine_for(url)), warehouse)
    assert "Grant the daemon's login the role riskgap_etl" in status.warehouse.error
    assert store.alerts() == {"WarehouseUnreachable"}


def test_bad_rows_may_be_left_out_of_a_warehouses_answer(store, warehouse):
    warehouse.sql(f"INSERT INTO loans VALUES ('{Q4}', 'NA', '007', -1)")
    settings = market_settings({"warehouse": warehouse.settings, "bad_rows": "exclude"})
    Mirror(store.lease()).poll("default", settings)
    store.settle(solve=finds_by_input, daemon={"markets": {"default": settings}})
    status = store.status()
    assert (status.period, status.actual.debtrank) == (Q4, 0.5)
    assert "bad_amount" in {finding.code for finding in status.quality.findings}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [(["loans"], "no loans"), (["sheets"], "no balance sheets"), (["loans", "sheets"], "has left")],
)
def test_what_a_warehouse_deletes_stays_with_an_alert(store, warehouse, tables, cause):
    before = poll(store, warehouse)
    warehouse.sql(deleting(Q4, *tables))
    for _ in range(2):
        status = poll(store, warehouse)
        assert (status.actual, store.count("exposure")) == (before.actual, 2)
        assert "PeriodRejected" in store.alerts()
        assert [(p.period, cause in p.reason) for p in status.problems] == [(Q4, True)]
    store.delete(Q4)
    assert [problem.state for problem in poll(store, warehouse).problems] == ["vanished"]


def test_loans_from_files_are_no_difference_where_the_warehouse_gives_none(store, warehouse):
    poll(store, warehouse)
    assert poll(store, warehouse, exposures_query=None).problems == []


def test_a_mistyped_date_does_not_replace_a_period_that_has_left_the_warehouse(store, warehouse):
    warehouse.sql(f"INSERT INTO loans SELECT '{Q3}', '007', 'NA', 0.1 FROM generate_series(1, 4)")
    poll(store, warehouse)
    warehouse.sql(deleting(Q3, "loans", "sheets"))
    assert poll(store, warehouse, retention_days=1).problems == []
    warehouse.sql(f"INSERT INTO sheets VALUES ('{Q3}', 'NA', 1)")
    warehouse.sql(f"INSERT INTO loans VALUES ('{Q3}', 'NA', '007', 1)")
    assert "mistyped" in poll(store, warehouse).problems[0].reason
    assert (store.count("exposure"), store.count("bank_report")) == (6, 4)


def test_a_warehouses_large_loans_and_totals_are_completed_by_an_estimate(store, warehouse):
    totals = "CASE code WHEN 'NA' THEN 0.5 ELSE 5 END", "CASE code WHEN 'NA' THEN 5 ELSE 0.5 END"
    columns = "{} AS interbank_assets, {} AS interbank_liabilities".format(*totals)
    query = BANKS.replace(" FROM", f", {columns} FROM")
    settings = market_settings(
        {"warehouse": warehouse.settings | {"banks_query": query}, "reporting_threshold": 0.1}
    )
    Mirror(store.lease()).poll("default", settings)
    store.settle(solve=finds_by_input, daemon={"markets": {"default": settings}})
    assert store.status().quality.estimated_volume_share == pytest.approx(0.5 / 5.5)
