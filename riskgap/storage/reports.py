"""The report tables, read and written in bulk."""

import io
from collections.abc import Sequence
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.csv
import sqlalchemy as sa
from psycopg import sql

from riskgap.intake.arrow_memory import arrow_copy
from riskgap.intake.limits import MOST_NAME_LENGTH
from riskgap.intake.reports import BANK_SCHEMA, EXPOSURE_SCHEMA, OWNERS, Reports
from riskgap.storage import remarks
from riskgap.storage.tables import REPLACED, SCHEMA, Texts, bank_report, exposure

TABLES = {"banks": (bank_report, BANK_SCHEMA), "exposures": (exposure, EXPOSURE_SCHEMA)}
BATCH = 100_000  # rows


def read_reports(connection: sa.Connection, market: str, period: date) -> Reports:
    banks, exposures = (_read(connection, kind, market, period) for kind in TABLES)
    return Reports(banks, exposures, remarks=remarks.read(connection, market, period))


def take_out(
    connection: sa.Connection,
    kind: str,
    market: str,
    period: date,
    owners: Sequence[str],
    load: int,
) -> int:
    """Move these owners' rows to the record of that load. Returns how many there were."""
    table = TABLES[kind][0]
    theirs = table.c[OWNERS[kind]] == sa.any_(sa.literal([*owners], Texts))
    gone = table.delete().filter_by(market=market, period=period).where(theirs)
    rows = sa.select(sa.literal(load), gone.returning(table).cte())
    kept = REPLACED[table].insert().from_select(REPLACED[table].c.keys(), rows)
    return connection.execute(kept, execution_options={"preserve_rowcount": True}).rowcount


def put_back(connection: sa.Connection, kind: str, market: str, period: date, load: int) -> int:
    """The rows that `take_out` moved for that load. Returns how many there were."""
    table, schema = TABLES[kind]
    kept = REPLACED[table]
    rows = sa.select(*kept.c[tuple(schema.names)], sa.literal(market))
    rows = rows.where(kept.c.load_id == load, kept.c.period == period)
    back = table.insert().from_select([*schema.names, "market"], rows)
    return connection.execute(back, execution_options={"preserve_rowcount": True}).rowcount


def add_rows(connection: sa.Connection, kind: str, market: str, rows: pa.Table) -> None:
    table, schema = TABLES[kind]
    copy_in(connection, sql.Identifier(SCHEMA, table.name), rows.select(schema.names), market)


def copy_in(connection: sa.Connection, table: sql.Identifier, rows: pa.Table, market: str) -> None:
    statement = sql.SQL("COPY {} ({}, market) FROM STDIN (FORMAT csv)").format(
        table, sql.SQL(", ").join(map(sql.Identifier, rows.column_names))
    )
    with _cursor(connection) as cursor, cursor.copy(statement) as copy:
        for batch in rows.to_batches(BATCH):
            text = io.BytesIO()
            batch = batch.append_column("market", pa.repeat(market, len(batch)))
            pa.csv.write_csv(batch, text, pa.csv.WriteOptions(include_header=False))
            copy.write(text.getvalue())


def copy_out(connection: sa.Connection, query: sql.Composable, schema: pa.Schema) -> pa.Table:
    text = bytearray(b"\n")  # so that a first identifier is never taken for a byte-order mark
    statement = sql.SQL("COPY ({}) TO STDOUT (FORMAT csv)").format(query)
    with _cursor(connection) as cursor, cursor.copy(statement) as copy:
        for row in copy:
            text += row
    if len(text) == 1:
        return schema.empty_table()
    typing = {"true_values": ["t"], "false_values": ["f"], "null_values": [""]}
    return pa.csv.read_csv(
        arrow_copy(text),
        pa.csv.ReadOptions(column_names=schema.names),
        pa.csv.ParseOptions(newlines_in_values=True),
        pa.csv.ConvertOptions(column_types=schema, strings_can_be_null=True, **typing),
    )


def latest_sheets(connection: sa.Connection, market: str, first: date, before: date) -> pa.Table:
    """Each bank's last one in that time."""
    query = sql.SQL(
        "SELECT DISTINCT ON (bank) {} FROM riskgap.bank_report "
        "WHERE market = {} AND period >= {} AND period < {} ORDER BY bank, period DESC"
    ).format(sql.SQL(", ").join(map(_column, BANK_SCHEMA.names)), market, first, before)
    return copy_out(connection, query, BANK_SCHEMA)


def _read(connection: sa.Connection, kind: str, market: str, period: date) -> pa.Table:
    table, schema = TABLES[kind]
    query = sql.SQL("SELECT {} FROM {} WHERE market = {} AND period = {}").format(
        sql.SQL(", ").join(map(_column, schema.names[1:])),
        sql.Identifier(SCHEMA, table.name),
        market,
        period,
    )
    rows = copy_out(connection, query, schema.remove(0))
    return rows.add_column(0, "period", pa.repeat(pa.scalar(period, pa.date32()), len(rows)))


def _column(name: str) -> sql.Composable:
    """Of a text that no constraint limits, just enough for the rules to see that it is too long."""
    if name in ("name", "group", "layer"):
        return sql.SQL("left({}, {})").format(sql.Identifier(name), MOST_NAME_LENGTH + 1)
    return sql.Identifier(name)


def _cursor(connection: sa.Connection) -> Any:
    if not connection.in_transaction():
        connection.begin()  # which sets the formats of dates and numbers
    return connection.connection.cursor()
