"""Reports from the supervisor's own PostgreSQL database."""

import psycopg

from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.reports import BANK_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.intake.tables.answers import answer_table
from riskgap.postgres import connect


def read_warehouse(
    url: str, banks_query: str, exposures_query: str | None, timeout: float
) -> Reports:
    """Both answers come from one snapshot, in a transaction that cannot write."""
    tables = {"banks": BANK_SCHEMA.empty_table(), "exposures": EXPOSURE_SCHEMA.empty_table()}
    queries = {"banks": banks_query, "exposures": exposures_query}
    with connect(url) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        connection.read_only = True
        connection.execute(
            "SELECT set_config('statement_timeout', %s, true), "
            "set_config('DateStyle', 'ISO', true), set_config('extra_float_digits', '3', true)",
            [str(int(1000 * timeout))],
        )
        for kind, query in queries.items():
            if query is not None:
                source = f"{kind}_query"
                tables[kind] = answer_table(_answer(connection, source, query), kind, source)
                if not len(tables[kind]):
                    raise InputError(f"{source} returned no rows; what is stored is kept")
    return Reports(**tables)


def _answer(connection: psycopg.Connection, source: str, query: str) -> bytes:
    statement = f"COPY ({query.strip().rstrip(';')}\n) TO STDOUT (FORMAT csv, HEADER)"
    text = bytearray()
    with connection.cursor() as cursor, cursor.copy(statement.encode()) as copy:
        for row in copy:
            text += row
            limits.enforce(source, len(text), limits.MOST_FILE_BYTES, "bytes")
    return bytes(text)
