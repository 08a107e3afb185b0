from uuid import uuid4

import pytest

from riskgap.config import market_settings
from riskgap.jobs.mirroring import mirror
from tests.support.markets import Q3, Q4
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
    source.settings = {"url": url, "banks_query": BANKS, "exposures_query": LOANS}
    return source


def poll(store, warehouse, **changes):
    settings = market_settings({"warehouse": warehouse.settings | changes, "work_limit": 0.1})
    mirror(store.lease(), "default", settings)
    store.settle(daemon={"markets": {"default": settings}})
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
    warehouse.sql(f"DELETE FROM loans WHERE day = '{Q3}'; UPDATE loans SET amount = -1")
    status = poll(store, warehouse)
    assert [(p.period, p.state) for p in status.problems] == [(Q4, "rejected")]
    assert "is negative" in status.problems[0].reason
    assert (status.actual.debtrank, store.count("exposure")) == (0.5, 2)


def test_the_daemon_polls_a_warehouse_named_in_its_config(store, warehouse, daemon, tmp_path):
    lines = [f'{key} = "{value}"' for key, value in warehouse.settings.items()]
    config = "\n".join(["[markets.mirrored.warehouse]", "poll_interval = 0.2", *lines])
    (tmp_path / "riskgap.toml").write_text(config)
    running = daemon()
    until(lambda: running.metric("debtrank", network="actual", market="mirrored") == 0.5)
    warehouse.sql("DROP TABLE loans")
    until(lambda: running.metric("warehouse_up") == 0)
    assert running.metric("debtrank", network="actual") == 0.5
    assert "hunter22secret" not in running.log.read_text()
