"""Writing a load of deals, and undoing one. It replaces only the deals that differ."""

from collections.abc import Collection
from datetime import date

import pyarrow as pa
import sqlalchemy as sa
from psycopg import sql

from riskgap.errors import InputError
from riskgap.jobs.loading.differences import Difference
from riskgap.jobs.loading.writing import LoadWriter
from riskgap.storage import loads
from riskgap.storage.deals import exist
from riskgap.storage.loads import Part
from riskgap.storage.reports import copy_in

KIND = "deals"
_OWN = 'id, start, "end", lender, borrower, amount, layer, by_borrower'
_ALL = f"market, {_OWN}, seq, load_id, filer, longest"
_INCOMING = """
    CREATE TEMP TABLE incoming (LIKE riskgap.deal INCLUDING GENERATED) ON COMMIT DROP;
    ALTER TABLE incoming DROP seq, DROP longest
"""
# A deal is known by its filer and id. Those without an id are known together, by filer and start.
_KEY = "filer, coalesce(id, ''), CASE WHEN id IS NULL THEN start ELSE DATE '1900-01-01' END"
_CONTENT = f"""string_agg(({_OWN})::text, '' ORDER BY {_OWN}) AS content"""
_COMPARE = f"""
    ANALYZE incoming;
    CREATE TEMP TABLE differing ON COMMIT DROP AS
    WITH new (filer, id, day, content) AS (
        SELECT {_KEY}, {_CONTENT} FROM incoming GROUP BY 1, 2, 3
    ), stored AS (
        SELECT * FROM riskgap.deal d
        WHERE market = {{market}} AND start = ANY({{whole_days}}::date[])
        UNION SELECT d.* FROM incoming i, LATERAL (
            SELECT * FROM riskgap.deal
            WHERE (market, filer, id) = (i.market, i.filer, i.id) AND id IS NOT NULL OFFSET 0) d
        UNION SELECT d.* FROM (
            SELECT DISTINCT market, filer, start FROM incoming WHERE id IS NULL) i, LATERAL (
            SELECT * FROM riskgap.deal
            WHERE (market, start, filer) = (i.market, i.start, i.filer) AND id IS NULL OFFSET 0) d
    ), old (filer, id, day, content) AS (SELECT {_KEY}, {_CONTENT} FROM stored GROUP BY 1, 2, 3)
    SELECT filer, id, day, old.content IS NOT NULL AS was, new.content IS NOT NULL AS stays
    FROM new FULL JOIN old USING (filer, id, day) WHERE new.content IS DISTINCT FROM old.content;
    ANALYZE differing
"""
_WAS_STORED = """
    d.ctid IN (
        SELECT o.ctid FROM differing k, LATERAL (
            SELECT ctid FROM riskgap.deal
            WHERE (market, filer, id) = (:market, k.filer, k.id) AND id IS NOT NULL
            UNION ALL SELECT ctid FROM riskgap.deal
            WHERE (market, start, filer) = (:market, k.day, k.filer) AND id IS NULL) o
        WHERE k.was)
"""


def write_deals(
    writer: LoadWriter, deals: pa.Table, whole_days: Collection[date] = ()
) -> Difference:
    """`deals` are last versions. Any other that starts on one of the `whole_days` goes."""
    connection, market = writer.connection, writer.market
    rows = deals.rename_columns({"period": "start"})
    if not exist(connection, market):  # nothing to compare them with
        if len(rows):
            rows = rows.append_column("load_id", pa.repeat(writer.recorded(), len(rows)))
            copy_in(connection, sql.Identifier("riskgap", "deal"), rows, market)
            counts = rows["start"].value_counts().to_pylist()
            _record(writer, {one["values"]: one["counts"] for one in counts}, {})
        return Difference(added=len(rows))
    _run(connection, sql.SQL(_INCOMING))
    copy_in(connection, sql.Identifier("incoming"), rows, market)
    _run(connection, sql.SQL(_COMPARE).format(market=market, whole_days=[*whole_days]))
    kinds = connection.execute(
        sa.text("SELECT was, stays, count(*) FROM differing GROUP BY 1, 2")
    ).all()
    counted = {(was, stays): count for was, stays, count in kinds}
    written: dict[date, int] = {}
    if counted:
        taken = _take_out(writer, _WAS_STORED)
        added = f"""
            INSERT INTO riskgap.deal (market, {_OWN}, load_id)
            SELECT market, {_OWN}, :load FROM incoming
            WHERE ({_KEY}) IN (SELECT filer, id, day FROM differing)
        """
        _record(writer, written := _by_start(writer, added), taken)
    _run(connection, sql.SQL("DROP TABLE incoming, differing"))
    new, changed, gone = (
        counted.get(kind, 0) for kind in ((False, True), (True, True), (True, False))
    )
    return Difference(new, changed, gone, len(rows) - sum(written.values()))


def undo_deals(writer: LoadWriter, parts: list[Part], standing: Collection[int]) -> None:
    """`parts` are those of one load. `standing` are the loads that are not undone."""
    number, days = parts[0].load_id, [part.period for part in parts]
    # A later load that took one of its deals out, or brought back one that it had removed.
    later = sa.text("""
        SELECT max(load) FROM (
            SELECT replaced_by AS load FROM riskgap.replaced_deal
            WHERE replaced_by > :number AND load_id = :number
            UNION SELECT d.load_id FROM riskgap.replaced_deal r
            JOIN riskgap.deal d USING (filer, id)
            WHERE r.replaced_by = :number AND d.market = :market AND d.load_id > :number
        ) found WHERE load = ANY(:standing)
    """)
    asked = {"number": number, "market": writer.market, "standing": [*standing]}
    if in_the_way := writer.connection.scalar(later, asked):
        raise InputError(
            f"load {in_the_way} is in the way: it replaced some of these deals. Undo it first"
        )
    taken = _take_out(writer, "start = ANY(:days) AND load_id = :number", days=days, number=number)
    if sum(taken.values()) != sum(part.rows_written for part in parts):
        raise InputError(
            f"the deals of load {number} have been changed by SQL since. Nothing was undone. "
            "Load the right deals instead"
        )
    back = f"""
        INSERT INTO riskgap.deal (market, {_OWN}, seq, load_id)
        SELECT :market, {_OWN}, seq, load_id FROM riskgap.replaced_deal WHERE replaced_by = :number
    """
    _record(writer, _by_start(writer, back, number=number), taken)


def _take_out(writer: LoadWriter, which: str, **values: object) -> dict[date, int]:
    gone = f"gone AS (DELETE FROM riskgap.deal d WHERE market = :market AND {which} RETURNING *),"
    kept = f"INSERT INTO riskgap.replaced_deal (replaced_by, {_ALL}) SELECT :load, {_ALL} FROM gone"
    return _by_start(writer, kept, gone, **values)


def _by_start(
    writer: LoadWriter, insert: str, before: str = "", **values: object
) -> dict[date, int]:
    """Runs the statement, and counts its rows."""
    query = f"WITH {before} done AS ({insert} RETURNING start) "
    query += "SELECT start, count(*) AS deals FROM done GROUP BY 1"
    asked = {"market": writer.market, "load": writer.recorded(), **values}
    return {row.start: row.deals for row in writer.connection.execute(sa.text(query), asked)}


def _record(writer: LoadWriter, written: dict[date, int], taken: dict[date, int]) -> None:
    for day in sorted(written.keys() | taken.keys()):
        counts = written.get(day, 0), taken.get(day, 0)
        loads.add_part(
            writer.connection, Part(writer.recorded(), day, KIND, [], *counts, "", False, [])
        )


def _run(connection: sa.Connection, statements: sql.Composable) -> None:
    connection.exec_driver_sql(statements.as_string(), execution_options={"no_parameters": True})
