"""Copying a warehouse's reports into the store. Periods are added and replaced, never removed."""

import hashlib
from datetime import date

import psycopg
import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
import structlog

from riskgap.config import MarketSettings
from riskgap.errors import InputError
from riskgap.intake.findings import UnusablePeriodError
from riskgap.intake.reports import Reports
from riskgap.intake.rules.refusals import check_rows
from riskgap.intake.warehouse import read_warehouse
from riskgap.jobs.evaluation import evaluate
from riskgap.jobs.ingestion import write_period
from riskgap.postgres import reason_of
from riskgap.storage.connection import lock, row_of, upsert
from riskgap.storage.lease import Lease
from riskgap.storage.tables import warehouse_state

log = structlog.get_logger(__name__)


def mirror(lease: Lease, market: str, settings: MarketSettings) -> None:
    source = settings.warehouse
    assert source
    with lease.engine.connect() as connection:
        before = row_of(connection, warehouse_state, market=market)
    digests, refused = (dict(before.digests), before.refused) if before else ({}, {})
    changed: dict[date, Reports] = {}
    state: dict[str, object]
    try:
        url = source.url.get_secret_value()
        reports = read_warehouse(url, source.banks_query, source.exposures_query, source.timeout)
    except (psycopg.Error, InputError) as error:
        state = {"error": reason_of(error)}
        log.error("warehouse_failed", market=market, reason=state["error"])
    else:
        refused, state = {}, {"error": None, "read_at": sa.func.now()}
        for period in reports.periods:
            rows = reports.of_period(period)
            try:
                if (digest := _digest(rows)) != digests.get(str(period)):
                    check_rows(rows)
                    changed[period], digests[str(period)] = rows, digest
            except UnusablePeriodError as error:
                refused[str(period)] = f"in the warehouse, {error}"
    with lease.writing() as connection:
        lock(connection, f"ingest {market}")
        for period, rows in changed.items():
            write_period(connection, market, period, rows)
        upsert(
            connection, warehouse_state, market=market, digests=digests, refused=refused, **state
        )
        evaluate(connection, market, settings.thresholds)
    if changed:
        log.info("warehouse_copied", market=market, periods=len(changed))


def _digest(rows: Reports) -> str:
    sha = hashlib.sha256()
    for table in (rows.banks, rows.exposures):
        text = pa.BufferOutputStream()
        pa.csv.write_csv(table.sort_by([(name, "ascending") for name in table.column_names]), text)
        sha.update(text.getvalue())
    return sha.hexdigest()
