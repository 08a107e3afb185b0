"""Reports from the supervisor's own PostgreSQL database."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date

import psycopg
import pyarrow as pa
import pyarrow.compute as pc
from psycopg import pq, sql

from riskgap.common.postgres import FORMATS, connect
from riskgap.errors import InputError
from riskgap.intake import limits
from riskgap.intake.formats.delimited import read_delimited
from riskgap.intake.formats.grid import Wanted
from riskgap.intake.reports import DEAL_SCHEMA, EXPOSURE_SCHEMA, Reports
from riskgap.intake.tables.checks.meanings import refuse_deals
from riskgap.intake.tables.headers import Layout
from riskgap.intake.tables.lists import list_table
from riskgap.intake.tables.read_options import ReadOptions
from riskgap.intake.tables.reading import QUERY, Reading

_MONEY = psycopg.postgres.types["money"].oid
# Whatever can hold a semicolon that ends nothing, and then any single character.
_TOKEN = re.compile(
    r"""[eE]'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*" | (\$(?:[^\W\d]\w*)?\$).*?\1
    | --[^\r\n]* | /\* | [\w$]+ | .""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")
_OPTIONS = ReadOptions(decimal="point")


@dataclass(frozen=True)
class WarehouseAnswer:
    reports: Reports  # of deals, only those that start on a day whose digest has changed
    deal_days: dict[date, str] | None = None  # each start day's digest, if the loans are deals


def read_warehouse(
    url: str,
    banks_query: str,
    exposures_query: str | None,
    timeout: float,
    known: Mapping[date, str] | None = None,
    since: date | None = None,
) -> WarehouseAnswer:
    """Both answers come from one snapshot, in a transaction that cannot write.

    Of deals, the digests of the start days from `since` on are compared with the `known` ones.
    """
    loans, digests = EXPOSURE_SCHEMA.empty_table(), None
    with connect(url, is_the_store=False) as connection:
        connection.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        connection.read_only = True
        connection.execute(
            f"{FORMATS}; SET LOCAL statement_timeout = {int(1000 * timeout)}".encode()
        )
        banks = _table(connection, "banks", _statement("banks_query", banks_query))
        if exposures_query is not None:
            query = _statement("exposures_query", exposures_query)
            if start := _start_column(connection, query):
                digests, query = _changed_deals(connection, query, start, known or {}, since)
            loans = _table(connection, "exposures", query) if query else loans
    return WarehouseAnswer(Reports(banks, loans), digests)


def answer_table(answer: bytes, kind: str, source: str) -> pa.Table:
    """`answer` is CSV with a header, and `kind` is "banks" or "exposures"."""
    try:
        grid = read_delimited(source, answer, Wanted(Layout(kind, _OPTIONS).score))
        read = list_table(Reading(kind, replace(grid, format=QUERY), _OPTIONS, frozenset()))
        refuse_deals([read.maturities] if read.maturities else [])
    except InputError as error:
        advice = "A query takes no reading options: choose its rows and columns in the SQL"
        raise InputError(f"{error}. {advice}") from None
    # Row numbers would mean nothing in an answer that has no order.
    table = read.table.drop_columns("row")
    if "id" in table.column_names:
        _refuse_versions(table, source)
    return table


def _refuse_versions(deals: pa.Table, source: str) -> None:
    named = deals.filter(pc.is_valid(deals["id"])).select(DEAL_SCHEMA.names)
    distinct = named.group_by(named.column_names).aggregate([])
    counts = distinct.group_by(["lender", "id"]).aggregate([([], "count_all")])
    for twice in counts.filter(pc.field("count_all") > 1).sort_by("id").slice(0, 1).to_pylist():
        raise InputError(
            f"{source}: deal {twice['id']!r} of lender {twice['lender']!r} has different rows, and "
            "an answer has no order. Select only each deal's last version"
        )


def _table(connection: psycopg.Connection, kind: str, query: str) -> pa.Table:
    source = f"{kind}_query"
    if not len(table := answer_table(_answer(connection, source, query), kind, source)):
        raise InputError(f"{source} returned no rows; what is stored is kept")
    return table


def _start_column(connection: psycopg.Connection, query: str) -> str | None:
    """As SQL, if the query gives deals."""
    described = _described(connection, "exposures_query", query)
    header = [(described.fname(n) or b"").decode() for n in range(described.nfields)]
    found = Layout("exposures", ReadOptions()).matches(header)
    if "end" not in found:
        return None
    return sql.Identifier(header[found["period"][0].places[0]]).as_string(connection) + "::date"


def _changed_deals(
    connection: psycopg.Connection,
    query: str,
    start: str,
    known: Mapping[date, str],
    since: date | None,
) -> tuple[dict[date, str], str]:
    """The days' digests, and the query for the deals of those that have changed, if any have."""
    deals, recent = f"({query}\n) deal", f"WHERE {start} >= '{since}'" if since else ""
    digest = "count(*) || ' ' || sum(hashtextextended(deal::text, 0))"
    found = connection.execute(
        f"SELECT {start}, {digest} FROM {deals} {recent} GROUP BY 1".encode()
    )
    digests: dict[date, str] = dict(found.fetchall())
    if None in digests:
        raise InputError("exposures_query: a deal has no start")
    if not (digests or since):
        raise InputError("exposures_query returned no rows; what is stored is kept")
    days = ",".join(str(day) for day in digests if digests[day] != known.get(day))
    digests |= {day: known[day] for day in known if since and day < since}
    return digests, days and f"SELECT * FROM {deals} WHERE {start} = ANY('{{{days}}}')"


def _answer(connection: psycopg.Connection, source: str, query: str) -> bytes:
    select = _with_plain_amounts(connection, source, query)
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


def _described(connection: psycopg.Connection, source: str, query: str) -> pq.abc.PGresult:
    described = connection.pgconn.prepare(b"", query.encode())
    if described.status == pq.ExecStatus.COMMAND_OK:
        described = connection.pgconn.describe_prepared(b"")
    if described.status != pq.ExecStatus.COMMAND_OK:
        cause = described.error_field(pq.DiagnosticField.MESSAGE_PRIMARY) or described.error_message
        raise psycopg.ProgrammingError(f"{source}: {cause.decode(errors='replace')}")
    return described


def _with_plain_amounts(connection: psycopg.Connection, source: str, query: str) -> str:
    """The server would write `money` with the signs and separators of its locale."""
    described = _described(connection, source, query)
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
