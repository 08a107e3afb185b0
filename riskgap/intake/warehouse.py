"""Reports from the supervisor's own PostgreSQL database."""

import re

import psycopg
from psycopg import pq, sql

from riskgap.common.postgres import FORMATS, connect
from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.reports import BANK_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.intake.tables.answers import answer_table

_MONEY = psycopg.postgres.types["money"].oid
# Whatever can hold a semicolon that ends nothing, and then any single character.
_TOKEN = re.compile(
    r"""[eE]'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*" | (\$(?:[^\W\d]\w*)?\$).*?\1
    | --[^\r\n]* | /\* | [\w$]+ | .""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")


def read_warehouse(
    url: str, banks_query: str, exposures_query: str | None, timeout: float
) -> Reports:
    """Both answers come from one snapshot, in a transaction that cannot write."""
    tables = {"banks": BANK_SCHEMA.empty_table(), "exposures": EXPOSURE_SCHEMA.empty_table()}
    queries = {"banks": banks_query, "exposures": exposures_query}
    with connect(url, is_the_store=False) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        connection.read_only = True
        connection.execute(
            f"{FORMATS}; SET LOCAL statement_timeout = {int(1000 * timeout)}".encode()
        )
        for kind, query in queries.items():
            if query is not None:
                source = f"{kind}_query"
                tables[kind] = answer_table(_answer(connection, source, query), kind, source)
                if not len(tables[kind]):
                    raise InputError(f"{source} returned no rows; what is stored is kept")
    return Reports(**tables)


def _answer(connection: psycopg.Connection, source: str, query: str) -> bytes:
    select = _with_plain_amounts(connection, source, _statement(source, query))
    text = bytearray()
    statement = f"COPY ({select}\n) TO STDOUT (FORMAT csv, HEADER)"
    with connection.cursor() as cursor, cursor.copy(statement.encode()) as copy:
        for row in copy:
            text += row
            limits.enforce(source, len(text), limits.MOST_FILE_BYTES, "bytes")
    return bytes(text)


def _statement(source: str, query: str) -> str:
    """Without its final semicolon and whatever comments follow that."""
    at, end = 0, None
    while token := _TOKEN.match(query, at):
        at, text = token.end(), token[0]
        if text == "/*":
            at = _end_of_comment(query, token.start())
        elif text == ";":
            end = token.start() if end is None else end
        elif end is not None and not (text.isspace() or text.startswith("--")):
            raise InputError(f"{source} must be one statement")
    return query[:end]


def _end_of_comment(query: str, start: int) -> int:
    depth = 0
    for mark in _COMMENT_MARK.finditer(query, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return len(query)


def _with_plain_amounts(connection: psycopg.Connection, source: str, query: str) -> str:
    """The server would write `money` with the signs and separators of its locale."""
    described = connection.pgconn.prepare(b"", query.encode())
    if described.status == pq.ExecStatus.COMMAND_OK:
        described = connection.pgconn.describe_prepared(b"")
    if described.status != pq.ExecStatus.COMMAND_OK:
        cause = described.error_field(pq.DiagnosticField.MESSAGE_PRIMARY) or described.error_message
        raise psycopg.ProgrammingError(f"{source}: {cause.decode(errors='replace')}")
    money = [described.ftype(n) == _MONEY for n in range(described.nfields)]
    if not any(money):
        return query
    columns = (
        f"c{n}{'::numeric' * is_money} AS "
        + sql.Identifier((described.fname(n) or b"").decode()).as_string(connection)
        for n, is_money in enumerate(money)
    )
    places = ", ".join(f"c{n}" for n in range(len(money)))
    return f"SELECT {', '.join(columns)} FROM ({query}\n) answer ({places})"
